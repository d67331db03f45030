"""Joining joint states that come in parts, as from an arm and its rail."""

import numpy as np

from hgsmc_ros.arrays import Array, Index


class Parts:
    """Makes one state for each round of the quickest parts.

    Parts that keep pace with each other are waited for. A slower part is carried forward at its
    velocity, and its joints become NaN once it is older than `timeout`. Parts need not share a
    clock: ages are counted in states, and the stamps all come from one part.
    """

    def __init__(self, n: int, period: float, timeout: float) -> None:
        self._period, self._timeout = period, timeout
        self._q, self._v = np.full((2, n), np.nan)
        self._stamps = np.zeros(n, np.int64)
        self._age = np.full(n, np.inf)
        """For each joint, how many states have been made since its last message."""
        self._awaited, self._was_new = np.ones((2, n), bool)
        self._leader, self._stamp = 0, 0

    @property
    def unseen(self) -> Index:
        """The joints that no part has named yet."""
        return np.flatnonzero(np.isinf(self._age))

    def add(self, stamp: int, joints: Index, q: Array, v: Array) -> tuple[int, Array, Array] | None:
        """Take one message's `joints`. Returns a stamp, positions and velocities if that is due."""
        comes_again = bool((self._age[joints] == 0).any())
        keeps_pace = bool((self._age[joints] <= 2).all())
        self._q[joints], self._v[joints], self._stamps[joints], self._age[joints] = q, v, stamp, 0
        if len(self.unseen):
            return None
        if stamp and stamp == self._stamp and (self._stamps == stamp).all():
            self._age[:] = 1  # It belongs to a state that went without it.
            self._awaited[joints] = self._was_new[joints] = keeps_pace
            return None
        is_new = self._age == 0
        if not (comes_again or is_new[self._awaited].all()):
            return None

        if not is_new[self._leader]:
            self._leader = int(joints[0])
        self._stamp = int(self._stamps[self._leader])
        steady, self._was_new = is_new & self._was_new, is_new
        self._awaited = steady if steady.any() else is_new
        age = self._age * self._period
        self._age += 1
        position = np.where(age > self._timeout, np.nan, self._q + np.nan_to_num(self._v) * age)
        return self._stamp, position, self._v.copy()
