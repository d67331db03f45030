"""What can be said about an arm besides its URDF."""

from collections.abc import Sequence
from dataclasses import dataclass

from hgsmc_ros.arrays import PerJoint, Values
from hgsmc_ros.parameters.kinds import NOT_NEGATIVE, POSITIVE, EachJoint, Many, Text, Triple
from hgsmc_ros.parameters.section import Section, group, parameter


@dataclass(frozen=True)
class Payload(Section):
    """A point mass fixed to a link."""

    mass: float = parameter(0.0, NOT_NEGATIVE, "Mass of the payload, kg.")
    com: Values = parameter((0.0, 0.0, 0.0), Triple(), "Its centre in the link's frame, m.")
    link: str = parameter("", Text(), "The link that carries it. Empty: the last moving link.")


@dataclass(frozen=True)
class ArmSettings(Section):
    """The arm's model. For a prismatic joint read m for rad, N for N m and kg for kg m²."""

    urdf: str = parameter(
        "",
        Text(),
        "Path or `package://` address of a URDF or xacro file. Empty: `robot_description`.",
    )
    robot_description: str = parameter(
        "", Text(), "The URDF as text. Empty: the controller waits for the topic of this name."
    )
    xacro_args: Sequence[str] = parameter((), Many(), "Arguments for xacro, each `name:=value`.")
    joints: Sequence[str] = parameter(
        (), Many(), "Controlled joints, in command order. Empty: all but mimic joints and grippers."
    )
    locked_positions: Sequence[str] = parameter(
        (), Many(), "Where other joints are locked, each `joint:=position`. Otherwise nearest to 0."
    )
    effort_limit: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Largest torque, N m. Default: the URDF's `<limit effort>`."
    )
    armature: PerJoint | None = parameter(
        None, EachJoint(NOT_NEGATIVE), "Rotor inertia seen at the joint, kg m². Default: none."
    )
    viscous_friction: PerJoint | None = parameter(
        None, EachJoint(NOT_NEGATIVE), "N m s/rad. Default: the URDF's `<dynamics damping>`."
    )
    coulomb_friction: PerJoint | None = parameter(
        None, EachJoint(NOT_NEGATIVE), "N m. Default: the URDF's `<dynamics friction>`."
    )
    friction_speed: float = parameter(
        0.05, POSITIVE, "Coulomb friction is smoothed as tanh(v / friction_speed), rad/s."
    )
    torque_offset: PerJoint = parameter(0.0, EachJoint(), "Constant torque the joint needs, N m.")
    mount_rpy: Values = parameter(
        (0.0, 0.0, 0.0), Triple(), "Roll, pitch and yaw of the URDF's root in a z-up world, rad."
    )
    payload: Payload = group(Payload)

    @property
    def has_model(self) -> bool:
        """Whether a URDF is given, as a file or as text."""
        return bool(self.urdf or self.robot_description)
