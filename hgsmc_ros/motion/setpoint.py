"""Streamed setpoints: each one is chased gently, and only until it expires."""

from collections.abc import Sequence

import numpy as np

from hgsmc_ros.arrays import Array, Motion, Values
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Blend, Gentle
from hgsmc_ros.motion.trajectory import Trajectory, TrajectorySettings, Waypoint


class Setpoint:
    """A position, and perhaps a velocity, checked like a trajectory of one point."""

    def __init__(
        self,
        arm: Arm,
        names: Sequence[str],
        position: Values,
        velocity: Values,
        partial: bool,
        poses: Sequence[Array] = (),
    ) -> None:
        settings = TrajectorySettings(allow_partial_joints_goal=partial)
        checked = Trajectory(arm, names, [Waypoint(0.0, position, velocity)], settings, poses)
        self.joints, self.state = checked.joints, checked.states[0]


class Chase:
    """The reference that blends from the `present` motion into a setpoint's own."""

    def __init__(
        self, arm: Arm, setpoint: Setpoint, now: float, present: Motion, gentle: Gentle
    ) -> None:
        self._now = now
        here = np.array(present)
        self._target: Array = here * [[1], [0], [0]]
        self._target[:, setpoint.joints] = setpoint.state
        offset = here - self._target
        offset[0] = arm.difference(here[0], self._target[0])
        self._blend = Blend(now, offset, gentle)

    def __call__(self, t: float) -> Motion:
        state = self._target.copy()
        state[0] += state[1] * (t - self._now)
        state = self._blend.onto(state, t)
        return state[0], state[1], state[2]
