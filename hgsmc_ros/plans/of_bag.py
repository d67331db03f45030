"""The plans in a bag, joined as they were sent."""

from pathlib import Path

import numpy as np

from hgsmc_ros import limits
from hgsmc_ros.analysis.bags.bag import Bag
from hgsmc_ros.analysis.bags.topics import TRAJECTORY
from hgsmc_ros.cdr import Cursor
from hgsmc_ros.errors import InputError
from hgsmc_ros.motion.trajectory import Plan, Waypoint
from hgsmc_ros.motion.wire import read_trajectory_at

_DISPLAYED = "moveit_msgs/msg/DisplayTrajectory"
"""All that a bag usually has of MoveIt's plans, since it sends them to an action."""
_GAP = 0.01


def read(path: Path, topic: str) -> Plan:
    """Each plan holds from its time until the next one's, counted from the first."""
    with Bag(path) as bag:
        found = [
            x for x in bag.topics.values() if x.type in (TRAJECTORY, _DISPLAYED) and x.messages
        ]
        found = [x for x in found if not topic or x.name.strip("/") == topic.strip("/")]
        if len(found) != 1:
            problem = "several topics have plans; name one with --topic" if found else "no plan"
            raise InputError(f"{problem}{f' on {topic}' * bool(topic)}; {bag.listing()}")
        displayed = found[0].type == _DISPLAYED
        sent = [_decode(time, data, displayed) for _, time, data in bag.messages([found[0].name])]
        if damage := bag.damage():
            raise InputError(f"a part of the motion may be missing: {damage[0]}")
    if not (sent := [(start, plan) for start, plan in sent if plan.points]):
        raise InputError("its trajectories have no points")
    names, joined = sent[0][1].names, list[Waypoint]()
    for start, plan in sent:
        if sorted(plan.names) != sorted(names):
            raise InputError("its trajectories are for different joints")
        begin = (start - sent[0][0]) / 1e9
        if displayed and joined:  # They were only shown, so one follows the other.
            begin = joined[-1].time + _GAP
        while joined and joined[-1].time > begin + plan.points[0].time - _GAP / 2:
            joined.pop()
        if joined and joined[-1].time + _GAP < begin < begin + plan.points[0].time:
            rest = np.zeros(len(names))
            joined.append(Waypoint(begin, joined[-1].positions, rest, rest))
        order = [plan.names.index(name) for name in names]
        joined += (_reordered(point, begin, order) for point in plan.points)
        if len(joined) > limits.WAYPOINTS:
            raise InputError(f"has more points than the limit of {limits.WAYPOINTS}")
    return Plan(names, joined)


def _decode(received: int, data: bytes, displayed: bool) -> tuple[int, Plan]:
    cursor = Cursor(data)
    if displayed:
        cursor.text()
        if (parts := cursor.count()) > 1:
            raise InputError(f"a displayed plan has {parts} parts, and only one can be read")
        if not parts:
            return received, Plan([], [])
    _, names, points = read_trajectory_at(cursor)
    return received, Plan(names, points)


def _reordered(point: Waypoint, begin: float, order: list[int]) -> Waypoint:
    """Values of the wrong length stay as they are, to be refused by name."""
    values = (np.take(x, order) if len(x) == len(order) else x for x in point[1:])
    return Waypoint(begin + point.time, *values)
