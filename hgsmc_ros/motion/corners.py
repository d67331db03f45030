"""Rounding the corners of a path, where its speed steps."""

from bisect import bisect_left, bisect_right

import numpy as np

from hgsmc_ros.arrays import Array

SHARP = 0.03
"""A step of the velocity that the arm can make briskly in this time needs no rounding, s."""


class Corners:
    """What to add to a path so that each step of its velocity is spread over `width` seconds.

    `steps` has a row for each of the `times`. Straight lines become their own moving average, so
    they cut each corner by ``step * width / 8``, and never pass beyond their points.
    """

    def __init__(self, times: Array, steps: Array, width: float) -> None:
        self.times, self.steps, self.width = times, steps, width
        self._listed: list[float] = times.tolist()

    @property
    def end(self) -> float:
        """When the rounding of the last corner is over."""
        return self._listed[-1] + self.width / 2

    def without_first(self) -> "Corners":
        """All the others."""
        return Corners(self.times[1:], self.steps[1:], self.width)

    def onto(self, state: Array, t: float) -> Array:
        """The rounded position, velocity and acceleration, from the path's own `state` at `t`."""
        half = self.width / 2
        near = slice(bisect_right(self._listed, t - half), bisect_left(self._listed, t + half))
        if near.start >= near.stop:
            return state
        since = t - self.times[near]
        depth = half - np.abs(since)
        shares = np.array((depth**2 / 2, np.where(since < 0, depth, -depth), np.ones_like(depth)))
        return np.asarray(state + shares.dot(self.steps[near]) / self.width)

    def accelerations(self, t: Array) -> Array:
        """The acceleration that is added, at many times."""
        half = self.width / 2
        return self._sum_between(self.steps, t - half, t + half) / self.width

    def cuts(self, t: Array) -> Array:
        """The position that is added, at many times."""
        half, times = self.width / 2, self.times[:, None]
        total = np.zeros((len(t), self.steps.shape[1]))
        # Each step counts by the square of its distance from the nearer edge of the window.
        for start, end, edge in ((t - half, t, t - half), (t, t + half, t + half)):
            sums = [self._sum_between(self.steps * times**power, start, end) for power in range(3)]
            total += sums[2] - 2 * edge[:, None] * sums[1] + edge[:, None] ** 2 * sums[0]
        return total / (2 * self.width)

    def _sum_between(self, values: Array, starts: Array, ends: Array) -> Array:
        """The sums of the `values` of those corners that lie between each start and its end."""
        running = np.cumsum(np.vstack((0 * values[:1], values)), axis=0)
        first, last = np.searchsorted(self.times, starts), np.searchsorted(self.times, ends)
        return np.asarray(running[last] - running[first])
