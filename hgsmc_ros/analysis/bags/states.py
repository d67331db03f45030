"""The joint states of a bag, as whole arrays for the chosen joints."""

from collections.abc import Callable, Sequence

import numpy as np

from hgsmc_ros.analysis.bags.tables import Table
from hgsmc_ros.analysis.bags.timeline import Timeline
from hgsmc_ros.analysis.checks.streams import Streams, separate
from hgsmc_ros.arrays import Array, Mask
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.sim.run import Run


def read_states(
    tables: Sequence[Table],
    fields: Sequence[str],
    joints: Sequence[str],
    notes: list[str],
    on_streams: Callable[[Streams], object] = lambda streams: None,
) -> tuple[Timeline, list[Array | None]]:
    """The first table's times, and position, velocity and effort at them.

    Joints that come in messages of their own, as from a second driver, are interpolated in.
    `on_streams` is told whether the first table holds a second stream.
    """
    main, *others = tables
    signals = [main.take(field, joints) for field in fields]
    if (q := signals[0]) is None or np.count_nonzero(usable := np.isfinite(q).any(axis=1)) < 2:
        raise InputError("fewer than two joint states have positions")
    on_streams(streams := separate(_arrivals(main), signals, joints))
    usable &= streams.keep & ~_copies(main, q, notes)
    if usable.sum() < 2 or len((timeline := Timeline(main, usable, notes)).t) < 2:
        raise InputError("all joint states have the same time")
    signals = [x if x is None else x[timeline.rows] for x in signals]
    for table in others:
        names = [joint for joint in joints if joint in table.names and joint not in main.names]
        for index, field in enumerate(fields):
            if names and (values := table.take(field, names)) is not None:
                whole = signals[index]
                if whole is None:
                    whole = signals[index] = np.full((len(timeline.t), len(joints)), np.nan)
                whole[:, [joints.index(name) for name in names]] = timeline.resample(table, values)
    return timeline, signals


def _arrivals(table: Table) -> Array:
    """Times that two publishers share. A recorder may take messages in batches, so each interval
    is the longer of that between arrivals and, if they are on one clock, that between stamps."""
    arrived, stamped = (np.abs(np.diff(x)) / 1e9 for x in (table.received, table.stamps))
    return np.append(0, np.cumsum(np.maximum(arrived, np.where(stamped < 1, stamped, 0))))


def _copies(table: Table, q: Array, notes: list[str]) -> Mask:
    """The states that a relay has published a second time."""
    again = np.append(False, np.diff(table.stamps) == 0)
    rows = np.flatnonzero(again)
    again[rows] = (np.nan_to_num(q[rows]) == np.nan_to_num(q[rows - 1])).all(axis=1)
    if not 0.2 <= again.mean() < 0.7 or again.sum() < 0.99 * len(rows):
        return again & False  # A few are dropped by their stamps, and more are a clock that stands.
    notes.append(f"{again.sum()} joint states came twice, as from a second publisher; one is used.")
    return again


def turning(values: Array, arm: Arm | None) -> list[Array]:
    """Views of the columns of the joints that turn; of all if there is no model to tell."""
    return [column for i, column in enumerate(values.T) if not (arm and arm.prismatic[i])]


def unwrap(q: Array, arm: Arm | None) -> None:
    """Take the jumps out of angles that a driver wraps."""
    for column in turning(q, arm):
        known = np.isfinite(column)
        if np.any(np.abs(np.diff(column[known])) > np.pi):
            column[known] = np.unwrap(column[known])


def count_turns_alike(run: Run) -> None:
    """Shift the reference by whole turns, where a driver that wraps its angles counts otherwise."""
    if run.q_ref is not None:
        for q_ref, q in zip(turning(run.q_ref, run.arm), turning(run.q, run.arm), strict=True):
            if len(offsets := (q - q_ref)[np.isfinite(q - q_ref)]):
                q_ref[:] += 2 * np.pi * np.rint(np.median(offsets) / (2 * np.pi))
