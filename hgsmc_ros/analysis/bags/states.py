"""The joint states of a bag, as whole arrays for the chosen joints."""

from collections.abc import Sequence

import numpy as np

from hgsmc_ros.analysis.bags.tables import Table
from hgsmc_ros.analysis.bags.timeline import Timeline
from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm


def read_states(
    tables: Sequence[Table], fields: Sequence[str], joints: Sequence[str], notes: list[str]
) -> tuple[Timeline, list[Array | None]]:
    """The first table's times, and position, velocity and effort at them.

    Joints that come in messages of their own, as from a second driver, are interpolated in.
    """
    main, *others = tables
    signals = [main.take(field, joints) for field in fields]
    known = np.zeros(0, int) if signals[0] is None else np.isfinite(signals[0]).sum(axis=1)
    if np.count_nonzero(known) < 2:
        raise InputError("fewer than two joint states have positions")
    timeline = Timeline(main, known > 0, notes)
    if len(timeline.t) < 2:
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


def turning(values: Array, arm: Arm | None) -> list[Array]:
    """Views of the columns of the joints that turn; of all if there is no model to tell."""
    return [column for i, column in enumerate(values.T) if not (arm and arm.prismatic[i])]


def unwrap(q: Array, arm: Arm | None) -> None:
    """Take the jumps out of angles that a driver wraps."""
    for column in turning(q, arm):
        known = np.isfinite(column)
        if np.any(np.abs(np.diff(column[known])) > np.pi):
            column[known] = np.unwrap(column[known])
