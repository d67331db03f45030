"""An arm as a stick figure: the base, each joint, and the farthest point of each last link."""

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm


class Skeleton:
    """`bones` are pairs of rows in what `points` gives."""

    def __init__(self, arm: Arm) -> None:
        model = arm.model
        self._arm, self._data, parents = arm, model.createData(), list(model.parents)
        self._points = [(joint, np.zeros(3)) for joint in range(model.njoints)]
        self.bones = [(parents[joint], joint) for joint in range(1, model.njoints)]
        for leaf in sorted(set(range(1, model.njoints)) - set(parents)):
            ends = [f.placement.translation for f in model.frames if f.parentJoint == leaf]
            self.bones.append((leaf, len(self._points)))
            tip = max([*ends, 2 * model.inertias[leaf].lever], key=np.linalg.norm)
            self._points.append((leaf, tip))
        self._mount = pin.SE3(pin.rpy.rpyToMatrix(*arm.settings.mount_rpy), np.zeros(3))

    def bones_of(self, joint: int) -> Array:
        """The ends of the bones that start at a joint, in its own frame, with sliders at zero."""
        placements, points = self._arm.model.jointPlacements, self._points
        ends = [
            points[end][1] if points[end][0] == joint else placements[end].translation
            for start, end in self.bones
            if start == joint
        ]
        return np.array([(0 * end, end) for end in ends])

    def frames(self, q: Array) -> list[pin.SE3]:
        """Where the base and each joint are in a z-up world, in Pinocchio's order."""
        pin.forwardKinematics(self._arm.model, self._data, self._arm.in_tree_order(q))
        return [self._mount * placement for placement in self._data.oMi]

    def points(self, q: Array) -> Array:
        """The ends of the bones in that world, m."""
        frames = self.frames(q)
        return np.array([frames[joint].act(point) for joint, point in self._points])
