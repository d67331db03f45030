"""Whether the joints have the torque for a trajectory, once its corners are rounded."""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Index
from hgsmc_ros.motion.blend import SHORTEST
from hgsmc_ros.motion.corners import SHARP, Corners
from hgsmc_ros.motion.effort import BRISK, Effort
from hgsmc_ros.motion.spline import Spline

_LOOKS = 4000
"""The arm's model is asked about this many samples at most, however long the trajectory is."""
_GLANCE = 0.02
"""And about no more than one in this time, s."""
_SHARPEST = 20
"""So many of the sharpest corners decide how widely all are rounded."""
_SAMPLED = 0.101
"""Points this close together, s, are samples of a smooth motion."""
_WIDENINGS = 1, 2, 4
_CUT_TURNING, _CUT_SLIDING = 0.05, 0.01
"""By how much a rounded corner may miss its point, rad and m."""
_NO_STEP = 1e-6
"""A smaller step of the velocity is no corner, rad/s."""
_SLIVER = 1e-3
"""Planners that resample a motion can leave a last segment shorter than this, s."""


class Feasibility(NamedTuple):
    """What `assess` found."""

    corners: Corners | None = None
    """Their rounding, if they need it. The first is that of a start from rest."""
    load: float = 0.0
    """The largest on the way, as `Effort` defines it."""
    problem: str = ""
    """Why the arm cannot follow, if it cannot."""
    point: int = 0
    """The index of the point at which, or on the way to which, that is so."""


def assess(
    effort: Effort, joints: list[int], times: Array, spline: Spline, ends: Array
) -> Feasibility:
    """Rounds the corners of a `spline` through points at `times`, and checks its torque.

    `ends` are the velocities that the first and the last point give, or zero.
    """
    spans = np.diff(times)
    count = np.clip(min(spans.max() / _GLANCE, _LOOKS / len(spans)), 5, 65)
    shares = np.linspace(0, 1, int(count) | 1)
    states = spline.along_segments(shares)
    if spans[-1] < _SLIVER < spans[:-1].min(initial=math.inf) and len(spans) > 1:
        states[-1, :, 2] = 0  # The planner's rounding bends it sharply, but moves nothing.
    positions = np.vstack((states[:, 0, 0], states[-1, -1, 0]))
    steps = np.vstack((states[:, 0, 1], ends[1])) - np.vstack((ends[0], states[:, -1, 1]))
    t = (times[:-1, None] + spans[:, None] * shares).ravel()
    samples = _Samples(effort, t, states.reshape(len(t), 3, -1), len(shares))
    if np.abs(steps).max() < _NO_STEP:
        return samples.judge(None)

    heaviest = np.argsort(effort.rough_loads(steps))[-_SHARPEST:]
    sharpest = np.append(heaviest, np.argmax(np.abs(steps), axis=0))
    needed = effort.time_for(positions[sharpest], steps[sharpest])
    width = _width(needed, float(np.median(spans)))
    allowed = np.where(effort.arm.prismatic[joints], _CUT_SLIDING, _CUT_TURNING)
    found = None
    for widening in _WIDENINGS:  # Corners that are close together add up.
        corners = Corners(times, steps, width * widening)
        cuts = np.abs(corners.cuts(times[1:-1]))
        if (cuts > allowed).any():
            point, joint = np.unravel_index(np.argmax(cuts / allowed), cuts.shape)
            problem = (
                f"{effort.arm.joints[joints[joint]]} turns too sharply for the arm's torque, and "
                f"would miss it by {cuts[point, joint]:.2g}; give the motion more time"
            )
            return found or Feasibility(corners, math.inf, problem, int(point) + 1)
        if not (found := samples.judge(corners)).problem:
            break
    assert found
    return found._replace(corners=None) if needed <= SHARP and found.load <= BRISK else found


def _width(needed: float, spacing: float) -> float:
    """The time over which each corner is spread, between points that are `spacing` apart."""
    if spacing > _SAMPLED:
        return max(needed, SHORTEST)
    # A whole number of intervals, or the acceleration would pulse with each point.
    return spacing * math.ceil(max(needed, _GLANCE) / spacing - 1e-6)


class _Samples(NamedTuple):
    """A trajectory's `states` at the times `t`, of which each segment has `per_segment`."""

    effort: Effort
    t: Array
    states: Array
    per_segment: int

    def judge(self, corners: Corners | None) -> Feasibility:
        """The largest load with these `corners`, and the problem if that is too much."""
        effort, accelerations = self.effort, self.states[:, 2]
        if corners:
            accelerations = accelerations + corners.accelerations(self.t)
        picked = self._hardest(accelerations)
        states = self.states[picked]
        states[:, 2] = accelerations[picked]
        loads = effort.loads(states)
        sample, joint = np.unravel_index(np.argmax(loads), loads.shape)
        if (load := float(loads[sample, joint])) <= 1:
            return Feasibility(corners, load)
        problem = _explain(effort, states[sample], int(joint))
        return Feasibility(corners, load, problem, int(picked[sample]) // self.per_segment + 1)

    def _hardest(self, accelerations: Array) -> Index:
        """The sample that accelerates hardest in each stretch of time."""
        stretch = max(_GLANCE, (self.t[-1] - self.t[0]) / _LOOKS)
        stretches = np.floor(self.t / stretch)
        order = np.lexsort((self.effort.rough_loads(accelerations), stretches))
        return order[np.diff(stretches[order], append=np.inf) > 0]


def _explain(effort: Effort, state: Array, joint: int) -> str:
    """What takes a joint's torque in a `state` that overloads it."""
    arm, coasting = effort.arm, state * [[1], [1], [0]]
    (holding, _), (moving, unaccelerated) = (
        torques[:, joint] for torques in effort.torques(np.array((state, coasting)))
    )
    name, limit = arm.joints[joint], arm.effort_limit[joint]
    unit = "N" if arm.prismatic[joint] else "N m"
    if abs(holding) >= limit:
        return (
            f"{name} needs {abs(holding):.3g} {unit} for the weight alone, over its effort limit "
            f"of {limit:g}"
        )
    cause = "acceleration" if abs(moving - unaccelerated) > abs(unaccelerated) else "speed"
    needed = max(abs(holding + moving), abs(moving))
    return (
        f"{name} needs {needed:.3g} {unit} for the {cause} on the way to it, over max_effort_share "
        f"({effort.usable:g}) of its effort limit of {limit:g}; give the motion more time"
    )
