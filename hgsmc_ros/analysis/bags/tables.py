"""Turning a topic's messages into arrays, thousands at a time."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hgsmc_ros import cdr, limits
from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError

Nanoseconds = NDArray[np.int64]
_BATCH = 2048
_ABSURD = 1e12
"""No joint has such a value, and the square of a much larger one would overflow."""
_RESENT_WITHIN = 5 * 10**9
"""Stamps that go back further than this, or repeat, are a clock that was reset."""


class Table:
    """The messages of one topic that name the same joints. An array that one lacks is NaN."""

    def __init__(self, names: Sequence[str], width: int, capacity: int, dtype: type) -> None:
        """There is room for `capacity` rows at first."""
        self._most = limits.RECORDED_VALUES // width
        capacity = min(max(capacity, 0), self._most // 8)
        self.names, self.rows, self._shape, self._dtype = list(names), 0, (capacity, width), dtype
        # Memory that is never written is never used, so room for every message costs nothing.
        self._times = np.empty((2, capacity), np.int64)
        self._fields: dict[str, Array] = {}

    @property
    def width(self) -> int:
        """The number of joints."""
        return self._shape[1]

    @property
    def received(self) -> Nanoseconds:
        """When each message reached the recorder."""
        return self._times[0, : self.rows]

    @property
    def stamps(self) -> Nanoseconds:
        """Each message's own stamp; zero for a type that has none."""
        return self._times[1, : self.rows]

    def append(self, received: Nanoseconds, stamps: Nanoseconds, fields: dict[str, Array]) -> None:
        """Add rows."""
        rows = slice(self.rows, self.rows + len(received))
        if rows.stop > self._shape[0]:
            self._grow(rows.stop)
        self._times[:, rows] = received, stamps
        for name in fields.keys() - self._fields.keys():
            self._fields[name] = np.empty(self._shape, self._dtype)
            self._fields[name][: self.rows] = np.nan
        for name, values in self._fields.items():
            with np.errstate(over="ignore", invalid="ignore"):
                values[rows] = fields.get(name, np.nan)
        self.rows = rows.stop

    def sort(self) -> None:
        """Put the rows in order of arrival, with any that were resent put back in place."""
        if np.any(np.diff(self.received) < 0):
            self._reorder(self.received)
        if np.any(np.diff(self.stamps) < 0):
            lateness = np.maximum.accumulate(self.stamps) - self.stamps
            if lateness.max() < _RESENT_WITHIN and np.all(np.diff(np.sort(self.stamps))):
                self._reorder(self.stamps)
                self.received[::-1] = np.minimum.accumulate(self.received[::-1])

    def _grow(self, rows: int) -> None:
        if rows > self._most:
            raise InputError(
                f"has more than the limit of {self._most} states of {self.width} joints"
            )
        self._shape = capacity, _ = min(2 * rows, self._most), self.width
        self._times = np.hstack(
            [self._times[:, : self.rows], np.empty((2, capacity - self.rows), np.int64)]
        )
        for name, values in self._fields.items():
            self._fields[name] = np.empty(self._shape, self._dtype)
            self._fields[name][: self.rows] = values[: self.rows]

    def _reorder(self, keys: Nanoseconds) -> None:
        order = np.argsort(keys, kind="stable")
        self._shape = self.rows, self.width
        self._times = self._times[:, order]
        for name, values in self._fields.items():
            self._fields[name] = values[order]

    def take(self, field: str, joints: Sequence[str] | None = None) -> Array | None:
        """Hand over a field, with columns for `joints`. None if it holds no number."""
        values = self._fields.pop(field, None)
        if values is None:
            return None
        values = values[: self.rows]
        if joints is not None and list(joints) != self.names:
            known = {name: column for column, name in enumerate(self.names)}
            values = values[:, [known.get(joint, 0) for joint in joints]]
            values[:, [joint not in known for joint in joints]] = np.nan
        values[(values > _ABSURD) | (values < -_ABSURD)] = np.nan
        return None if np.isnan(values).all() else values


class Collector:
    """Gathers one topic. Messages of equal layout are decoded together as rows of a byte matrix."""

    def __init__(
        self, layout: cdr.Layout, fields: Sequence[str], capacity: int, dtype: type
    ) -> None:
        self._dtype = dtype
        self._layout, self._wanted, self._capacity = layout, fields, capacity
        self._waiting: dict[int, tuple[list[int], list[bytes]]] = defaultdict(lambda: ([], []))
        self._tables: dict[tuple[frozenset[str], int], Table] = {}
        self.unreadable = 0

    def add(self, received: int, data: bytes) -> None:
        """Take one message."""
        times, messages = self._waiting[len(data)]
        times.append(received)
        messages.append(data)
        if len(times) == _BATCH:
            self._decode(len(data))

    def gathered(self) -> list[Table]:
        """A table for each set of names. Messages without names count only if none has any."""
        for size in list(self._waiting):
            self._decode(size)
        return [table for table in self._tables.values() if table.names] or [*self._tables.values()]

    def tables(self, wanted: Sequence[str] = ()) -> list[Table]:
        """The table with most of the `wanted` joints and numbers, then those that add to it.

        An arm and its gripper often share a topic, in separate messages. Those that have most of
        the first table's joints become rows of it.
        """
        tables = sorted(
            self.gathered(),
            key=lambda table: (len(set(table.names) & set(wanted)), table.rows * table.width),
        )
        if not tables:
            return []
        best = tables.pop()
        adding = [t for t in tables if set(wanted) & set(t.names) - set(best.names)]
        for other in (table for table in tables if table not in adding):
            if 2 * len(set(best.names) & set(other.names)) > best.width:
                fields = {name: other.take(name, best.names) for name in self._wanted}
                present = {name: values for name, values in fields.items() if values is not None}
                best.append(other.received, other.stamps, present)
        for table in (best, *adding):
            table.sort()
        return [best, *adding]

    def _decode(self, size: int) -> None:
        times, messages = self._waiting.pop(size)
        received = np.array(times, np.int64)
        rows = np.frombuffer(b"".join(messages), np.uint8).reshape(len(messages), size)
        while len(rows):
            alike = np.arange(len(rows)) == 0
            try:
                cursor = cdr.Cursor(rows[0].tobytes())
                names, spans = self._layout(cursor)
            except InputError:
                self.unreadable += 1
            else:
                structure = np.r_[tuple(cursor.structure)]
                alike = (rows[:, structure] == rows[0, structure]).all(axis=1)
                self._store(rows[alike], received[alike], cursor, names, spans)
            rows, received = rows[~alike], received[~alike]

    def _store(
        self,
        rows: NDArray[np.uint8],
        received: Nanoseconds,
        cursor: cdr.Cursor,
        names: list[str],
        spans: dict[str, slice],
    ) -> None:
        order, names = cursor.order, names * any(names)
        fields = {
            name: np.ascontiguousarray(rows[:, spans[name]]).view(order + "f8")
            for name in self._wanted
            if name in spans
        }
        width = len(names) or max((x.shape[1] for x in fields.values()), default=0)
        if not width or len(set(names)) < len(names):
            return
        if (key := (frozenset(names), width)) not in self._tables:
            self._tables[key] = Table(names, width, self._capacity, self._dtype)
        table = self._tables[key]
        columns = slice(None) if names == table.names else [names.index(n) for n in table.names]
        stamps = np.zeros_like(received)
        if cursor.stamp:
            seconds, nanoseconds = np.ascontiguousarray(rows[:, cursor.stamp]).view(order + "i4").T
            stamps = seconds.astype(np.int64) * 10**9 + nanoseconds
        whole = {name: x[:, columns] for name, x in fields.items() if x.shape[1] == width}
        table.append(received, stamps, whole)  # type: ignore[arg-type]
