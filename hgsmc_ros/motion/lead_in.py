"""The way from the present motion to a trajectory's first point."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import SHORTEST, Gentle
from hgsmc_ros.motion.corners import SHARP, Corners
from hgsmc_ros.motion.spline import LINEAR, Spline
from hgsmc_ros.motion.trajectory import Trajectory

_CHECKS = np.linspace(0, 1, 17)
_SWING = 0.05
"""How far a lead-in may go beyond its ends, besides what their speeds need for braking, rad."""
_TRIES = 6


class LeadIn(NamedTuple):
    """A segment that ends at a trajectory's first point. Its times are the trajectory's."""

    path: Spline
    arrival: Array
    """Its velocity at the first point."""
    corner: Corners | None = None
    """Where a straight one leaves the present motion, if that is rounded."""
    load: float = 0.0
    """The largest on the way, as `Effort` defines it."""


def lead_in(
    arm: Arm, trajectory: Trajectory, now: float, state: Array, gentle: Gentle
) -> LeadIn | None:
    """The way from `state` at the trajectory's time `now`, if the arm can make it in time."""
    lead, joints = trajectory.times.item(0) - now, trajectory.joints
    found = None
    if trajectory.orders[0] == LINEAR and lead > 0:
        found = _straight(trajectory, now, state) or _rounded(trajectory, now, state)
    elif lead > SHORTEST:  # A shorter curve would turn a stream's jitter into spikes of torque.
        found = _curved(trajectory, now, state)
    if not found:
        return None
    states = found.path.along_segments(_CHECKS)[-1]
    q, speed = states[:, 0], np.abs(states[:, 1])
    room = _SWING + (state[1] ** 2 + trajectory.states[0, 1] ** 2) / gentle.acceleration
    low, high = np.minimum(state[0], q[-1]), np.maximum(state[0], q[-1])
    low = np.maximum(low - room, np.minimum(arm.lower[joints], low))
    high = np.minimum(high + room, np.maximum(arm.upper[joints], high))
    if not np.all((q > low - 1e-3) & (q < high + 1e-3)):
        return None
    if not np.all(speed <= 1.05 * arm.velocity_limit[joints]):
        return None
    load = float(trajectory.effort.loads(states[::2]).max())
    return found._replace(load=load) if load <= 1 else None


def _curved(trajectory: Trajectory, now: float, state: Array) -> LeadIn:
    first, order = trajectory.states[0], int(trajectory.orders[0])
    return LeadIn(Spline.between(now, state, trajectory.times.item(0), first, order), first[1])


def _straight(trajectory: Trajectory, now: float, state: Array) -> LeadIn | None:
    """A line, if the steps of the velocity at both its ends are small."""
    (q, v, _), due, first = state, trajectory.times.item(0), trajectory.states[0]
    slope = (first[0] - q) / (due - now)
    if _time_for_corners(trajectory, q, v, slope) > SHARP:
        return None
    return LeadIn(Spline.between(now, state, due, first, LINEAR), slope)


def _rounded(trajectory: Trajectory, now: float, state: Array) -> LeadIn | None:
    """Goes on as before for half a corner, and then straight, if there is time for both corners."""
    (q, v, _), due, target = state, trajectory.times.item(0), trajectory.states[0, 0]
    width = SHORTEST
    for _ in range(_TRIES):
        if 1.5 * width > due - now:
            break
        turn, there = now + width / 2, q + v * (width / 2)
        slope = (target - there) / (due - turn)
        needed = _time_for_corners(trajectory, q, v, slope)
        if needed <= width:
            points = np.zeros((3, 3, len(q)))
            points[:, 0] = q, there, target
            path = Spline(np.array((now, turn, due)), points, np.full(3, LINEAR))
            return LeadIn(path, slope, Corners(np.array([turn]), (slope - v)[None], width))
        width = 1.2 * needed  # A later turn makes the line steeper.
    return None


def _time_for_corners(trajectory: Trajectory, q: Array, v: Array, slope: Array) -> float:
    """The time that the harder corner takes: from (q, v) onto a line, or from that to the plan."""
    positions = np.array((q, trajectory.states[0, 0]))
    steps = np.array((slope - v, trajectory.departure - slope))
    return trajectory.effort.time_for(positions, steps)
