"""PID laws."""

from collections.abc import Mapping
from typing import ClassVar

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.baselines.base import Baseline, Integral, View
from hgsmc_ros.control.observer import Observer
from hgsmc_ros.control.projection import solve
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm


class Pid(Baseline):
    """``-kp e - ki ∫e - kd ė`` on each joint.

    For a unit inertia kd is the knob `bandwidth`, kp / kd is `stiffness` and ki / kp is `reset`.
    """

    KNOBS: ClassVar = {"bandwidth": 100, "stiffness": 30, "reset": 10, "filter": 500, "spread": 1}
    adds_gravity = False

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        super().__init__(arm, loop, knobs)
        self.kd = knobs["bandwidth"] * self.spread
        self.kp = knobs["stiffness"] * self.spread * self.kd
        self.ki = knobs["reset"] * self.kp
        self.integral = Integral(self)

    def law(self, t: float, q: Array, e: Array, rate: Array, v_ref: Array, a_ref: Array) -> Array:
        torque = -self.inertia * (self.kp * e + self.kd * rate)
        if self.adds_gravity:
            torque += self.arm.gravity(q)
        return self.integral.added_to(torque, -self.inertia * self.ki * e)


class PlainPid(Pid):
    """The effort law of joint_trajectory_controller as it is: no filter, and no model."""

    KNOBS: ClassVar = {name: x for name, x in Pid.KNOBS.items() if name != "filter"}


class GravityPid(Pid):
    """PID plus g(q)."""

    adds_gravity = True


class ComputedTorquePid(Pid):
    """``M (a_ref - kp e - ki ∫e - kd ė) + C v + g + friction``."""

    KNOBS: ClassVar = {"bandwidth": 60, "stiffness": 60, "reset": 15, "filter": 110, "spread": 3}
    adds_gravity = True

    def law(self, t: float, q: Array, e: Array, rate: Array, v_ref: Array, a_ref: Array) -> Array:
        v = v_ref + rate
        mass, torque = self.model(q, v, v, a_ref - self.kp * e - self.kd * rate)
        return self.integral.added_to(torque, -mass.dot(self.ki * e))


class DifferencingPid(ComputedTorquePid):
    """Computed-torque PID that ignores the measured velocity and differences the positions."""

    KNOBS: ClassVar = Pid.KNOBS
    _previous: Array | None = None

    def look(self, q: Array, v: Array | None, q_ref: Array, v_ref: Array, a_ref: Array) -> View:
        error, v = self.arm.difference(q, q_ref), None if self.arm.drives else v
        if self._previous is not None and v is not None:
            v = v_ref + (error - self._previous) / self.loop.period
        self._previous = error
        return super().look(q, v, q_ref, v_ref, a_ref)


class InformedPid(Pid):
    """PID on each joint, with all that our law has but the sliding mode.

    That is the whole feed-forward, and on rigid joints the Kalman filter with its prediction and
    its disturbance estimate, at the bandwidth `filter`.
    """

    KNOBS: ClassVar = {"bandwidth": 150, "stiffness": 40, "reset": 5, "filter": 300, "spread": 1}
    adds_gravity = True

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        super().__init__(arm, loop, knobs)
        self._observer = None if arm.drives else Observer(arm, loop.period, loop.delay)
        if self._observer:
            self._observer.retime(loop.period, loop.period, min(knobs["filter"], 1 / loop.period))

    def look(self, q: Array, v: Array | None, q_ref: Array, v_ref: Array, a_ref: Array) -> View:
        if not (state := self._observer):
            return super().look(q, v, q_ref, v_ref, a_ref)
        state.update(q, v, q_ref, v_ref, a_ref)
        return state.q, state.error, state.error_rate, state.v_ref, state.a_ref

    def law(self, t: float, q: Array, e: Array, rate: Array, v_ref: Array, a_ref: Array) -> Array:
        mass, model = self.model(q, v_ref + rate, v_ref, a_ref)
        torque = model - self.inertia * (self.kp * e + self.kd * rate)
        if self._observer:
            torque -= mass.dot(self._observer.disturbance)
        torque = self.limited(self.integral.added_to(torque, -self.inertia * self.ki * e))
        if self._observer:
            self._observer.commanded[...] = a_ref + solve(mass, torque - model)
        return torque
