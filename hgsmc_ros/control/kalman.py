"""The observer's linear algebra: one joint, driven by known accelerations and an unknown one."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_discrete_are

from hgsmc_ros.arrays import Array


def transition(dt: float) -> Array:
    """Carries position, velocity and a constant acceleration forward by `dt`."""
    return np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])


def command_effect(start: float, end: float, edges: Array) -> Array:
    """What each past command adds to position, velocity and disturbance from `start` to `end`.

    Command i acts from ``edges[i + 1]`` to ``edges[i]``. The result has one column for each.
    """
    remaining = end - np.clip(edges, start, end)
    return np.array([np.diff(remaining**2) / 2, np.diff(remaining), np.zeros(len(edges) - 1)])


def correction_gain(dt: float, bandwidth: float, crossover: float) -> Array:
    """The steady-state Kalman gain from position and velocity innovations to the three states.

    `crossover` is the ratio of velocity noise to position noise, in bandwidths: below that
    frequency the positions say more about the velocity than its own measurement does. It is
    infinite when no velocity is measured. The disturbance is a random walk, scaled to put the
    poles near `bandwidth`. With no bandwidth the measurements are taken as they are.
    """
    if bandwidth == 0:
        return np.array([[1, 0], [1 / dt, 0] if math.isinf(crossover) else [0, 1], [0, 0]])
    gain = _unit_gain(round(bandwidth * dt, 9), crossover)
    return gain * [[1, dt], [1 / dt, 1], [dt**-2, 1 / dt]]


@lru_cache(maxsize=4096)
def _unit_gain(bandwidth: float, crossover: float) -> Array:
    """The gain for a unit step."""
    measured = np.eye(3)[: 1 if math.isinf(crossover) else 2]
    noise = np.diag([1, (crossover * bandwidth) ** 2][: len(measured)])
    walk = np.diag([0, 0, bandwidth**6 / (1 + crossover**-2)])
    prior = solve_discrete_are(transition(1).T, measured.T, walk, noise)
    gain = np.zeros((3, 2))
    gain[:, : len(measured)] = (
        prior @ measured.T @ np.linalg.inv(measured @ prior @ measured.T + noise)
    )
    return gain
