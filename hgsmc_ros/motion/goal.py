"""Judging a trajectory while it is followed, as FollowJointTrajectory asks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.stream import LONGEST_PIECE
from hgsmc_ros.motion.trajectory import Trajectory
from hgsmc_ros.parameters.kinds import NOT_NEGATIVE, ByJointName
from hgsmc_ros.parameters.section import Section, parameter

DEFAULT_GOAL_TOLERANCE = 0.01
"""MoveIt refuses to start its next motion from further away than this."""
NEVER_SUCCEED_BEYOND = 0.1
"""What a position tolerance at the goal becomes when the client switches it off."""
LONGEST_TRANSPORT = 0.5
"""A trajectory that ended less than this long ago was only delayed on its way here, s."""


@dataclass(frozen=True)
class Constraints(Section):
    """Tolerances that hold unless a goal brings its own."""

    stopped_velocity_tolerance: float = parameter(
        0.01, NOT_NEGATIVE, "Speed below which the arm has arrived, rad/s; 0 for unchecked."
    )
    goal_time: float = parameter(
        2.0, NOT_NEGATIVE, "How long after the end the arm may take to arrive, s; 0 for no limit."
    )
    by_joint: tuple[tuple[str, float], ...] = parameter(
        (),
        ByJointName(("trajectory", "goal")),
        "Position tolerance on the way (0: unchecked) and at the goal (0: 0.01), rad.",
    )


class JointTolerance(NamedTuple):
    """One joint's tolerance in a goal: positive overrides, 0 keeps the default, -1 is off."""

    name: str
    position: float = 0.0
    velocity: float = 0.0


class Tolerances:
    """The constraints with a goal's own tolerances laid over them."""

    def __init__(
        self,
        arm: Arm,
        constraints: Constraints,
        path: Iterable[JointTolerance] = (),
        goal: Iterable[JointTolerance] = (),
        goal_time: float = 0.0,
    ) -> None:
        named = dict(constraints.by_joint)
        self.path = np.full((2, arm.n), math.inf)
        """Largest position and velocity error on the way."""
        self.path[0] = [named.get(f"{joint}.trajectory") or math.inf for joint in arm.joints]
        self.goal = np.full((2, arm.n), constraints.stopped_velocity_tolerance or math.inf)
        """The same at the end."""
        self.goal[0] = [named.get(f"{j}.goal") or DEFAULT_GOAL_TOLERANCE for j in arm.joints]
        for table, overrides in ((self.path, path), (self.goal, goal)):
            for name, *values in overrides:
                if name not in arm.joints:
                    raise InputError(f"a tolerance names the unknown joint '{name}'")
                for row, value in zip(table, values, strict=True):
                    column = arm.joints.index(name)
                    row[column] = _override(row[column], value, f"a tolerance of {name}")
        self.goal[0, np.isinf(self.goal[0])] = NEVER_SUCCEED_BEYOND
        self.goal_time = _override(constraints.goal_time or math.inf, goal_time, "the goal time")


def _override(default: float, value: float, what: str) -> float:
    if value == -1:
        return math.inf
    if not value >= 0:
        raise InputError(f"{what} is {value:g}; it must be positive, 0 (default) or -1 (off)")
    return value or default


class Outcome(Enum):
    """How a goal ended."""

    SUCCEEDED = auto()
    CANCELLED = auto()
    INTERRUPTED = auto()
    """By another motion, a fault or deactivation."""
    LEFT_PATH = auto()
    MISSED_GOAL = auto()


class Goal:
    """A trajectory to follow, when to start it, and in the end what became of it."""

    def __init__(
        self,
        trajectory: Trajectory,
        tolerances: Tolerances,
        wait: float = 0.0,
        since: float | None = None,
    ) -> None:
        """`wait` is the time until the trajectory's time zero, s. It may be negative.

        It counts from the controller's time `since`, or else from when the goal is taken on.
        Raises InputError if the trajectory is long over, or needs more torque than the arm has.
        A short one that does is accepted, and followed more gently.
        """
        if wait + trajectory.times[-1] < -LONGEST_TRANSPORT:
            raise InputError(f"it ended {-wait - trajectory.times[-1]:.3g} s ago")
        self.trajectory, self.tolerances, self.wait = trajectory, tolerances, wait
        self.since = since
        # Worked out here even for a short one, since the control loop must not wait for that.
        if trajectory.feasibility.problem and not self.is_short:
            trajectory.check_torque()
        self.outcome: Outcome | None = None
        self.reason = ""
        self._watch_path = bool(np.isfinite(tolerances.path).any())

    @property
    def is_short(self) -> bool:
        """Whether so little of it is left to run that it could be part of a stream."""
        return self.trajectory.times.item(-1) + min(self.wait, 0) <= LONGEST_PIECE

    @property
    def failed(self) -> bool:
        """Whether it ended by breaking a tolerance."""
        return self.outcome in (Outcome.LEFT_PATH, Outcome.MISSED_GOAL)

    def finish(self, outcome: Outcome, reason: str = "") -> None:
        """End the goal, unless it has ended already."""
        if self.outcome is None:
            self.reason, self.outcome = reason, outcome

    def needs_judging(self, overtime: float) -> bool:
        """Whether `judge` has anything to check."""
        return self._watch_path or overtime >= 0

    def judge(
        self, overtime: float, errors: Array, joints: tuple[str, ...], cause: str = ""
    ) -> None:
        """Check the position and velocity `errors`, `overtime` s after the reference arrived.

        `cause` says why the arm would be off its path, if that is known.
        """
        tolerances = self.tolerances
        if overtime < 0:
            if not within(errors, tolerances.path):
                excess = _excess(errors, tolerances.path, joints)
                self.finish(Outcome.LEFT_PATH, f"{excess}: {cause}" if cause else excess)
        elif within(errors, tolerances.goal):
            self.finish(Outcome.SUCCEEDED)
        elif overtime > tolerances.goal_time:
            excess = _excess(errors, tolerances.goal, joints)
            self.finish(Outcome.MISSED_GOAL, f"{excess}, {overtime:.3g} s after the end")


def _excess(errors: Array, limits: Array, joints: tuple[str, ...]) -> str:
    row, joint = np.argwhere(~(np.abs(errors) <= limits))[0]
    return (
        f"the {('position', 'velocity')[row]} error of {joints[joint]} is "
        f"{abs(errors[row, joint]):.3g}, over its tolerance of {limits[row, joint]:g}"
    )
