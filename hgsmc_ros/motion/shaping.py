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
    """Its points, with derivatives where they have none. Straight lines would jolt."""
    times, given = trajectory.times, trajectory.states
    found = np.zeros_like(given)
    found[:, 0] = q = given[:, 0]
    if len(times) > 2 and np.median(np.diff(times)) <= _SAMPLED:
        curve = CubicSpline(times, q, bc_type="natural")
        found[:, 1], found[:, 2] = curve(times, 1), curve(times, 2)
        still = (np.diff(q, axis=0, prepend=np.nan) == 0) & (np.diff(q, axis=0, append=np.nan) == 0)
        found[:, 1:] *= ~still[:, None]
    elif len(times) > 2:
        found[1:-1, 1:] = _without_overshoot(times, q)
    return [
        Waypoint(t, *(own[: order + 1] if order else made))
        for t, own, made, order in zip(times.tolist(), given, found, trajectory.orders, strict=True)
    ]


def _without_overshoot(times: Array, q: Array) -> Array:
    """Velocity and acceleration at the inner points, for a curve that goes beyond no two points.

    The velocities are a cubic spline's, cut down after Hyman. Each acceleration is the lesser of
    those that the cubics on its two sides would have, or none where these differ in sign.
    """
    spans = np.diff(times)[:, None]
    slopes, v = np.diff(q, axis=0) / spans, CubicSpline(times, q, bc_type="clamped")(times, 1)
    v[1:-1] = _least(v[1:-1], 2 * _least(slopes[:-1], slopes[1:]))
    at_start = (6 * slopes - 4 * v[:-1] - 2 * v[1:]) / spans
    at_end = (2 * v[:-1] + 4 * v[1:] - 6 * slopes) / spans
    return np.stack((v[1:-1], _least(at_end[:-1], at_start[1:])), axis=1)


def _least(one: Array, other: Array) -> Array:
    return np.where(np.abs(one) < np.abs(other), one, other) * (one * other > 0)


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
        places = np.linspace(0, len(times) - 1, 5000 + 4 * len(times))
        fine = np.interp(places, np.arange(len(times)), times)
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
