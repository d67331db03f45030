"""The controller node: lifecycle, parameters and services around the control loop."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from hgsmc_ros.configuration.rehearsal import refuse_rehearsal
from hgsmc_ros.configuration.roles import CONTROLLER, given_to
from hgsmc_ros.control.cautions import drive_cautions
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.nodes.controller import jtc
from hgsmc_ros.nodes.controller.action import TrajectoryAction
from hgsmc_ros.nodes.controller.configured import Configured
from hgsmc_ros.nodes.controller.switching import Switching
from hgsmc_ros.nodes.shared import qos, realtime
from hgsmc_ros.nodes.shared.arguments import Arguments
from hgsmc_ros.nodes.shared.diagnostics import Diagnostics
from hgsmc_ros.nodes.shared.network import SIMULATED
from hgsmc_ros.nodes.shared.parameters import ParameterMirror, sim_time_override
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.shared.receiver import Receiver, manager_services
from hgsmc_ros.nodes.shared.settings import node_settings
from hgsmc_ros.nodes.shared.transport import avoid_shared_memory
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.ros_yaml import Entry
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.supervision.health import DISCOVERY, Level, Report
from hgsmc_ros.supervision.settings import JTC_ONLY, ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor


class ControllerNode(LifecycleNode):
    """Everything here runs in the executor's thread, beside the control loop."""

    def __init__(
        self,
        entries: list[Entry],
        given: Given,
        settings: ControllerSettings,
        supervisor: Supervisor | None = None,
    ) -> None:
        """A `supervisor` takes the place of the one that the settings would give."""
        super().__init__(CONTROLLER, parameter_overrides=sim_time_override(entries))
        self._given, self._settings, self._supervisor = given, settings, supervisor
        self.configured: Configured | None = None
        self._refusal = InputError()
        self._born, self._listeners = time.monotonic(), -1
        self._announced_order: list[str] = []
        self._values = given.values()
        self._cautioned: set[str] = set()
        self._stale_announcement = False
        self._mirror = ParameterMirror(self, settings, self._change)
        self._diagnostics = Diagnostics(self)
        self._announcer = self.create_publisher(String, "~/settings", qos.LATCHED)
        self._news = self.create_guard_condition(self._on_news)
        self.receiver = self._find_receiver()
        self.action = TrajectoryAction(self) if jtc.AVAILABLE else None
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(SetBool, "~/hand_guide", self._on_hand_guide)
        self.create_timer(1.0, self._each_second, clock=realtime.steady_clock())

        self._description = ""
        if not settings.arm.has_model:
            self.create_subscription(String, "robot_description", self._on_description, qos.LATCHED)
        if settings.node.autostart:
            self._starter = self.create_timer(0.05, self._autostart, clock=realtime.steady_clock())
        if not jtc.AVAILABLE:
            self.get_logger().warning(
                "control_msgs is not installed: no action and no ~/controller_state; "
                "~/joint_trajectory and ~/setpoint work"
            )
        if ignored := [entry.name for entry in entries if JTC_ONLY.fullmatch(entry.name)]:
            self.get_logger().warning(f"ignoring JTC's parameters {', '.join(ignored)}")

    @property
    def _has_model(self) -> bool:
        return self._settings.arm.has_model or bool(self._description)

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        """Load the arm and start listening. Nothing is commanded yet."""
        settings = self._settings
        if not settings.arm.has_model:
            settings = settings.updated({"robot_description": self._description})
        try:
            with self._given.blamed():
                sim_time = self.get_parameter("use_sim_time").value
                refuse_rehearsal(settings, simulated=sim_time or SIMULATED in os.environ)
                supervisor = self._supervisor or Supervisor(settings)
            if conflict := self._conflict(supervisor):
                raise InputError(conflict)
            configured = Configured(self, supervisor, self._news.trigger)
        except InputError as error:
            return self._refuse(error)
        if massless := supervisor.arm.massless_links:
            self.get_logger().warning(f"no <inertial> in {', '.join(massless)}")
        if not self._supervisor:
            for caution in supervisor.arm.cautions:
                self.get_logger().warning(caution)
            self._caution(supervisor)
        configured.loop.withhold(self.receiver is not None)
        self.configured, self._listeners = configured, -1
        if self.action:
            self.action.serve(supervisor, configured.loop.clock)
        self._announce()
        self._announced_order = []  # The new link has yet to be told.
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        """Take the arm over where it is."""
        assert self.configured
        if conflict := self._conflict(self.configured.supervisor):
            return self._refuse(InputError(conflict))
        self.configured.supervisor.activate()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        """End any goal, and answer states with the safe command."""
        assert self.configured
        self.configured.supervisor.deactivate("the controller was deactivated")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Leave a safe command behind and stop listening."""
        if self.configured:
            self.configured.close()
            self.configured = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _caution(self, supervisor: Supervisor) -> None:
        """Say once what is risky about the drives, unless the arm is a simulated one."""
        settings = supervisor.settings
        if settings.node.lockstep or self.get_parameter("use_sim_time").value:
            return
        for caution in drive_cautions(supervisor.arm, self._settings.gains):
            if caution not in self._cautioned:
                self._cautioned.add(caution)
                self.get_logger().warning(caution)

    def _refuse(self, error: InputError) -> TransitionCallbackReturn:
        self._refusal = error
        if not self._settings.node.autostart or self._starter.is_canceled():
            self.get_logger().error(str(error))
        return TransitionCallbackReturn.FAILURE

    def _autostart(self) -> None:
        if self._has_model:
            success = TransitionCallbackReturn.SUCCESS
            if not (self.trigger_configure() == success and self.trigger_activate() == success):
                raise self._refusal
            self._starter.cancel()

    def _on_description(self, message: String) -> None:
        self._description = message.data

    def _on_reset(self, request: Any, response: Any) -> Any:
        if self.configured is None:
            response.message = "the controller is not configured"
        elif conflict := self._conflict(self.configured.supervisor):
            response.message = conflict
        else:
            response.success, response.message = True, self.configured.supervisor.reset()
        return response

    def _on_hand_guide(self, request: Any, response: Any) -> Any:
        try:
            if self.configured is None:
                raise InputError("the controller is not configured")
            self.configured.supervisor.guide(request.data)
        except InputError as error:
            response.message = str(error)
        else:
            response.success = True
        return response

    def _change(self, values: Mapping[str, Any]) -> None:
        settings = node_settings(self._values | dict(values))
        if self.configured:
            if fixed := [name for name in values if not name.startswith(("gains.", "payload."))]:
                problem = "only gains.* and payload.* can change before a cleanup"
                raise ParameterError(fixed[0], problem)
            supervisor, arm = self.configured.supervisor, None
            if settings.arm.payload != supervisor.arm.settings.payload:
                arm = supervisor.arm.with_payload(settings.arm.payload)
            if any(name.startswith("gains.") for name in values):
                supervisor.retune(settings.gains)
            if arm:
                supervisor.remodel(arm)
            self._stale_announcement = True
            self._news.trigger()
        self._values |= values
        rewired, self._settings = settings.node != self._settings.node, settings
        if rewired:
            if self.receiver:
                self.receiver.close()
            self.receiver = self._find_receiver()

    def _find_receiver(self) -> Receiver | None:
        node = self._settings.node
        if not node.has_receiver:
            return None
        return Receiver(self, node, self._on_receiver)

    def _conflict(self, supervisor: Supervisor) -> str:
        return self.receiver.conflict(supervisor.arm.joints) if self.receiver else ""

    def _on_receiver(self) -> None:
        """Commands go to the first listener only after it has been asked what it does with them."""
        if not (self.configured and (receiver := self.receiver)):
            return
        supervisor, loop = self.configured.supervisor, self.configured.loop
        supervisor.set_obeyed(receiver.active)
        if conflict := self._conflict(supervisor):
            supervisor.latch(conflict)
        if receiver.joints and receiver.joints != self._announced_order:
            loop.expect_order(receiver.joints)
            self._announce()
        loop.withhold(not (self._listeners > 0 and receiver.takes_torque))

    def _announce(self) -> None:
        """Show the settings in force, as parameters and on `~/settings`."""
        assert self.configured
        supervisor, topics = self.configured.supervisor, self.configured.loop.topics()
        arm, self._stale_announcement = supervisor.arm, False
        self._mirror.show(supervisor.settings.updated({"joints": arm.joints}))
        self._announced_order = self.receiver.joints if self.receiver else []
        order = self._announced_order or arm.joints
        text = Announcement(supervisor.settings.updated(topics), order).to_text(arm)
        self._announcer.publish(String(data=text))

    def _on_news(self) -> None:
        if self.action:
            self.action.report_endings()
        if not (configured := self.configured):
            if not self._has_model:
                level = Level.OK if time.monotonic() < self._born + DISCOVERY else Level.WARN
                self._diagnostics.publish(Report(level, "waiting for robot_description", {}))
            else:
                self._diagnostics.publish(Report(Level.OK, "not configured", {}))
            return
        loop = configured.loop
        listeners, self._listeners = self._listeners, loop.publisher.get_subscription_count()
        if self.receiver and listeners != self._listeners:
            self.receiver.look()
        if self._stale_announcement:
            self._announce()
        configured.topics.report_endings()
        report = loop.health.report(loop.problem)
        self._diagnostics.publish(report._replace(values=report.values | configured.topics.fates()))

    def _each_second(self) -> None:
        if self.configured:
            self.configured.loop.health.close_window()
            if self.receiver:
                self.receiver.look_again()
        self._on_news()
        realtime.collect()


def check_startable(settings: ControllerSettings) -> None:
    """Refuse what the node cannot run with, and give this process its priority."""
    if settings.loop.hardware_compensates_gravity is None:
        raise ParameterError(
            "hardware_compensates_gravity",
            "has no default; set true if zero torque floats the arm (Franka, UR), "
            "false if it drops it (Gazebo, most others)",
        )
    node = settings.node
    if node.switch_controllers and manager_services is None:
        problem = "needs the package controller_manager_msgs, which comes with ros2_control"
        raise ParameterError("switch_controllers", problem)
    if node.switch_controllers and not node.has_receiver:
        raise ParameterError(
            "switch_controllers", "needs a forward controller, with array commands"
        )
    realtime.schedule(node)


def serve(
    process: Process,
    node: ControllerNode,
    settings: ControllerSettings,
    is_over: Callable[[], bool],
    latencies: list[float] | None = None,
) -> None:
    """Run the node until `is_over`. How late each command was is added to `latencies`."""
    realtime.shorten_pauses()
    process.spin_aside(node)
    switching = None
    if settings.node.switch_controllers and node.receiver:
        switching = Switching(node, node.receiver)
        switching.start(process, lambda: node.configured.supervisor if node.configured else None)
    realtime.put_first(settings.node)
    while not is_over():
        if (configured := node.configured) and not configured.has_run:
            configured.loop.latencies = latencies
            configured.run(is_over)
        else:
            time.sleep(0.005)
    if switching and settings.node.switch_back:
        switching.undo()
    deadline = time.monotonic() + 1.0
    while node.action and node.action.busy and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(0.05)  # The last command and result are acknowledged in this time.


def main(argv: Sequence[str]) -> None:
    """Run the controller until it is told to stop."""
    arguments = Arguments(argv)
    entries = arguments.entries(CONTROLLER)
    given = given_to(CONTROLLER, entries)
    with given.blamed():
        settings = node_settings(given.values())
        if settings.arm.has_model:
            Supervisor(settings)  # Bad input ends the process now, not at a later transition.
        check_startable(settings)

    if not settings.node.shared_memory:
        avoid_shared_memory()
    with Process(arguments.for_rcl) as process:
        node = process.own(ControllerNode(entries, given, settings))
        serve(process, node, settings, lambda: process.stopping)
