"""What can be said about an arm besides its URDF."""

from collections.abc import Sequence
from dataclasses import dataclass

from hgsmc_ros.arrays import PerJoint, Values
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.drives import KINDS, PER_JOINT, RIGID
from hgsmc_ros.parameters.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    EachJoint,
    Many,
    Number,
    Text,
    Triple,
)
from hgsmc_ros.parameters.section import Section, group, parameter

_SIZE = EachJoint(NOT_NEGATIVE)
_LAG = EachJoint(Number(least=0, most=0.1))
_FACTOR = EachJoint(Number(least=1, most=4))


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
    unlimited_joints: Sequence[str] = parameter(
        (), Many(), "Joints whose position limits in the URDF are to be ignored."
    )
    effort_limit: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Largest torque, N m. Default: the URDF's `<limit effort>`."
    )
    armature: PerJoint | None = parameter(
        None, _SIZE, "Rotor inertia seen at the joint, kg m². Not set, or 0: that of `drives`."
    )
    armature_tolerance: PerJoint | None = parameter(
        None, _FACTOR, "By what factor that may be wrong. Default: 1.2 if it is set, otherwise 2."
    )
    viscous_friction: PerJoint | None = parameter(
        None, _SIZE, "N m s/rad. Default: that of `drives`; if `rigid`, `<dynamics damping>`."
    )
    coulomb_friction: PerJoint | None = parameter(
        None, _SIZE, "N m. Default: that of `drives`; if `rigid`, `<dynamics friction>`."
    )
    friction_speed: float = parameter(
        0.05, POSITIVE, "On rigid joints Coulomb friction goes as tanh(v / friction_speed), rad/s."
    )
    torque_offset: PerJoint = parameter(0.0, EachJoint(), "Constant torque the joint needs, N m.")
    mount_rpy: Values = parameter(
        (0.0, 0.0, 0.0), Triple(), "Roll, pitch and yaw of the URDF's root in a z-up world, rad."
    )
    payload: Payload = group(Payload)

    drives: str = parameter(
        RIGID, Text((RIGID, *KINDS)), "The kind of joint drives. No real arm is `rigid`."
    )
    encoder_side: str | None = parameter(
        None, Text(("motor", "link")), "On which side of the spring the reported state is measured."
    )
    joint_stiffness: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Of the spring between rotor and link, N m/rad."
    )
    stiffness_tolerance: PerJoint | None = parameter(
        None, _FACTOR, "By what factor that may be wrong. Default: 1.2 if it is set, otherwise 2."
    )
    joint_damping: PerJoint | None = parameter(
        None, EachJoint(Number(least=0.005, most=2)), "Damping ratio of the two on that spring."
    )
    torque_lag: PerJoint | None = parameter(
        None, _LAG, "Time constant with which the torque follows its command after `delay`, s."
    )
    velocity_lag: PerJoint | None = parameter(
        None, _LAG, "Time constant of the filter on the reported velocity, s."
    )
    encoder_step: PerJoint | None = parameter(None, _SIZE, "Resolution of the position, rad.")
    velocity_noise: PerJoint | None = parameter(
        None, _SIZE, "Standard deviation of the reported velocity, rad/s."
    )
    presliding: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Controller only: travel over which friction builds up, rad."
    )
    stiction: PerJoint | None = parameter(
        None, EachJoint(Number(least=1)), "Breakaway torque over Coulomb friction."
    )
    backlash: PerJoint | None = parameter(None, _SIZE, "Plant only: play, from end to end, rad.")
    torque_ripple: PerJoint | None = parameter(
        None, _SIZE, "Plant only: amplitude of a torque that varies with the rotor's angle, N m."
    )
    ripple_cycles: PerJoint | None = parameter(
        None, _SIZE, "Plant only: cycles of that ripple in one turn of the joint."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("encoder_side", *PER_JOINT):
            if self.drives == RIGID and getattr(self, name) is not None:
                raise ParameterError(name, f"needs drives to be one of {', '.join(KINDS)}")

    @property
    def has_model(self) -> bool:
        """Whether a URDF is given, as a file or as text."""
        return bool(self.urdf or self.robot_description)
