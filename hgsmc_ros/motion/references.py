"""References: functions of time that give position, velocity and acceleration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hgsmc_ros.arrays import Array, Motion, PerJoint
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.kinds import NOT_NEGATIVE, EachJoint, Text
from hgsmc_ros.parameters.section import Section, parameter, spread

Reference = Callable[[float], Motion]


class Hold:
    """Stay at one pose."""

    def __init__(self, q: Array) -> None:
        self._motion = (q.copy(), np.zeros_like(q), np.zeros_like(q))

    def __call__(self, t: float) -> Motion:
        return self._motion


class Stop:
    """Brake along a straight line in joint space, as fast as `deceleration` allows, and stay."""

    def __init__(self, start: float, q: Array, v: Array, deceleration: Array) -> None:
        duration = float(np.max(np.abs(v) / deceleration))
        self.end = start + duration
        self._acceleration = -v / duration if duration else np.zeros_like(v)
        self._rest = Hold(q + v * (duration / 2))

    def __call__(self, t: float) -> Motion:
        rest, left = self._rest(t), self.end - t
        if left <= 0:
            return rest
        a = self._acceleration
        return rest[0] + a * (left * left / 2), a * -left, a


class Sine:
    """``center + amplitude sin(ω (t - start) + phase)``."""

    def __init__(
        self, center: Array, amplitude: Array, omega: Array, phase: Array, start: float = 0.0
    ) -> None:
        self._center, self._amplitude, self._omega, self._phase = center, amplitude, omega, phase
        self._speed, self._curvature = amplitude * omega, -(omega**2)
        self._start = start

    def __call__(self, t: float) -> Motion:
        angle = self._omega * (t - self._start) + self._phase
        swing = self._amplitude * np.sin(angle)
        return self._center + swing, self._speed * np.cos(angle), self._curvature * swing


@dataclass(frozen=True)
class ReferenceSettings(Section):
    """What the controller follows from its start until it is given something else."""

    type: str = parameter(
        "hold",
        Text(("hold", "sine", "trajectory")),
        "Stay at `center`, swing about it, or follow `file` once.",
    )
    center: PerJoint | None = parameter(None, EachJoint(), "rad. Default: the first pose seen.")
    amplitude: PerJoint = parameter(0.0, EachJoint(), "Of the sine, rad.")
    frequency: PerJoint = parameter(0.5, EachJoint(NOT_NEGATIVE), "Of the sine, Hz.")
    phase: PerJoint = parameter(0.0, EachJoint(), "Of the sine at the first state, rad.")
    file: str = parameter("", Text(), "For `trajectory`: waypoints as CSV or YAML, or a bag.")
    topic: str = parameter("", Text(), "The topic of the plans, if that bag has several.")

    def build(self, start: float, q: Array, v: Array, deceleration: Array) -> Reference:
        """The reference for an arm first seen at time `start` in state (q, v)."""
        n = len(q)
        center = q.copy() if self.center is None else spread(self.center, n)
        if self.type == "sine":
            omega = 2 * np.pi * spread(self.frequency, n)
            return Sine(center, spread(self.amplitude, n), omega, spread(self.phase, n), start)
        return Stop(start, q, v, deceleration) if self.center is None else Hold(center)

    def check_range(self, arm: Arm) -> None:
        """Refuse a reference that leaves a joint's range."""
        if self.center is None:
            return
        center = spread(self.center, arm.n)
        swing = np.abs(spread(self.amplitude, arm.n)) * (self.type == "sine")
        for i in np.flatnonzero((center - swing < arm.lower) | (center + swing > arm.upper)):
            raise ParameterError(
                "reference.center",
                f"{center[i]:g} ± {swing[i]:g} leaves the range of {arm.joints[i]}, "
                f"{arm.lower[i]:g} to {arm.upper[i]:g}",
            )
