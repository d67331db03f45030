"""The controller's parameters."""

import re
from dataclasses import dataclass

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import safe_acceleration, safe_speed
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.goal import Constraints
from hgsmc_ros.motion.opening import Opening
from hgsmc_ros.motion.references import ReferenceSettings
from hgsmc_ros.motion.trajectory import TrajectorySettings
from hgsmc_ros.parameters.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    EachJoint,
    Flag,
    Many,
    Number,
    Text,
    Whole,
)
from hgsmc_ros.parameters.section import Section, group, parameter, spread_or

JTC_ONLY = re.compile(
    r"(command|state)_interfaces|command_joints|open_loop_control|interpolate_from_desired_state"
    r"|set_last_command_interface_value_as_state_on_activation|constraints\.decelerate_on_cancel"
    r"|gains\.[^.]+\.\w+|constraints\..+\.max_deceleration_on_cancel|cmd_timeout"
    r"|interpolation_method|allow_integration_in_goal_trajectories|allow_trajectory_replacement"
    r"|(speed_scaling|positions_upsampling)\.\w+|speed_scaling_interface_name"
    # What the controller manager reads from the section of any controller:
    r"|type|update_rate|is_async|thread_priority|async_parameters\.\w+|params_file"
    r"|fallback_controllers|node_options_args"
)
"""Parameters of joint_trajectory_controller that are accepted, and have no effect here."""


@dataclass(frozen=True)
class SafetySettings(Section):
    """When the controller gives up and sends the safe command."""

    state_timeout: float = parameter(0.1, POSITIVE, "States older than this are stale, s.")
    max_error: PerJoint | None = parameter(
        None,
        EachJoint(POSITIVE_OR_INFINITE),
        "An error that grows by this much is a runaway. Default: 0.5 rad, or 0.1 m.",
    )
    max_displacement: PerJoint | None = parameter(
        None,
        EachJoint(POSITIVE_OR_INFINITE),
        "A joint that is moved this far against its whole gain stays there. Default: 0.05 rad, or "
        "0.01 m.",
    )
    deceleration: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Of stops and blends, rad/s². Default: what 0.2 L can give."
    )
    watchdog_timeout: float = parameter(
        0.03, Number(least=0.01), "Silence after which the watchdog takes over, s."
    )
    stop_on_contact: bool = parameter(
        False, Flag(), "When something touches the arm, end every goal and yield until `~/reset`."
    )
    contact_torque: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "The outside torque that is a contact, N m. Default: 0.1 L."
    )

    def gentle(self, arm: Arm) -> Gentle:
        """How briskly the arm may make moves that nobody planned."""
        return Gentle(safe_speed(arm), spread_or(self.deceleration, safe_acceleration(arm), arm.n))

    def runaway_error(self, arm: Arm) -> Array:
        """`max_error` for each joint."""
        return spread_or(self.max_error, np.where(arm.prismatic, 0.1, 0.5), arm.n)


@dataclass(frozen=True)
class GuidingSettings(Section):
    """How the arm floats while it is guided by hand, and while it yields after a contact."""

    drag: PerJoint | None = parameter(
        None, EachJoint(POSITIVE), "Friction that is added to each joint, N m. Default: 0.02 L."
    )
    max_speed: PerJoint | None = parameter(
        None,
        EachJoint(POSITIVE),
        "A faster joint is caught, rad/s. Default: half the velocity limit, at most 1.",
    )


@dataclass(frozen=True)
class NodeSettings(Section):
    """Topics, rates and scheduling."""

    route: str = parameter(
        "topic", Text(("topic", "plugin")), "Where the inner loop runs: here, or in ros2_control."
    )
    plugin_name: str = parameter(
        "hgsmc_plugin", Text(), "For `plugin`: the name that it is loaded under."
    )
    stream_lead: float = parameter(
        0.1,
        Number(least=0.05, most=1),
        "For `plugin`: how far ahead it is sent the reference, s. Motions start this much later.",
    )
    state_topic: str = parameter("joint_states", Text(), "Where joint states come from.")
    command_topic: str = parameter("effort_controller/commands", Text(), "Where torques go.")
    command_type: str = parameter(
        "array", Text(("array", "joint_state")), "Float64MultiArray, or JointState with names."
    )
    controller_manager: str = parameter(
        "controller_manager", Text(), "The node that runs the receiver of our commands."
    )
    switch_controllers: bool = parameter(
        False, Flag(), "Once ready, load the receiver and switch to it from what has the joints."
    )
    switch_back: bool = parameter(False, Flag(), "On exit, undo what `switch_controllers` did.")
    autostart: bool = parameter(True, Flag(), "Configure and activate without being asked.")
    lockstep: bool = parameter(
        False, Flag(), "For the lockstep plant only: states never go stale, and may be repeated."
    )
    rehearsal: bool = parameter(
        False, Flag(), "These values were measured on a simulated arm. A real one refuses them."
    )
    setpoint_timeout: float = parameter(
        0.2, POSITIVE, "The arm stops when `~/setpoint` has been silent this long, s."
    )
    state_publish_rate: float = parameter(
        50.0, NOT_NEGATIVE, "Of `~/controller_state`, Hz; 0 for never."
    )
    action_monitor_rate: float = parameter(20.0, POSITIVE, "Of action feedback, Hz.")
    shared_memory: bool = parameter(
        False, Flag(), "Let Fast DDS use shared memory. A crash can then mute the watchdog for 1 s."
    )
    realtime_priority: int = parameter(
        0, Whole(Number(least=0, most=99)), "SCHED_FIFO priority of the process; 0 for none."
    )
    cpu_affinity: tuple[int, ...] = parameter((), Many(Whole()), "CPUs to run on. Empty: any.")

    @property
    def has_receiver(self) -> bool:
        """Whether what the node sends may go to a ros2_control controller."""
        return self.route == "plugin" or (self.command_type == "array" and not self.lockstep)

    @property
    def receiver_topic(self) -> str:
        """Where what the node sends goes."""
        return f"{self.plugin_name}/stream" if self.route == "plugin" else self.command_topic


@dataclass(frozen=True)
class ControllerSettings(Section):
    """Everything that the controller node can be told."""

    arm: ArmSettings = group(ArmSettings, inline=True)
    loop: LoopSettings = group(LoopSettings, inline=True)
    gains: Gains = group(Gains)
    reference: ReferenceSettings = group(ReferenceSettings)
    trajectory: TrajectorySettings = group(TrajectorySettings, inline=True)
    constraints: Constraints = group(Constraints)
    safety: SafetySettings = group(SafetySettings)
    guiding: GuidingSettings = group(GuidingSettings)
    node: NodeSettings = group(NodeSettings, inline=True)

    def opening(self, arm: Arm) -> Opening:
        """The motion that `reference` asks for, or InputError."""
        partial, share = self.trajectory.allow_partial_joints_goal, self.trajectory.max_effort_share
        return Opening(self.reference, arm, partial=partial, effort_share=share)
