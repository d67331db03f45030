"""How much of the joints' torque a motion takes, by the arm's model."""

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.tuning import safe_speed
from hgsmc_ros.model.arm import Arm

BRISK = 0.5
"""The largest load of a change of speed that nobody planned in detail, such as at a corner."""
_QUICKEST = 0.04
"""The least time for such a change by `safe_speed`, s. On a light joint the feedback would
answer a quicker one with more torque than its inertia takes."""


class Effort:
    """The torques for motions of some `joints`, while the others stand at `pose`.

    The `usable` share of each effort limit is for the weight and the motion, and the rest for the
    correction. A *load* is the torque of a motion over what the weight leaves of that share, so a
    load of 1 is the most that can be followed. `states` have shape (samples, 3, len(joints)):
    position, velocity and acceleration. Results have a column for each joint of the whole arm.
    """

    def __init__(self, arm: Arm, joints: list[int], pose: Array, usable: float) -> None:
        self.arm = arm.copy()
        """A copy, since the control loop uses the original in another thread."""
        self._joints, self._pose, self.usable = joints, pose, usable

    def torques(self, states: Array) -> tuple[Array, Array]:
        """The torques that hold the arm still, and those that the motion adds, N m."""
        arm = self.arm
        whole = np.zeros((len(states), 3, arm.n))
        whole[:, 0] = self._pose
        whole[:, :, self._joints] = states
        weight = np.array([arm.gravity(q) for q in whole[:, 0]])
        total = np.array([arm.rigid_body_torque(q, v, a) for q, v, a in whole])
        return weight + arm.offset, total - weight + arm.friction(whole[:, 1])

    def loads(self, states: Array) -> Array:
        """The load of each joint in each state. It is huge where the arm cannot even stand."""
        holding, moving = self.torques(states)
        overweight = np.abs(holding) >= self.arm.effort_limit
        return np.where(overweight, 1e6, np.abs(moving) / self._spare(holding, np.sign(moving)))

    def rough_loads(self, accelerations: Array) -> Array:
        """One number for each row, to pick cheaply the samples that deserve a proper look."""
        inertia = self.arm.mass_matrix(self._pose)[self._joints] / self.arm.effort_limit
        return np.asarray(np.abs(accelerations @ inertia).max(axis=1))

    def time_for(self, positions: Array, steps: Array) -> float:
        """The time in which each of these steps of the velocity can be made briskly, s."""
        holding, impulse = self.torques(np.stack((positions, 0 * steps, steps), axis=1))
        by_torque = np.max(np.abs(impulse) / self._spare(holding, np.sign(impulse))) / BRISK
        by_speed = _QUICKEST * np.max(np.abs(steps) / safe_speed(self.arm)[self._joints])
        return float(max(by_torque, by_speed))

    def affordable(self, q: Array, acceleration: Array) -> float:
        """How many times `acceleration` all joints can have at once in the whole arm's pose `q`."""
        mass, _, weight = self.arm.terms(q, 0 * q)
        holding = weight + self.arm.offset
        return float(np.min(self._spare(holding, np.sign(holding)) / (np.abs(mass) @ acceleration)))

    def _spare(self, holding: Array, direction: Array) -> Array:
        """The torque that is left in a `direction` beside that for `holding`."""
        limit = self.arm.effort_limit
        usable = self.usable * limit
        # A joint that needs most of its torque to stand may still move, slowly.
        most = np.maximum(usable, (limit + np.abs(holding)) / 2)
        # Where the hardware bears the weight, the command alone must be within the limit too.
        return np.asarray(np.clip(most - direction * holding, 1e-3 * limit, usable))
