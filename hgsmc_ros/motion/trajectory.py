"""Checking a joint trajectory before the arm is asked to follow it."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgsmc_ros.arrays import Array, Mask, Values, shortest_angle
from hgsmc_ros.errors import InputError, suggestion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.effort import Effort
from hgsmc_ros.motion.feasibility import Feasibility, assess
from hgsmc_ros.motion.spline import CUBIC, LINEAR, QUINTIC, Spline
from hgsmc_ros.parameters.kinds import Flag, Number, Whole
from hgsmc_ros.parameters.section import Section, parameter

AT_REST = 1e-3
"""An end velocity below this is a planner's rounding, rad/s."""
EFFORT_SHARE = 0.8
"""Of each effort limit. The rest is for the correction, which bears what the model lacks."""
_DENSE = 0.02
"""Points this close together, s, describe a motion by their positions alone."""
_POSITION_SLACK, _CURVE_SLACK, _SPEED_SLACK = 1e-4, 1e-2, 1.05
"""Planners work right up to a limit, and round."""
_NOISE = 1e-3
"""By how much two readings of a joint at rest may differ, rad."""
_SAME = 1e-6
"""Positions and velocities closer than this are equal."""
_SAME_ANGLE = 0.1
"""A plan that starts this close to a continuous joint's angle starts where the joint is, rad."""


class Waypoint(NamedTuple):
    """One point of a trajectory. Velocities and accelerations may be empty."""

    time: float
    positions: Values
    velocities: Values = ()
    accelerations: Values = ()
    effort: Values = ()
    """Checked and not used: the controller works the torque out itself."""


class Plan(NamedTuple):
    """Waypoints that have not been checked yet."""

    names: list[str]
    points: list[Waypoint]


@dataclass(frozen=True)
class TrajectorySettings(Section):
    """Which trajectories are accepted."""

    allow_partial_joints_goal: bool = parameter(
        False, Flag(), "Accept a trajectory for some of the joints; the others hold."
    )
    allow_nonzero_velocity_at_trajectory_end: bool = parameter(
        True, Flag(), "Accept a moving end: the arm brakes and returns to the last point."
    )
    max_trajectory_points: int = parameter(
        20_000, Whole(Number(least=1)), "Longer trajectories are refused."
    )
    max_effort_share: float = parameter(
        EFFORT_SHARE,
        Number(least=0.3, most=1),
        "The share of each effort limit that a trajectory may need, by the model.",
    )


def joint_indices(names: Sequence[str], arm: Arm, partial: bool) -> list[int]:
    """Where each of a message's joints stands in the arm."""
    if not names:
        raise InputError("it names no joints")
    for name in names:
        if name not in arm.joints:
            hint = suggestion(name, arm.joints)
            raise InputError(f"joint '{name}'{hint} is not one of {', '.join(arm.joints)}")
        if names.count(name) > 1:
            raise InputError(f"joint '{name}' is named twice")
    if len(names) < arm.n and not partial:
        missing = ", ".join(name for name in arm.joints if name not in names)
        raise InputError(f"it leaves out {missing}; set allow_partial_joints_goal to accept that")
    return [arm.joints.index(name) for name in names]


class Trajectory:
    """Waypoints that the arm can follow, or InputError with the reason why it cannot.

    An arm that stands outside a limit may be sent to points that are no further out. `poses` say
    where it is: as measured, and by its reference. Without them a plan from time zero is taken to
    start where the arm is, which `check_start` verifies. The torque is left to `check_torque`,
    since the pieces of a stream need not pass that.
    """

    def __init__(
        self,
        arm: Arm,
        names: Sequence[str],
        points: Sequence[Waypoint],
        settings: TrajectorySettings | None = None,
        poses: Sequence[Array] = (),
    ) -> None:
        settings = settings or TrajectorySettings()
        self._arm, self._pose = arm, poses[-1] if len(poses) else arm.middle
        self._effort_share = settings.max_effort_share
        self.names = list(names)
        self.joints = joint_indices(self.names, arm, settings.allow_partial_joints_goal)
        check_size(len(points), settings)
        self.times, self.states, self.orders = stack(points, len(names))
        self._numbers = np.arange(len(points))
        """Where each point stood in the message."""

        self._refuse(~np.isfinite(self.states).all(axis=1), "a value of {joint} is not finite")
        self._refuse(~np.isfinite(self.times)[:, None], "time_from_start is not finite")
        self._refuse((self.times < 0)[:, None], "time_from_start is negative")
        keep = without_repeats(self.times, self.states)
        self.times, self.states = self.times[keep], self.states[keep]
        self.orders, self._numbers = self.orders[keep], self._numbers[keep]
        late = np.diff(self.times, prepend=-1) <= 0
        self._refuse(late[:, None], "time_from_start does not increase")
        starts = [pose[self.joints] for pose in poses]
        if not starts and self._has_start:
            starts = [self.states[0, 0]]
        lower, upper = self._range(arm, starts)
        self._check_range(arm, self.states[:, 0], lower, upper)
        # Noise in a reading must not let one plan after another creep further out.
        floor = np.where(lower < arm.lower[self.joints], lower, -np.inf)
        ceiling = np.where(upper > arm.upper[self.joints], upper, np.inf)
        self.states[:, 0] = np.clip(self.states[:, 0], floor, ceiling)
        self._check_speed(arm)
        if np.abs(self.states[-1, 1]).max() < AT_REST:
            self.states[-1, 1] = 0
        elif not settings.allow_nonzero_velocity_at_trajectory_end:
            raise InputError("it ends moving, and allow_nonzero_velocity_at_trajectory_end is off")
        self._calm_derivatives()
        self.spline = Spline(self.times, self.states, self.orders) if len(self.times) > 1 else None
        self._check_curve(lower, upper)

    def check_start(self, arm: Arm, poses: Sequence[Array]) -> None:
        """Raise InputError unless the first point makes sense from one of the arm's `poses`.

        On a continuous joint a position within one turn of zero is an angle, and is reached the
        short way. A larger one counts turns, and the short way would leave some of them out.
        """
        first, starts = self.states[:1, 0], [pose[self.joints] for pose in poses]
        self._check_range(arm, first, *self._range(arm, starts))
        gaps = first - np.array(starts)
        skips = arm.continuous[self.joints] & (np.abs(first) > math.tau + _NOISE)
        skips &= (np.abs(gaps) > math.pi).all(axis=0)
        if self._has_start:
            skips &= (np.abs(shortest_angle(gaps)) > _SAME_ANGLE).all(axis=0)
        self._refuse(
            skips,
            "the continuous joint {joint} is {value:.4g} rad from it, and would go only the short "
            "way; to make turns, begin with a point at time 0 where the joint is",
            np.abs(gaps).min(axis=0, keepdims=True),
        )

    def check_torque(self) -> None:
        """Raise InputError if the joints lack the torque to go from the first point to the last."""
        if (found := self.feasibility).problem:
            raise InputError(f"point {self._numbers[found.point]}: {found.problem}")

    @cached_property
    def effort(self) -> Effort:
        """The torques for motions of its joints."""
        return Effort(self._arm, self.joints, self._pose, self._effort_share)

    @cached_property
    def feasibility(self) -> Feasibility:
        """How its corners are rounded, and how much torque it then takes."""
        effort = self.effort  # Built now, since the control loop needs it even for a single point.
        if self.spline is None:
            return Feasibility()
        return assess(effort, self.joints, self.times, self.spline, self.states[[0, -1], 1])

    @property
    def departure(self) -> Array:
        """The velocity with which it leaves its first point."""
        return self.spline(self.times.item(0))[1] if self.spline else self.states[0, 1]

    def ending_at(self, velocity: Array) -> "Trajectory":
        """A single point's copy that has this velocity."""
        other = copy.copy(self)
        other.states = self.states.copy()
        other.states[-1, 1] = velocity
        return other

    def position(self, t: float) -> Array:
        """The planned position at `t`; outside the points' times, that of the nearest point."""
        t = min(max(t, self.times[0]), self.times[-1])
        return self.spline(t)[0] if self.spline else self.states[0, 0]

    @property
    def _has_start(self) -> bool:
        """Whether the first point says where the motion starts, and not where it goes."""
        return len(self.times) > 1 and not self.times[0]

    def _range(self, arm: Arm, starts: Sequence[Array]) -> tuple[Array, Array]:
        """The joints' limits, widened to where the arm is if that is outside them."""
        lower, upper = arm.lower[self.joints], arm.upper[self.joints]
        for q in starts:
            lower = np.where(q < lower - _POSITION_SLACK, q, lower)
            upper = np.where(q > upper + _POSITION_SLACK, q, upper)
        return lower, upper

    def _check_range(self, arm: Arm, q: Array, lower: Array, upper: Array) -> None:
        below = np.where(lower < arm.lower[self.joints], _NOISE, _POSITION_SLACK)
        above = np.where(upper > arm.upper[self.joints], _NOISE, _POSITION_SLACK)
        outside = (q < lower - below) | (q > upper + above)
        self._refuse(outside, "{joint} at {value:g} is outside its limits", q)

    def _check_speed(self, arm: Arm) -> None:
        q, v = self.states[:, 0], self.states[:, 1]
        speed = np.abs(v)
        speed[1:] = np.maximum(speed[1:], np.abs(np.diff(q, axis=0)) / np.diff(self.times)[:, None])
        too_fast = speed > _SPEED_SLACK * arm.velocity_limit[self.joints]
        self._refuse(too_fast, "{joint} needs a speed of {value:g}, over its limit", speed)

    def _check_curve(self, lower: Array, upper: Array) -> None:
        """Derivatives can swing the curve out of range between points that lie within it."""
        if self.spline is None:
            return
        for share in (0.2, 0.4, 0.6, 0.8):
            q = self.spline.positions(self.times[:-1] + share * np.diff(self.times))
            inside = (q > lower - _CURVE_SLACK) & (q < upper + _CURVE_SLACK)
            self._refuse(~inside, "after it {joint} swings to {value:g}, outside its limits", q)

    def _calm_derivatives(self) -> None:
        """Work velocities and accelerations out afresh if the given ones would shake the arm.

        Between dense points, derivatives that disagree a little with the positions (as those of a
        filtered recording do) bend the spline into accelerations many times the motion's own, and
        computed torque would apply them.
        """
        times, states = self.times, self.states
        if len(times) < 10 or np.median(np.diff(times)) > _DENSE or not self.orders.all():
            return
        derived = states.copy()
        for row in (1, 2):
            derived[:, row] = np.gradient(derived[:, row - 1], times, axis=0, edge_order=2)
        for end in (0, -1):
            derived[end, 1] *= states[end, 1].any()
        given, calm = (Spline(times, x, self.orders).roughness() for x in (states, derived))
        if given > 2 * calm:
            self.states = derived

    def _refuse(self, wrong: Any, problem: str, values: Array | None = None) -> None:
        for index, joint in np.argwhere(wrong):
            value = None if values is None else values[index, joint]
            reason = problem.format(joint=self.names[joint], value=value)
            raise InputError(f"point {self._numbers[index]}: {reason}")


def stack(points: Sequence[Waypoint], n: int) -> tuple[Array, Array, NDArray[np.int_]]:
    """Times, states and orders as `Spline` takes them. What a point does not give is zero."""
    states, orders = np.zeros((len(points), 3, n)), np.full(len(points), LINEAR)
    for index, point in enumerate(points):
        for field, values in zip(point._fields[1:], point[1:], strict=True):
            if len(values) != n and (len(values) or field == "positions"):
                raise InputError(f"point {index}: {len(values)} {field} for {n} joints")
        if not all(map(math.isfinite, (*point.accelerations, *point.effort))):
            raise InputError(f"point {index}: an acceleration or effort is not finite")
        if len(point.velocities):
            orders[index] = QUINTIC if len(point.accelerations) else CUBIC
        for row in range(orders[index] + 1):
            states[index, row] = point[row + 1]
    return np.array([point.time for point in points], dtype=float), states, orders


def without_repeats(times: Array, states: Array) -> Mask:
    """Keeps one of two points with the same time, position and velocity, as where plans join."""
    same = (np.abs(np.diff(states[:, :2], axis=0)) <= _SAME).all(axis=(1, 2))
    return np.append(True, ~same | (np.diff(times) != 0))


def check_size(points: int, settings: TrajectorySettings) -> None:
    """Refuse a trajectory by its length alone, before any work is spent on it."""
    if not points:
        raise InputError("it has no points")
    if points > settings.max_trajectory_points:
        raise InputError(
            f"it has {points} points, and max_trajectory_points is {settings.max_trajectory_points}"
        )
