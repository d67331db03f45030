"""What a running controller says of itself on `~/settings`, for its watchdog and for bags.

The text is a ROS parameter file. It holds the URDF and the derived gains, so it stands alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.ros_yaml import read_document, write_document
from hgsmc_ros.supervision.settings import ControllerSettings

_OURS, _RECEIVER = "/**/hgsmc_controller", "/command_receiver"


class Announcement(NamedTuple):
    """A controller's settings, and the joint order that the receiver of its commands expects."""

    settings: ControllerSettings
    command_joints: Sequence[str]

    def to_text(self, arm: Arm) -> str:
        """The parameter file."""
        model = {"urdf": "", "xacro_args": (), "robot_description": arm.urdf, "joints": arm.joints}
        values = self.settings.updated(model).values()
        return write_document({_OURS: values, _RECEIVER: {"joints": tuple(self.command_joints)}})

    @classmethod
    def from_text(cls, text: str, source: str) -> "Announcement":
        """Read the parameter file, or raise InputError."""
        entries = read_document(text, source)
        ours = {entry.name: entry.value for entry in entries if entry.node == _OURS}
        order = next((entry.value for entry in entries if entry.node == _RECEIVER), ())
        return cls(ControllerSettings().updated(ours), order)
