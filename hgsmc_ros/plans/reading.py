"""From a file of any kind to a trajectory that an arm can follow."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from hgsmc_ros import limits
from hgsmc_ros.analysis.bags.bag import is_storage
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate, note_input
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.shaping import smoothed
from hgsmc_ros.motion.trajectory import EFFORT_SHARE, Plan, Trajectory, TrajectorySettings
from hgsmc_ros.plans import of_bag, of_csv, of_yaml

_CLOCK = 1e5
"""A first time beyond this is that of a clock, and not from the start of the motion, s."""


def read_trajectory(
    place: str | PathLike[str],
    arm: Arm,
    topic: str = "",
    *,
    partial: bool = False,
    effort_share: float = EFFORT_SHARE,
) -> Trajectory:
    """The motion in a file, smooth where it gives only positions, or InputError.

    `topic` picks one in a bag. Unless `partial`, it must move every joint.
    """
    path = locate(place)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    note_input(path)
    try:
        names, points = _read(path, arm.joints, topic)
        if points and _CLOCK < points[0].time < math.inf:
            points = [point._replace(time=point.time - points[0].time) for point in points]
        settings = TrajectorySettings(
            partial, max_trajectory_points=limits.WAYPOINTS, max_effort_share=effort_share
        )
        checked = Trajectory(arm, names, points, settings)
        if checked.orders.all():
            return checked
        return Trajectory(arm, names, smoothed(checked), settings)
    except InputError as error:
        raise InputError(
            f"{error}" if str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None


def _read(path: Path, joints: Sequence[str], topic: str) -> Plan:
    if path.is_dir() or is_storage(path):
        return of_bag.read(path, topic)
    if topic:
        raise InputError("is no bag, so it has no topics")
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return of_yaml.read(path, joints)
    return of_csv.read(path, joints)
