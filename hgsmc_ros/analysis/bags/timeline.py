"""Putting every topic on the clock of the joint states.

Stamps may be simulated time, and commands have none. But every message has a time of arrival,
and the joint states have both, so they translate between the two.
"""

import numpy as np
from numpy.typing import NDArray

from hgsmc_ros.analysis.bags.tables import Nanoseconds, Table
from hgsmc_ros.arrays import Array, Mask

Rows = NDArray[np.intp]
"""For each joint state a row of another table, or -1."""
_EPOCH = 10**17
"""Stamps after this one, in 1973, are wall time."""


class Timeline:
    """The times of the joint states that are kept."""

    def __init__(self, states: Table, usable: Mask, notes: list[str]) -> None:
        unset = states.stamps == 0
        if unset.mean() < 0.2 and np.all(unset | (states.stamps > _EPOCH)):
            usable = usable & ~unset  # Among wall times a zero is a stamp that was not filled in.
        rows = np.flatnonzero(usable)
        repeated = np.diff(states.stamps[rows], prepend=-1) == 0
        self._stamped = repeated.mean() < 0.2 or len(rows) < 2
        if not self._stamped:
            notes.append("The joint states' stamps stand still, so times of arrival are used.")
            repeated = np.diff(states.received[rows], prepend=-1) == 0
        elif repeated.any():
            notes.append(f"{repeated.sum()} joint states with a repeated stamp were dropped.")
        rows = rows[~repeated]
        self.rows: Rows | slice = slice(None) if len(rows) == states.rows else rows
        self._received, self._stamps = states.received[self.rows], states.stamps[self.rows]

        steps = np.diff(self._stamps if self._stamped else self._received)
        if (back := steps < 0).any():
            notes.append(f"Time jumps back {back.sum()} times; the parts are joined end to end.")
            steps[back] = np.median(steps[~back]) if not back.all() else 1
            self._stamped = False
        self.t: Array = np.concatenate([[0], np.cumsum(steps)]) / 1e9

    def time_of_arrival(self, received: Nanoseconds) -> Array:
        """The states' time when messages arrived. Outside the states it runs at real speed."""
        known, asked = ((x - self._received[0]) / 1e9 for x in (self._received, received))
        return np.interp(asked, known, self.t) + asked - np.clip(asked, 0, known[-1])

    def time_of(self, stamps: Nanoseconds, received: Nanoseconds) -> Array:
        """The states' time of stamps that may be on that clock, the recorder's, or neither."""
        arrival = self.time_of_arrival(received)
        if not stamps.any():
            return arrival
        candidates = [self.time_of_arrival(stamps)]
        if self._stamped:
            candidates.insert(0, (stamps - self._stamps[0]) / 1e9)
        nearest = min(candidates, key=lambda t: float(np.median(np.abs(t - arrival))) // 1)
        return nearest if np.median(np.abs(nearest - arrival)) < 3600 else arrival

    def answers(self, table: Table) -> Rows:
        """The message that answers each state: by its stamp, or failing that by arrival."""
        if not (self._stamped and np.all(np.diff(table.stamps) >= 0)):
            return self.latest(table)
        # Two controllers in one cycle of a manager each read the clock for themselves.
        slack = int(np.median(np.diff(self._stamps))) // 4
        rows = np.minimum(np.searchsorted(table.stamps, self._stamps - slack), table.rows - 1)
        matched = np.abs(table.stamps[rows] - self._stamps) <= slack
        return (
            np.where(matched, rows, -1) if matched.sum() > 0.5 * table.rows else self.latest(table)
        )

    def latest(self, table: Table) -> Rows:
        """The last message to arrive before the next state."""
        typical = int(np.median(np.diff(self._received)))
        until = np.append(self._received[1:], self._received[-1] + typical)
        return np.searchsorted(table.received, until) - 1

    def latency(self, commands: Table) -> Array:
        """From each state to the first command after it; NaN if the next state came first."""
        first = np.searchsorted(commands.received, self._received)
        delay = commands.received[np.minimum(first, commands.rows - 1)] - self._received
        return np.where(first <= self.latest(commands), delay / 1e9, np.nan)

    def resample(self, table: Table, values: Array, rates: Array | None = None) -> Array:
        """Interpolate a slower signal, as a cubic where its `rates` are known."""
        times = self.time_of(table.stamps, table.received)
        rising = times > np.maximum.accumulate(np.append(-np.inf, times[:-1]))
        result = np.full((len(self.t), values.shape[1]), np.nan)
        for joint, column in enumerate(values.T):
            if (good := rising & np.isfinite(column)).sum() < 2:
                continue
            known = times[good], column[good]
            if rates is not None and np.isfinite(rates[good, joint]).all():
                from scipy.interpolate import CubicHermiteSpline  # noqa: PLC0415  (slow to load)

                curve = CubicHermiteSpline(*known, rates[good, joint], extrapolate=False)
                result[:, joint] = curve(self.t)
            else:
                result[:, joint] = np.interp(self.t, *known, left=np.nan, right=np.nan)
        return result


def pick(values: Array | None, rows: Rows) -> Array | None:
    """`values` at `rows`, with NaN where there is none."""
    if values is None or (len(values) == len(rows) and np.array_equal(rows, np.arange(len(rows)))):
        return values
    picked = values[rows]
    picked[rows < 0] = np.nan
    return picked
