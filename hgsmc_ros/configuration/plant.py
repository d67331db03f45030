"""The plant's parameters."""

from dataclasses import dataclass

from hgsmc_ros import limits
from hgsmc_ros.arrays import PerJoint
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.settings import ArmSettings, Payload
from hgsmc_ros.parameters.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    EachJoint,
    Flag,
    Many,
    Number,
    Text,
    Whole,
)
from hgsmc_ros.parameters.section import Section, group, parameter

_TORQUE = EachJoint()
_SIZE = EachJoint(NOT_NEGATIVE)


@dataclass(frozen=True)
class SineTorque(Section):
    """``amplitude sin(omega t + phase)``."""

    amplitude: PerJoint = parameter(0.0, _TORQUE, "Of a sinusoidal torque, N m.")
    omega: PerJoint = parameter(1.0, _SIZE, "Its angular frequency, rad/s.")
    phase: PerJoint = parameter(0.0, EachJoint(), "Its phase, rad.")


@dataclass(frozen=True)
class StepTorque(Section):
    """A torque that starts and stays."""

    torque: PerJoint = parameter(0.0, _TORQUE, "A torque that starts and stays, N m.")
    start: float = parameter(1.0, NOT_NEGATIVE, "When it starts, s.")


@dataclass(frozen=True)
class PulseTorque(Section):
    """A torque that lasts for a while, once or again and again."""

    torque: PerJoint = parameter(0.0, _TORQUE, "A torque that comes and goes, N m.")
    start: float = parameter(1.0, NOT_NEGATIVE, "When it first comes, s.")
    width: float = parameter(0.1, POSITIVE, "How long it lasts, s.")
    repeat: float = parameter(0.0, NOT_NEGATIVE, "Time from one to the next, s; 0 for once.")


@dataclass(frozen=True)
class RandomTorque(Section):
    """Straight lines between uniformly random values."""

    amplitude: PerJoint = parameter(0.0, _SIZE, "Bound of a random torque, N m.")
    interval: float = parameter(0.1, POSITIVE, "Time between its random values, s.")


@dataclass(frozen=True)
class DisturbanceSettings(Section):
    """What acts on the arm beyond its model. All of it adds up."""

    constant: PerJoint = parameter(0.0, _TORQUE, "A constant torque, N m.")
    sine: SineTorque = group(SineTorque)
    step: StepTorque = group(StepTorque)
    pulse: PulseTorque = group(PulseTorque)
    random: RandomTorque = group(RandomTorque)
    viscous_friction: PerJoint = parameter(0.0, _SIZE, "Friction beyond the model, N m s/rad.")
    coulomb_friction: PerJoint = parameter(0.0, _SIZE, "Friction beyond the model, N m.")
    mass_error: float = parameter(0.0, Number(above=-1), "0.1 makes every link 10 % heavier.")
    payload: Payload = group(Payload)


@dataclass(frozen=True)
class SensorSettings(Section):
    """Errors in the reported state."""

    position_noise: PerJoint = parameter(0.0, _SIZE, "Standard deviation, rad.")
    velocity_noise: PerJoint = parameter(0.0, _SIZE, "Standard deviation, rad/s.")
    position_step: PerJoint = parameter(0.0, _SIZE, "Quantisation, rad; 0 for none.")
    velocity_step: PerJoint = parameter(0.0, _SIZE, "Quantisation, rad/s; 0 for none.")


@dataclass(frozen=True)
class LinkSettings(Section):
    """What happens to commands on their way to the motors."""

    delay: float = parameter(0.001, NOT_NEGATIVE, "From a state until its command acts, s.")
    jitter: float = parameter(0.0, NOT_NEGATIVE, "Further delay, uniform from 0 to this, s.")
    loss: float = parameter(0.0, Number(least=0, below=1), "Share of commands that are lost.")


@dataclass(frozen=True)
class PlantSettings(Section):
    """The simulated arm, its faults and its clock."""

    arm: ArmSettings = group(ArmSettings, inline=True)
    period: float = parameter(0.001, Number(least=1e-5, most=0.1), "Time between joint states, s.")
    hardware_compensates_gravity: bool = parameter(
        False, Flag(), "Add the model's gravity torque to every command, as some robots do."
    )
    hardware_compensates_friction: bool = parameter(False, Flag(), "Cancel the model's friction.")
    initial_position: PerJoint | None = parameter(
        None, EachJoint(), "rad. Default: the middle of each range."
    )
    initial_velocity: PerJoint = parameter(0.0, EachJoint(), "rad/s.")
    duration: float = parameter(0.0, NOT_NEGATIVE, "Simulated time to run, s; 0 for no end.")
    seed: int = parameter(0, Whole(), "Seeds every random fault.")
    lockstep: bool = parameter(
        True, Flag(), "Wait for each command. Otherwise run freely and hold the last one."
    )
    real_time_factor: float = parameter(
        1.0, NOT_NEGATIVE, "Simulated seconds per real one; 0 in lockstep for no pacing."
    )
    local_only: bool = parameter(True, Flag(), "Keep DDS on this machine.")
    wait_for: tuple[str, ...] = parameter(
        (), Many(), "Latched `std_msgs/String` topics to hear from before time starts."
    )
    command_topic: str = parameter(
        "effort_controller/commands", Text(), "Where commands come from."
    )
    command_type: str = parameter("array", Text(("array", "joint_state")), "Their message type.")
    disturbance: DisturbanceSettings = group(DisturbanceSettings)
    sensor: SensorSettings = group(SensorSettings)
    link: LinkSettings = group(LinkSettings)

    def check_ends(self) -> None:
        """Refuse a run that is endless, too long or too short, where results are due at its end."""
        if not self.duration:
            raise InputError(
                "duration: is 0, which never ends; set it in the file, or pass --duration"
            )
        longest = limits.SIMULATED_VALUES // max(len(self.arm.joints), 1) * self.period
        if not self.period <= self.duration <= longest:
            raise InputError(
                f"duration: must be from {self.period:g} to {longest:g} s for this arm and period, "
                f"not {self.duration:g}"
            )
