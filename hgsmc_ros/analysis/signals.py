"""Filtering and thinning long signals, one joint at a time to spare memory."""

from importlib import import_module
from types import ModuleType

import numpy as np

from hgsmc_ros.arrays import Array, Mask


def _signal() -> ModuleType:
    """scipy.signal, loaded on first use: after a bag is read, when memory is freer."""
    return import_module("scipy.signal")


class Smoother:
    """A zero-phase low-pass filter onto a regular, thinner grid of times.

    Samples near the ends, near gaps or near missing values are left out of the grid: there the
    filter would invent data.
    """

    def __init__(self, t: Array, valid: Mask, cutoff: float) -> None:
        self._valid = slice(None) if valid.all() else valid
        self._known = t[self._valid]
        self._step = step = float(np.median(np.diff(self._known)))
        self.cutoff = cutoff = min(cutoff, 0.2 / step)
        """The frequency at which half the amplitude is left, Hz."""
        self._filter = _signal().butter(3, cutoff, fs=1 / step, output="sos")
        # Long gaps are squeezed out, so that a pause costs no memory.
        gaps = np.diff(self._known) > max(5 * step, 0.5 / cutoff)
        self._clock = np.append(0, np.cumsum(np.where(gaps, step, np.diff(self._known))))
        self._grid = np.arange(round(self._clock[-1] / step) + 1) * step
        breaks = self._clock[np.append(True, gaps) | np.append(gaps, True)]
        rows = np.arange(0, len(self._grid), max(int(0.2 / (cutoff * step)), 1))
        after = np.clip(np.searchsorted(breaks, self._grid[rows]), 1, len(breaks) - 1)
        clearance = np.minimum(
            self._grid[rows] - breaks[after - 1], breaks[after] - self._grid[rows]
        )
        self._rows = rows[clearance > 1.5 / cutoff]
        self.t: Array = np.interp(self._grid[self._rows], self._clock, self._known)

    def __call__(self, values: Array, derivative: int = 0) -> Array:
        """The filtered signal, or one of its time derivatives, on the grid `t`."""
        return self.orders(values, derivative)[derivative]

    def orders(self, values: Array, highest: int) -> list[Array]:
        """The filtered signal and its time derivatives up to the `highest`, on the grid `t`."""
        results = [np.empty((len(self._rows), values.shape[1])) for _ in range(highest + 1)]
        for joint, column in enumerate(values.T):
            smooth = _signal().sosfiltfilt(
                self._filter, np.interp(self._grid, self._clock, column[self._valid])
            )
            for order, result in enumerate(results):
                smooth = np.gradient(smooth, self._step) if order else smooth
                result[:, joint] = smooth[self._rows]
        return results


def is_blank(values: Array) -> bool:
    """Whether a signal is nothing but zeros and NaN."""
    return not np.any((values > 0) | (values < 0))


def spectrum(values: Array, period: float) -> tuple[Array, Array]:
    """Frequencies in Hz, and the amplitude spectral density of each column (Welch's method)."""
    length = min(len(values), 2048)
    densities = []
    for column in values.T:
        known = column[np.isfinite(column)]
        padded = np.pad(
            known, (0, max(length - len(known), 0)), "mean" if len(known) else "constant"
        )
        frequencies, power = _signal().welch(padded, 1 / period, nperseg=length, noverlap=0)
        densities.append(np.sqrt(power[1:]))
    return frequencies[1:], np.array(densities).T


def thin(t: Array, values: Array, buckets: int = 2000) -> tuple[Array, Array]:
    """At most 2 `buckets` rows that keep each bucket's least and greatest value, in order."""
    if len(t) <= 2 * buckets:
        return t, values
    size = -(-len(t) // buckets)
    starts = np.arange(0, len(t), size)
    result = np.empty((len(starts), 2, values.shape[1]))
    for joint, column in enumerate(values.T):
        low, high = np.fmin.reduceat(column, starts), np.fmax.reduceat(column, starts)
        rising = column[np.minimum(starts + size, len(t)) - 1] >= column[starts]
        result[:, :, joint] = np.where(rising, (low, high), (high, low)).T
    times = t[np.minimum(starts[:, None] + [size // 4, 3 * size // 4], len(t) - 1)]
    return times.ravel(), result.reshape(-1, values.shape[1])
