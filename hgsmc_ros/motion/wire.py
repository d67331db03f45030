"""Reading a serialized trajectory_msgs/JointTrajectory, a point at a time."""

from collections.abc import Callable

from hgsmc_ros.cdr import Cursor
from hgsmc_ros.motion.trajectory import Waypoint


def decode_trajectory(
    data: bytes, check_size: Callable[[int], object] = lambda points: None
) -> tuple[int, list[str], list[Waypoint]]:
    """The stamp in ns, the joint names and the points. `check_size` may refuse their number."""
    return read_trajectory_at(Cursor(data), check_size)


def read_trajectory_at(
    cursor: Cursor, check_size: Callable[[int], object] = lambda points: None
) -> tuple[int, list[str], list[Waypoint]]:
    """`decode_trajectory` for one that stands within another message."""
    stamp, names, count = cursor.header(), cursor.texts(), cursor.count()
    check_size(count)
    points = []
    for _ in range(count):
        arrays = [cursor.numbers() for _ in range(4)]
        points.append(Waypoint(cursor.time() / 1e9, *arrays))
    return stamp, names, points
