"""From a CSV log to a Run."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from hgsmc_ros.analysis.bags.contents import Progress
from hgsmc_ros.analysis.bags.opening import STATES, Opening, Request
from hgsmc_ros.analysis.bags.states import count_turns_alike
from hgsmc_ros.analysis.bags.tables import Nanoseconds, Table
from hgsmc_ros.analysis.bags.timeline import Timeline, pick
from hgsmc_ros.analysis.checks.motion import velocity_factors
from hgsmc_ros.analysis.checks.recording import CURRENT
from hgsmc_ros.analysis.logs.columns import AMPERES, TIME, Column, chosen, recognised
from hgsmc_ros.analysis.logs.streams import Stream, of_one_topic
from hgsmc_ros.arrays import Array
from hgsmc_ros.csv_table import CsvTable
from hgsmc_ros.errors import InputError
from hgsmc_ros.sim.run import TORQUE, Run

_TODAY = 9e8, 4e9
"""Seconds since 1970 that are a date."""
_SLOWEST = 0.5
"""States do not come further apart than this, s."""


def read(name: str, path: Path, request: Request, progress: Progress) -> Run:
    """The run in a CSV log, or InputError."""
    with CsvTable(path) as file:
        opening = Opening(request, None, file.notes)
        time, streams = _layout(file, request, opening.wanted)
        clock = _Clock(time)
        _fill(file, clock, streams.values(), progress)
    states = streams.pop("position")
    named, times = bool(states.table.names), states.table.received.copy()
    opening.rename([states.table], [stream.table for stream in (states, *streams.values())])
    run, timeline = opening.run(name, [states.table])
    for signal, stream in streams.items():
        table = stream.table
        order = (request.joints or run.joints) if named else states.table.names
        if not table.names and table.width != len(order):
            run.notes.append(
                f"The {signal} has {table.width} columns for {len(order)} joints: left out."
            )
            continue
        if named and not table.names:
            run.notes.append(
                f"The {signal} has no names; its order is taken as {', '.join(order)}."
            )
        table.names = table.names or list(order)
        values = _at_states(table, signal, run.joints, timeline, times)
        setattr(run, "q_ref" if signal == "reference" else signal, values)
    count_turns_alike(run)
    if any(column.unit in AMPERES for column in states.columns.get("effort", {}).values()):
        run.withheld[TORQUE] = CURRENT
    clock.confirm(run)
    return run


def _layout(
    file: CsvTable, request: Request, joints: Sequence[str]
) -> tuple[Column, dict[str, Stream]]:
    """The column of the time, and the streams by their leading signals."""
    choice = request.choice
    columns = chosen(choice.columns, file.header, file.width)
    given = {column.signal for column in columns}
    # Columns that go by their joints' names cannot be matched with those that go by their place.
    found = [x for x in recognised(file.header, joints) if x.signal not in given]
    columns += [x for x in found if x.signal == TIME or "position" not in given]
    roles = [
        (STATES, "states", choice.states),
        (("reference",), "reference", choice.reference),
        (("command",), "commands", choice.commands),
    ]
    streams = {
        role[0][0]: Stream(own, columns, role[0][0], file.likely_rows)
        for role in roles
        if (own := of_one_topic(columns, *role))
    }
    time = next((column for column in columns if column.signal == TIME), None)
    if not (time and "position" in streams):
        raise InputError(
            f"no column is known to hold {'a position' if time else 'the time'}; name them, as in "
            f"--columns time=1 position=2-7. It has {', '.join(file.header[:12]) or 'no titles'}"
        )
    return time, streams


def _fill(file: CsvTable, clock: "_Clock", streams: Collection[Stream], progress: Progress) -> None:
    stamps = {stream: _Clock(stream.stamp) for stream in streams if stream.stamp}
    numbers = [x.column.number for x in (clock, *stamps.values())]
    numbers += [number for stream in streams for number in stream.numbers]
    for batch in file.numbers(numbers, [number for x in streams for number in x.naming]):
        if not np.isfinite(batch[:, 0]).all():
            raise InputError(f"column {numbers[0] + 1} has a time that is not finite")
        values = dict(zip(numbers, batch.T, strict=True))
        times = clock(values)
        for stream in streams:
            stream.add(values, times, stamps[stream](values) if stream in stamps else times)
        progress(file.position, file.size)
    for stream in streams:
        table, names = stream.table, [file.words[number] for number in stream.naming]
        if any(len(found) > 1 for found in names):
            raise InputError("the joints' names change from row to row; use the bag instead")
        if names and all(names) and len(set().union(*names)) == len(names):
            table.names = [name for found in names for name in found]
        if np.count_nonzero(np.diff(table.received) < 0) > 0.01 * table.rows + 1:
            table.sort()  # Not a clock that was reset, but rows in another order.


def _at_states(
    table: Table, signal: str, joints: Sequence[str], timeline: Timeline, times: Nanoseconds
) -> Array | None:
    """A signal at the states that are kept. `times` are those of all the states."""
    if (values := table.take(signal, joints)) is None:
        return None
    if np.array_equal(table.received, times):
        return values[timeline.rows]
    if signal == "reference":
        return timeline.resample(table, values)
    return pick(values, timeline.latest(table))


class _Clock:
    """A column of times. One without a unit has the largest that gives a usual rate."""

    def __init__(self, column: Column) -> None:
        self.column, self._is_sure = column, bool(column.unit)

    def __call__(self, values: dict[int, Array]) -> Nanoseconds:
        times = values[self.column.number]
        known = np.unique(times[np.isfinite(times)].clip(-1e99, 1e99))
        if not self.column.unit and len(known) > 1:
            step = np.median(np.diff(known))
            options = (self.column._replace(unit=unit) for unit in ("s", "ms", "us", "ns"))
            self.column = next((x for x in options if step * x.scale < _SLOWEST), self.column)
            is_date = _TODAY[0] < known[-1] * self.column.scale < _TODAY[1]
            self._is_sure = self.column.unit == "s" or is_date
        if np.any(np.abs(known) * self.column.scale > _TODAY[1]):
            raise InputError(f"column {self.column.number + 1} does not look like a time")
        return np.rint(np.nan_to_num(times) * (1e9 * self.column.scale)).astype(np.int64)

    def confirm(self, run: Run) -> None:
        """Refuse a guess at the unit unless the velocities bear it out."""
        if self._is_sure:
            return
        number, unit = self.column.number + 1, self.column.unit or "s"
        if 1 not in velocity_factors(run):
            raise InputError(
                f"the time has no known unit; state it, as in --columns 'time={number}[{unit}]'"
            )
        run.notes.append(f"The time has no unit. The velocities show that it is {unit}.")
