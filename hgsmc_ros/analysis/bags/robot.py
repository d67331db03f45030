"""Working out which arm, and which of its joints, a bag is about."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm, NoInertiaError
from hgsmc_ros.model.drives import UNKNOWN_LIMIT
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.model.source import Source
from hgsmc_ros.model.urdf import Description
from hgsmc_ros.parameters.section import spread_or

_NO_ROTOR = 1e-9
"""Keeps the inertia of a joint that moves only a point mass from being zero, kg m²."""


class Robot:
    """A URDF with settings, not yet cut down to the joints that a bag has."""

    def __init__(self, settings: ArmSettings) -> None:
        self._settings = settings
        source = Source.of(settings)
        self._urdf = Description(source.text, source.name)
        self._urdf.check_choice(settings.joints)
        free = self._urdf.arm_joints()
        self.movable = [name for name in self._urdf.joints if name in free]
        self.joints = list(settings.joints) or self.movable

    def arm(self, recorded: Sequence[str]) -> Arm:
        """The model of the joints that are also in `recorded`."""
        settings, shared = self._settings, [joint for joint in self.joints if joint in recorded]
        if not shared:
            raise InputError(
                f"{self._urdf.source} shares no joint with the bag: it has "
                f"{', '.join(self.joints)}; the bag has {', '.join(recorded)}"
            )
        if settings.effort_limit is None:
            limits = np.array([self._urdf.joints[joint].effort for joint in shared])
            usable = (limits > 0) & np.isfinite(limits)
            settings = replace(settings, effort_limit=np.where(usable, limits, UNKNOWN_LIMIT))
        joints = self._urdf.joints
        if stuck := [joint for joint in shared if joints[joint].lower == joints[joint].upper]:
            settings = replace(settings, unlimited_joints=(*settings.unlimited_joints, *stuck))
        try:
            return Arm(replace(settings, joints=shared))
        except NoInertiaError:  # It cannot be controlled or simulated so, but it can be measured.
            rotors = np.maximum(spread_or(settings.armature, 0.0, len(shared)), _NO_ROTOR)
            return Arm(replace(settings, joints=shared, armature=rotors))
