"""Everything that the arm was sent and answered during commissioning."""

import copy
import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Motion

_CHUNK = 4096


class Mark(NamedTuple):
    """The start of a stage, which lasts until the next mark."""

    name: str
    t: float
    joint: int = -1


class Stretch(NamedTuple):
    """Some of the recording, a row a state. What there was none of is NaN."""

    t: Array
    q: Array
    v: Array
    q_ref: Array
    v_ref: Array
    torque: Array

    def between(self, start: float, end: float) -> "Stretch":
        """The rows from `start` until before `end`."""
        rows = slice(*np.searchsorted(self.t, [start, end]))
        return Stretch(*(signal[rows] for signal in self))

    def velocity(self) -> Array:
        """As reported, or else as the controller has it: from each position and the one before."""
        if np.isfinite(self.v).all():
            return self.v
        steps = np.diff(self.q, axis=0) / np.maximum(np.diff(self.t), 1e-6)[:, None]
        return np.vstack([steps[:1], steps])


class Recording:
    """Grows by chunks, so that adding a row never copies the others."""

    def __init__(self, n: int) -> None:
        self._n, self._filled = n, _CHUNK
        self._chunks: list[Array] = []
        self._ends: list[float] = []
        """The last time in each chunk."""
        self._none = np.full(n, math.nan)
        self.marks: list[Mark] = []
        self.latencies: list[float] = []
        """From a state's stamp until its command was sent, where that is known, s."""
        self.stored_spread = 0.0
        """Stands for the latencies of a recording that was read from a bag."""

    @property
    def latency_spread(self) -> float:
        """How much later than most the slowest twentieth of the commands was sent, s."""
        if not self.latencies:
            return self.stored_spread
        return float(np.ptp(np.quantile(self.latencies, [0.5, 0.95])))

    def __bool__(self) -> bool:
        return bool(self._chunks)

    def add(
        self, t: float, q: Array, v: Array | None, reference: Motion | None, torque: Array
    ) -> None:
        """Add a row."""
        if self._filled == _CHUNK:
            self._chunks.append(np.full((_CHUNK, 1 + 5 * self._n), math.inf))
            self._ends.append(t)
            self._filled = 0
        wanted = reference[:2] if reference else (self._none, self._none)
        row = (t,), q, self._none if v is None else v, *wanted, torque
        np.concatenate(row, out=self._chunks[-1][self._filled])
        self._filled, self._ends[-1] = self._filled + 1, t

    def snapshot(self) -> "Recording":
        """What has been recorded so far, for another thread. Full chunks are shared, not copied."""
        other = copy.copy(self)
        other._chunks = self._chunks[:-1] + [chunk.copy() for chunk in self._chunks[-1:]]
        other._ends, other.marks = self._ends.copy(), self.marks.copy()
        other.latencies = self.latencies.copy()
        return other

    def stretch(self, start: float = -math.inf, end: float = math.inf) -> Stretch:
        """The rows from `start` until before `end`."""
        chunks = self._chunks[bisect_left(self._ends, start) : bisect_left(self._ends, end) + 1]
        parts = [chunk[slice(*np.searchsorted(chunk[:, 0], [start, end]))] for chunk in chunks]
        rows = np.concatenate([np.empty((0, 1 + 5 * self._n)), *parts])
        return Stretch(rows[:, 0], *np.hsplit(rows[:, 1:], 5))

    def last_stage(self) -> Stretch:
        """The stage that is under way or has just ended, timed from its start."""
        return self._from(self.marks[-1].t, math.inf)

    def stages(self, name: str) -> Iterator[tuple[Mark, Stretch]]:
        """Each stage of this name that ran to its end, timed from its start."""
        for mark, following in zip(self.marks, self.marks[1:], strict=False):
            if mark.name == name and following.name != STOPPED:
                yield mark, self._from(mark.t, following.t)

    def _from(self, start: float, end: float) -> Stretch:
        found = self.stretch(start, end)
        return found._replace(t=found.t - start)


WANDER, SWEEP, STOPPED = "measuring friction and payload", "measuring the response", "stopped"
"""Names of stages that stored recordings rely on."""
