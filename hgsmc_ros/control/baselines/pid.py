"""PID laws."""

from collections.abc import Mapping
from typing import ClassVar

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.baselines.base import Baseline, Integral
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm


class Pid(Baseline):
    """``-kp e - ki ∫e - kd ė`` on each joint: the effort law of joint_trajectory_controller.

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


class GravityPid(Pid):
    """The same plus g(q)."""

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

    def update(
        self, t: float, q: Array, v: Array, q_ref: Array, v_ref: Array, a_ref: Array
    ) -> Array:
        error = self.arm.difference(q, q_ref)
        if self._previous is not None:
            v = v_ref + (error - self._previous) / self.loop.period
        self._previous = error
        return super().update(t, q, v, q_ref, v_ref, a_ref)
