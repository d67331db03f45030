"""Sorting a CSV's columns into states, reference and commands, and filling a table for each."""

import re
from collections.abc import Sequence

import numpy as np

from hgsmc_ros.analysis.bags.tables import Nanoseconds, Table
from hgsmc_ros.analysis.logs.columns import AMPERES, NAME, STAMP, Column
from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError

_LIKELIEST = re.compile(r"(joint_states|reference|desired|commands)[/.]$")


def of_one_topic(
    columns: Sequence[Column], signals: Sequence[str], flag: str, named: str | None
) -> list[Column]:
    """The columns of these `signals`, from the topic that is `named` or that fits best."""
    found = [x for x in columns if x.signal in signals]
    found = [x for x in found if not (x.signal == "command" and x.unit in AMPERES)]
    topics = sorted({column.topic for column in found if column.signal == signals[0]})
    if named and not (topics := [x for x in topics if x.lstrip("/").startswith(named.strip("/"))]):
        raise InputError(f"no columns for --{flag} are under {named}")
    if len(topics := list(filter(_LIKELIEST.search, topics)) or topics) > 1:
        raise InputError(f"choose with --{flag} among {', '.join(x.rstrip('/.') for x in topics)}")
    return [column for column in found if topics and column.topic in (*topics, "")]


class Stream:
    """Columns that share their joints and their rows."""

    def __init__(
        self, own: Sequence[Column], every: Sequence[Column], leading: str, rows: int
    ) -> None:
        """The `leading` signal says which joints there are. There are about so many `rows`."""
        first = [column for column in own if column.signal == leading]
        keys = list(dict.fromkeys(column.joint for column in first))
        numbered = sorted(filter(str.isdecimal, keys), key=int)
        names = [key for key in keys if key not in numbered] * (2 * len(numbered) < len(keys))
        keys = names or numbered
        self.columns = {
            signal: places
            for signal in dict.fromkeys(column.signal for column in own)
            if (places := _places([x for x in own if x.signal == signal], keys))
        }
        """For each signal, its columns by their joints' places."""
        self.table = Table(names, len(keys), rows, np.float64)
        related = [x for x in every if first[0].topic.startswith(x.topic)]
        self.stamp = next((x for x in related if x.signal == STAMP), None)
        listed = {x.joint: x.number for x in related if x.signal == NAME}
        self.naming = (
            [listed[key] for key in keys] if not names and set(keys) <= set(listed) else []
        )
        """The columns that hold the joints' names."""
        self._leading = leading

    @property
    def numbers(self) -> list[int]:
        """The columns whose values `add` needs."""
        return [x.number for places in self.columns.values() for x in places.values()]

    def add(self, values: dict[int, Array], times: Nanoseconds, stamps: Nanoseconds) -> None:
        """Take some rows, but for those in which another topic alone has values."""
        fields = {}
        for signal, places in self.columns.items():
            fields[signal] = np.full((len(times), self.table.width), np.nan)
            for place, column in places.items():
                fields[signal][:, place] = column.scale * values[column.number].clip(-1e99, 1e99)
        rows = np.isfinite(fields[self._leading]).any(axis=1)
        self.table.append(times[rows], stamps[rows], {x: y[rows] for x, y in fields.items()})


def _places(columns: list[Column], keys: list[str]) -> dict[int, Column]:
    numbered = sorted((x for x in columns if x.joint.isdecimal()), key=lambda x: int(x.joint))
    if numbered and not {x.joint for x in numbered} <= set(keys):  # They are counted otherwise.
        if len(numbered) != len(keys):
            raise InputError(
                f"{len(numbered)} columns of {numbered[0].signal} for {len(keys)} joints; choose "
                "with --columns"
            )
        return dict(enumerate(numbered))
    places: dict[int, Column] = {}
    for column in (x for x in columns if x.joint in keys):
        if (other := places.setdefault(keys.index(column.joint), column)) is not column:
            raise InputError(
                f"columns {other.number + 1} and {column.number + 1} both hold the {column.signal} "
                f"of {column.joint}; choose with --columns"
            )
    return places
