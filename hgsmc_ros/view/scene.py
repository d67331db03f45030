"""The arm in 3D, with its reference beside it."""

from typing import Any

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.skeleton import Skeleton
from hgsmc_ros.view.shapes import Looks

_ARM, _REFERENCE = (0, 114, 178), (220, 38, 127)
_UNSEEN = 2e-4
"""A smaller change is not worth drawing, rad."""


class Scene:
    """Meshes where there are any, and the skeleton unless all are there."""

    def __init__(self, server: Any, arm: Arm, looks: Looks) -> None:
        scene, skeleton = server.scene, Skeleton(arm)
        bones = skeleton.points(arm.middle)[np.array(skeleton.bones)]
        reach = max(np.linalg.norm(np.diff(bones, axis=1), axis=2).sum(), 0.1)
        server.initial_camera.position = reach * np.array([1.1, -0.9, 0.75])
        server.initial_camera.look_at = reach * np.array([0.1, 0.1, 0.15])
        scene.configure_environment_map(None)  # It, and shadows, double the cost of a picture.
        scene.configure_default_lights(cast_shadow=False)
        scene.add_light_ambient("/light", intensity=1.2)
        scene.add_grid("/floor", 2 * reach, 2 * reach, cell_size=0.1, section_size=0.5)

        self._server = server
        self._arm, self._reference = (
            _Figure(scene, skeleton, arm, x) for x in ("arm", "reference")
        )
        self._reference.add_bones(_REFERENCE, reach / 80)
        if looks.missing or not looks.shapes:
            self._arm.add_bones(_ARM, reach / 30)
        links = {f.name: f for f in arm.model.frames if f.type == pin.FrameType.BODY}
        for i, shape in enumerate(shape for shape in looks.shapes if shape.link in links):
            link = links[shape.link]
            vertices = shape.vertices @ link.placement.rotation.T + link.placement.translation
            name = f"/arm/joint{link.parentJoint}/shape{i}"
            scene.add_mesh_simple(
                name, vertices, shape.faces, color=shape.colour, flat_shading=True
            )

    def show(self, q: Array, q_ref: Array) -> None:
        """Move the arm and its reference. One that is not finite is hidden."""
        with self._server.atomic():
            self._arm.move(q)
            self._reference.move(q_ref)


class _Figure:
    """A frame for each joint, which carries whatever is named below it."""

    def __init__(self, scene: Any, skeleton: Skeleton, arm: Arm, name: str) -> None:
        self._scene, self._skeleton, self._shown = scene, skeleton, np.full(arm.n, np.inf)
        self._root = scene.add_frame(f"/{name}", show_axes=False, visible=False)
        names = (f"/{name}/joint{i}" for i in range(arm.model.njoints))
        self._frames = [scene.add_frame(each, show_axes=False) for each in names]

    def add_bones(self, colour: tuple[int, int, int], thickness: float) -> None:
        for joint, frame in enumerate(self._frames):
            bones = self._skeleton.bones_of(joint)
            self._scene.add_line_segments(f"{frame.name}/bones", bones, colour, thickness=thickness)

    def move(self, q: Array) -> None:
        self._root.visible = known = bool(np.isfinite(q).all())
        if known and np.abs(q - self._shown).max() > _UNSEEN:
            self._shown = q
            for frame, placement in zip(self._frames, self._skeleton.frames(q), strict=True):
                frame.wxyz = np.roll(pin.Quaternion(placement.rotation).coeffs(), 1)
                frame.position = placement.translation
