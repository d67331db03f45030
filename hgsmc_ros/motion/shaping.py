"""Making a motion that an arm can follow out of bare poses."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.trajectory import Plan, Trajectory, Waypoint

_SAMPLED = 0.05
"""Points this close together, s, are samples of a motion that need not start or end at rest."""
_PEAK_SPEED, _PEAK_ACCELERATION = 15 / 8, 10 / math.sqrt(3)
"""Of a quintic from rest to rest, over a unit of distance and of time."""
_SHORTEST = 0.5


def smoothed(trajectory: Trajectory) -> list[Waypoint]:
    """Its points, with velocities where they have none. Straight lines would jolt at each point.

    They are a cubic spline's, cut down where the curve would go beyond two points (Hyman's filter).
    """
    times, states, given = trajectory.times, trajectory.states, trajectory.orders
    q, v = states[:, 0], np.zeros_like(states[:, 0])
    if len(times) > 2:
        sampled = np.median(np.diff(times)) <= _SAMPLED
        v = CubicSpline(times, q, bc_type="natural" if sampled else "clamped")(times, 1)
        slopes = np.diff(q, axis=0) / np.diff(times)[:, None]
        before, after = np.vstack((slopes[:1], slopes)), np.vstack((slopes, slopes[-1:]))
        most = 3 * np.minimum(np.abs(before), np.abs(after))
        turns = (before * after < 0) & sampled  # A sampled curve may well turn between points.
        v = np.where(turns, v, np.clip(v, -most, most) * ((v * before > 0) & (v * after > 0)))
    return [
        Waypoint(t, *(state[: order + 1] if order else (state[0], speed)))
        for t, state, order, speed in zip(times.tolist(), states, given, v, strict=True)
    ]


class Paced(NamedTuple):
    """A plan from where the arm is."""

    plan: Plan
    lead_in: float
    """The time that it takes to the first point, s."""
    slowed_by: float


def paced(arm: Arm, trajectory: Trajectory, here: Array, gentle: Gentle, most: int) -> Paced:
    """Goes to the first point gently, and slows the rest to that speed. It has `most` points."""
    joints, times, states = trajectory.joints, trajectory.times, trajectory.states
    gentle, first = gentle.of(joints), here.copy()
    first[joints] = states[0, 0]
    way = arm.difference(first, here)[joints]
    slower = 1.0
    if trajectory.spline:
        fine = np.interp(np.arange(8 * len(times) - 7) / 8, np.arange(len(times)), times)
        speeds = np.abs(np.diff(trajectory.spline.positions(fine), axis=0)) / np.diff(fine)[:, None]
        slower = max(float(np.max(speeds / gentle.speed)), 1.0)
    by_speed = np.max(_PEAK_SPEED * np.abs(way) / gentle.speed)
    by_acceleration = np.sqrt(np.max(_PEAK_ACCELERATION * np.abs(way) / gentle.acceleration))
    lead_in = float(max(by_speed, by_acceleration, _SHORTEST, times[0] * slower))

    rows = np.unique(np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int))
    scale = slower ** -np.arange(3.0)[:, None]
    points = [
        Waypoint(lead_in + (times[i] - times[0]) * slower, *(states[i] * scale)[: order + 1])
        for i, order in zip(rows, trajectory.orders[rows], strict=True)
    ]
    if len(points[0].accelerations) == 0:  # So that the way there starts without a jolt.
        points[0] = points[0]._replace(accelerations=np.zeros(len(joints)))
    return Paced(Plan(trajectory.names, points), lead_in, slower)
