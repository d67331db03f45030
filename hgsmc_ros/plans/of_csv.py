"""Waypoints as a table: a column of times, and one named after each joint."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hgsmc_ros import limits
from hgsmc_ros.analysis.logs.columns import TIME, Column, name_and_unit, recognised
from hgsmc_ros.arrays import Array
from hgsmc_ros.csv_table import CsvTable
from hgsmc_ros.errors import InputError, suggestion
from hgsmc_ros.motion.trajectory import Plan, Waypoint

_ADVICE = "give seconds, and rad or m"


def read(path: Path, joints: Sequence[str]) -> Plan:
    """The plan in a CSV."""
    with CsvTable(path) as file:
        layout, batches, rows = Layout(file.header, joints), [], 0
        for batch in file.numbers(layout.numbers):
            batches.append(batch)
            if (rows := rows + len(batch)) > limits.WAYPOINTS:
                raise InputError(f"has more points than the limit of {limits.WAYPOINTS}")
        if lost := [note for note in file.notes if note.startswith("Line")]:
            raise InputError(re.sub(r", and is left out.*", "; mend it or take it out", lost[0]))
    return layout.plan(np.concatenate(batches) if batches else np.zeros((0, len(layout.numbers))))


class Layout:
    """Which columns hold the time, the joints' positions and, if all have one, their velocities."""

    def __init__(self, header: Sequence[str], joints: Sequence[str]) -> None:
        titles = [(title, "") if title in joints else name_and_unit(title) for title in header]
        spelt = {joint.lower(): joint for joint in joints} | {joint: joint for joint in joints}
        bare = [
            Column(number, "position", joint, unit=unit)
            for number, (name, unit) in enumerate(titles)
            if (joint := spelt.get(name, spelt.get(name.lower())))
        ]
        taken = {column.number for column in bare}
        columns = bare + [x for x in recognised(header, ()) if x.number not in taken]
        columns += [
            Column(number, TIME, unit=unit)
            for number, (name, unit) in enumerate(titles)
            if name == "time_from_start"
        ]
        times = [column for column in columns if column.signal == TIME]
        positions, velocities = (_by_joint(columns, x, joints) for x in ("position", "velocity"))
        if len(times) != 1 or not positions:
            raise InputError(
                f"it needs a column 'time', and one named after each joint ({', '.join(joints)}); "
                f"it has {', '.join(header[:12]) or 'no titles'}"
            )
        known = {column.number for column in columns}
        others = [name for number, (name, _) in enumerate(titles) if number not in known]
        for joint in (joint for joint in joints if joint not in positions):
            if hint := suggestion(joint, others):
                raise InputError(f"it has no column '{joint}'{hint}")
        if velocities and velocities.keys() != positions.keys():
            raise InputError(
                f"it has velocities only for {', '.join(velocities)}; give all or none"
            )
        self._names = list(positions)
        self._columns = [*times, *positions.values(), *velocities.values()]
        self.numbers = [column.number for column in self._columns]

    def plan(self, rows: Array) -> Plan:
        """From the values of the columns that `numbers` names."""
        rows, n = rows * [column.scale_or(_ADVICE) for column in self._columns], len(self._names)
        return Plan(self._names, [Waypoint(row[0], row[1 : n + 1], row[n + 1 :]) for row in rows])


def _by_joint(columns: list[Column], signal: str, joints: Sequence[str]) -> dict[str, Column]:
    found = {}
    for joint in joints:
        own = [column for column in columns if (column.signal, column.joint) == (signal, joint)]
        if len(own) > 1:
            raise InputError(f"several columns give the {signal} of {joint}")
        if own:
            found[joint] = own[0]
    return found
