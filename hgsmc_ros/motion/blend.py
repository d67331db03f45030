"""Joining one motion to another without a jump."""

from dataclasses import dataclass

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.motion.spline import CUBIC, Spline

SHORTEST = 0.05
"""No blend is quicker than this, s."""
_DURATIONS = (SHORTEST * 1.15 ** np.arange(70))[:, None]


@dataclass(frozen=True)
class Gentle:
    """How briskly the arm may make moves that nobody planned."""

    speed: Array
    acceleration: Array

    def of(self, joints: list[int]) -> "Gentle":
        """The same for some of the joints."""
        return Gentle(self.speed[joints], self.acceleration[joints])

    def scaled(self, factor: float) -> "Gentle":
        """The same with `factor` times the acceleration."""
        return Gentle(self.speed, factor * self.acceleration)


class Blend:
    """An offset in position and velocity that fades along the quickest gentle cubic."""

    def __init__(self, start: float, offset: Array, gentle: Gentle) -> None:
        """`offset` has rows for position, velocity and acceleration; the last is ignored."""
        q, v = offset[0] / _DURATIONS, offset[1]
        peak = np.maximum(np.abs(6 * q + 4 * v), np.abs(6 * q + 2 * v)) / _DURATIONS
        fits = (peak <= gentle.acceleration) & (
            np.abs(1.5 * q + v / 4) <= np.maximum(gentle.speed, np.abs(v))
        )
        fits[-1] = True
        self.end = start + _DURATIONS.item(fits.all(axis=1).argmax())
        self._fade = Spline.between(start, offset, self.end, np.zeros_like(offset), CUBIC)

    def onto(self, state: Array, t: float) -> Array:
        """`state` plus what is left of the offset at time `t`."""
        return state + self._fade.state(t) if t < self.end else state
