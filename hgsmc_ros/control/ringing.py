"""Noticing that the loop is too fast for the arm that it really has."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, any_true

_REVERSALS = 8
_MOST = 8.0


class RingingGuard:
    """Slows the loop down when the correction swings quickly from one bound to the other.

    More delay or less inertia than declared ends in that limit cycle. Each few reversals in a row
    raise `stretch` by √2. It stays raised, since the cause does not go away.
    """

    def __init__(self, gain: Array, quick: float) -> None:
        """Swings beyond ±`gain` count when they are less than `quick` seconds apart."""
        self._gain, self._quick = gain, quick
        self._side, self._pattern = np.zeros_like(gain), b""
        self._last, self._count = -math.inf, 0
        self.stretch = 1.0

    def note(self, t: float, wanted: Array) -> bool:
        """Take the correction that the law would like. Returns whether `stretch` rose."""
        if not self.reverses(t, wanted) or self.stretch > _MOST - 0.1:
            return False
        self.stretch *= math.sqrt(2)
        return True

    def reverses(self, t: float, wanted: Array) -> bool:
        """Whether this correction completes another few reversals in a row."""
        side = np.sign(np.trunc(wanted / self._gain))
        if (pattern := side.tobytes()) == self._pattern:
            return False
        flipped, self._pattern = side * self._side < 0, pattern
        np.copyto(self._side, side, where=side != 0)
        # Joints that ring together reverse a few samples apart, which is one swing.
        if not any_true(flipped) or 0 <= t - self._last < self._quick / 20:
            return False
        self._count = self._count + 1 if 0 <= t - self._last < self._quick * self.stretch else 1
        self._last, self._count = t, self._count % _REVERSALS
        return self._count == 0
