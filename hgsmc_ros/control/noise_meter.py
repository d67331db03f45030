"""Deciding from the data how far to trust positions beside velocities."""

import numpy as np

from hgsmc_ros.arrays import Array

CROSSOVERS = (0.5, 1.0, 2.0, 4.0, 8.0)
"""The ratios of velocity to position noise that gains are kept for, in observer bandwidths."""


class NoiseMeter:
    """Measures how noisy the velocity is beside the position, from the filter's innovations.

    A fine encoder then quietens a noisy velocity, and a coarse encoder or jittery time stamps
    leave the velocity in charge, with nothing to configure.
    """

    _WINDOW = 64

    def __init__(self, n: int) -> None:
        self._log = np.zeros((self._WINDOW, 2, n))
        self._slots = tuple(self._log)
        self._count = 0
        self._level = 1

    @property
    def crossover(self) -> float:
        """The ratio of velocity noise to position noise, in observer bandwidths."""
        return CROSSOVERS[self._level]

    def add(self, innovations: Array, bandwidth: float) -> bool:
        """Log one sample. Returns whether `crossover` moved, which it does one step at a time."""
        self._slots[self._count][...] = innovations
        self._count += 1
        if self._count < self._WINDOW:
            return False
        self._count, before = 0, self._level
        changes = self._log[1:] - self._log[:-1]  # Differencing leaves out slow model error.
        position, velocity = np.einsum("kij,kij->i", changes, changes).tolist()
        expected = position * (self.crossover * bandwidth) ** 2
        if velocity > 4 * expected:
            self._level = min(before + 1, len(CROSSOVERS) - 1)
        elif velocity < expected / 2:
            self._level = max(before - 1, 0)
        return self._level != before
