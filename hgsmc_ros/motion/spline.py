"""Piecewise polynomials through waypoints."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hgsmc_ros.arrays import Array, Motion

LINEAR, CUBIC, QUINTIC = 0, 1, 2
"""What a waypoint supports: how many derivatives it gives besides its position."""

# Coefficients of x⁰ to x⁵ on a segment scaled to x in [0, 1], from (q0, v0, a0, q1, v1, a1).
_HERMITE: Any = np.zeros((3, 6, 6))
_HERMITE[LINEAR, :2] = [[1, 0, 0, 0, 0, 0], [-1, 0, 0, 1, 0, 0]]
_HERMITE[CUBIC, :4] = [
    [1, 0, 0, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [-3, -2, 0, 3, -1, 0],
    [2, 1, 0, -2, 1, 0],
]
_HERMITE[QUINTIC] = [
    [1, 0, 0, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [0, 0, 0.5, 0, 0, 0],
    [-10, -6, -1.5, 10, -4, 0.5],
    [15, 8, 1.5, -15, 7, -1],
    [-6, -3, -0.5, 6, -3, 0.5],
]
_DERIVE = np.diag(np.arange(1.0, 6), 1)
"""From the coefficients of a polynomial to those of its derivative."""


class Spline:
    """Each segment is linear, cubic or quintic, by the derivatives that both its ends give.

    `states` has shape (points, 3, joints): position, velocity and acceleration. There are at
    least two points. Outside `times` the first or last segment goes on.
    """

    def __init__(self, times: Array, states: Array, orders: NDArray[np.int_]) -> None:
        self._times: list[float] = times.tolist()
        scale = (np.diff(times)[:, None] ** np.arange(3))[:, :, None]
        ends = np.concatenate([states[:-1] * scale, states[1:] * scale], axis=1)
        self._coefficients = _HERMITE[np.minimum(orders[:-1], orders[1:])] @ ends

    @classmethod
    def between(cls, start: float, first: Array, end: float, last: Array, order: int) -> "Spline":
        """A single segment."""
        return cls(np.array([start, end]), np.array([first, last]), np.full(2, order))

    def __call__(self, t: float) -> Motion:
        q, v, a = self.state(t)
        return q, v, a

    def state(self, t: float) -> Array:
        """Position, velocity and acceleration as the rows of one array."""
        times = self._times
        i = bisect_right(times, t, 1, len(times) - 1) - 1
        rate = 1 / (times[i + 1] - times[i])
        x = (t - times[i]) * rate
        x2, x3, x4, rate2 = x * x, x**3, x**4, rate * rate
        basis = (
            (1, x, x2, x3, x4, x4 * x),
            (0, rate, 2 * x * rate, 3 * x2 * rate, 4 * x3 * rate, 5 * x4 * rate),
            (0, 0, 2 * rate2, 6 * x * rate2, 12 * x2 * rate2, 20 * x3 * rate2),
        )
        return np.asarray(np.dot(basis, self._coefficients[i]))

    def positions(self, t: Array) -> Array:
        """The positions at many times."""
        times = np.array(self._times)
        i = np.clip(np.searchsorted(times, t, "right"), 1, len(times) - 1) - 1
        x = ((t - times[i]) / (times[i + 1] - times[i]))[:, None]
        q = self._coefficients[i, 5]
        for power in range(4, -1, -1):
            q = q * x + self._coefficients[i, power]
        return np.asarray(q)

    def along_segments(self, shares: Array) -> Array:
        """The states at these `shares` of each segment, shaped (segments, shares, 3, joints)."""
        powers = np.vander(shares, 6, increasing=True)
        basis = np.stack((powers, powers @ _DERIVE, powers @ _DERIVE @ _DERIVE), axis=1)
        states = (basis.reshape(-1, 6) @ self._coefficients).reshape(
            len(self._coefficients), len(shares), 3, -1
        )
        states /= (np.diff(self._times)[:, None] ** np.arange(3))[:, None, :, None]
        return np.asarray(states)

    def roughness(self) -> float:
        """The mean square of the acceleration, sampled at four places in each segment."""
        x, power = np.linspace(0.1, 0.9, 4)[:, None], np.arange(2, 6)
        bending = (power * (power - 1) * x ** (power - 2)) @ self._coefficients[:, 2:]
        return float(np.mean(np.square(bending / np.diff(self._times)[:, None, None] ** 2)))
