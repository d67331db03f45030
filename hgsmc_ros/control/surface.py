"""The sliding surface ``s = ė + φ(e)``, and the joint limits that it keeps the arm within."""

import numpy as np

from hgsmc_ros.arrays import Array, Near, clip, within
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.joints import Joints
from hgsmc_ros.parameters.section import spread


class Approach:
    """φ(e), the speed at which an error closes on the surface.

    It is Λe for small errors. Further out it is the speed from which the joint can still stop at
    `acceleration`, ``√(2 a |e| - (a/Λ)²)``, and it never exceeds `speed`.
    """

    def __init__(self, slope: Array, speed: Array, acceleration: Array) -> None:
        self.slope = slope
        self._speed = speed
        self._acceleration = np.minimum(acceleration, 1e12)
        self._knee = self._acceleration / slope**2
        self._is_linear = Near(np.minimum(self._knee, speed / slope))

    @classmethod
    def from_gains(cls, gains: Gains, n: int, stretch: float = 1.0) -> "Approach":
        """The curve that derived `gains` describe, with its slope divided by `stretch`."""
        caps = spread(gains.approach_speed, n), spread(gains.approach_acceleration, n)
        return cls(spread(gains.slope, n) / stretch, *caps)

    def __call__(self, error: Array) -> tuple[Array, Array]:
        """φ(e) and its derivative."""
        if self._is_linear(error):
            return self.slope * error, self.slope
        size = np.abs(error)
        braking = np.sqrt(self._acceleration * (2 * np.maximum(size, self._knee) - self._knee))
        speed = np.where(size < self._knee, self.slope * size, braking)
        derivative = self._acceleration / braking * (speed < self._speed)
        return np.copysign(np.minimum(speed, self._speed), error), derivative

    def closing_time(self, start: Array, end: float, against: Array | float = 0.0) -> Array:
        """How long ``ė = against - φ(e)`` takes from `start` down to `end`, at most, s."""
        errors = np.geomspace(end, np.maximum(start, end), 2000)
        slowness = 1 / (self(errors)[0] - against)  # Convex, so the trapezoid rule errs long.
        return np.asarray(
            (np.diff(errors, axis=0) * (slowness[1:] + slowness[:-1]) / 2).sum(axis=0)
        )

    def distance_for(self, speed: Array) -> Array:
        """The error at which φ, without its cap, equals `speed`."""
        braking = (speed**2 / self._acceleration + self._knee) / 2
        return np.where(speed <= self.slope * self._knee, speed / self.slope, braking)


class JointLimitGuard:
    """Caps the velocity that the law steers for, so that the arm respects its limits.

    The cap is the velocity limit, or the speed from which a joint can still stop before its
    position limit. It holds whatever the reference asks for. A joint that is found beyond a limit
    may stay there or come back, and is not steered further out.
    """

    BRAKING = 2.0
    """Limits are approached this much harder than errors, to leave planned moves alone."""
    FASTEST = 1e3

    def __init__(self, arm: Joints, slope: Array, acceleration: Array) -> None:
        self._top = np.minimum(arm.velocity_limit, self.FASTEST)
        self._stop = Approach(slope, self._top, self.BRAKING * acceleration)
        self._lower, self._upper = np.maximum(arm.lower, -1e9), np.minimum(arm.upper, 1e9)
        self._middle = (self._lower + self._upper) / 2
        self._clear = (self._upper - self._lower) / 2 - self._stop.distance_for(self._top)

    def __call__(self, q: Array, v: Array, v_r: Array, a_r: Array) -> tuple[Array, Array]:
        """The target velocity and its rate of change, after the cap."""
        if within(v_r, self._top) and within(q - self._middle, self._clear):
            return v_r, a_r
        low, low_slope = self._stop(np.minimum(self._lower - q, 0))
        high, high_slope = self._stop(np.maximum(self._upper - q, 0))
        a_r = np.where(v_r > high, -high_slope * v, np.where(v_r < low, -low_slope * v, a_r))
        return clip(v_r, low, high), a_r
