"""Streams of single points, as a hand or a policy sends them, or MoveIt Servo on Humble."""

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.corners import SHARP
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.references import Reference
from hgsmc_ros.motion.spline import LINEAR
from hgsmc_ros.motion.stream import PointPursuit, Pursuit
from hgsmc_ros.motion.trajectory import Trajectory

_LONGEST_INTERVAL = 0.125
"""Points that come at least this often are joined into one steady motion, s."""
_TOO_SOON = 0.75
"""A point that is due within this share of the interval would make the arm stop and go."""
_SOONEST = 0.002
"""And none is due sooner than this, s."""


def follow_point(
    arm: Arm,
    point: Trajectory,
    start: float,
    interval: float,
    now: float,
    before: Reference,
    gentle: Gentle,
) -> Playback | Pursuit:
    """The reference for a `point` with time zero `start`, an `interval` after the one before.

    Points are played as they are until one asks too much of the arm, or their velocities have
    carried it past them. The rest of that stream is pursued.
    """
    left = start + point.times.item(0) - now
    interval = min(max(interval, _SOONEST), _LONGEST_INTERVAL)
    if left < _TOO_SOON * interval:
        start, left = start + interval - left, interval
    present, (position, velocity, _) = before(now), point.states[0]
    target = present[0].copy()
    target[point.joints] = position
    way = arm.difference(target, present[0])[point.joints]
    if not isinstance(before, PointPursuit):
        if not velocity.any():
            passed = _to_be_passed(arm, point, way / left, gentle)
            playback = Playback(arm, passed, start, now, present, gentle)
            if playback.is_exact:
                return playback
        elif not _is_belied(arm, point, way, present[1][point.joints]):
            return Playback(arm, point, start, now, present, gentle)
    return PointPursuit(arm, point, max(left, interval), now, before, gentle)


def _is_belied(arm: Arm, point: Trajectory, way: Array, v: Array) -> bool:
    """Whether a joint that moves at `v`, as the point asks, has left the point well behind."""
    beyond = -way * np.sign(v) * (v * point.states[0, 1] > 0)
    return bool(np.any(beyond > _overrun(arm)[point.joints]))


def _to_be_passed(arm: Arm, point: Trajectory, slope: Array, gentle: Gentle) -> Trajectory:
    """The point with the `slope` of the line to it, if a dead stop there would jolt the arm.

    The next point normally comes in time. If it does not, the arm brakes and returns.
    """
    if point.orders[0] != LINEAR:
        return point
    joints, position = point.joints, point.states[0, 0]
    braking_way = slope**2 / (2 * gentle.acceleration[joints])
    room = np.where(slope > 0, arm.upper[joints] - position, position - arm.lower[joints])
    if np.any(braking_way > np.clip(room, 0, _overrun(arm)[joints])):
        return point
    # Half the bound, so that the next point can surely start the arm again after a dead stop.
    is_jolt = point.effort.time_for(point.states[:, 0], -slope[None]) > SHARP / 2
    return point.ending_at(slope) if is_jolt else point


def _overrun(arm: Arm) -> Array:
    """How far each joint may go past its point, m or rad."""
    return np.where(arm.prismatic, 0.01, 0.05)
