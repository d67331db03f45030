"""The watchdog: a second process that holds the arm when the controller cannot.

ros2_control's forward controller applies the last torque for ever, so a controller that is
killed or frozen in mid-move would leave the arm accelerating.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, String

from hgsmc_ros.arrays import within
from hgsmc_ros.cdr import Cursor, JointStateDecoder
from hgsmc_ros.configuration.roles import CONTROLLER, for_helper, given_to
from hgsmc_ros.nodes.shared import qos, realtime
from hgsmc_ros.nodes.shared.arguments import Arguments
from hgsmc_ros.nodes.shared.diagnostics import Diagnostics
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.shared.receiver import Receiver
from hgsmc_ros.nodes.shared.settings import node_settings
from hgsmc_ros.nodes.shared.transport import avoid_shared_memory
from hgsmc_ros.nodes.watchdog.standby import Standby
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.kinds import Text
from hgsmc_ros.parameters.section import Section, parameter
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.supervision.health import Level, Report
from hgsmc_ros.supervision.load import Load
from hgsmc_ros.supervision.settings import ControllerSettings

NAME = "hgsmc_watchdog"
BRIDGED = "braked the arm until the controller came back"
_POLL = 0.004
_DISCOVERY = 2.0
"""So long after the arm's first state, a controller that has not been found is not there, s."""
_PAUSE = 0.5
"""A shorter silence is a busy machine's, and is counted but logged only for debugging, s."""


@dataclass(frozen=True)
class WatchdogSettings(Section):
    """The rest is the controller's. Its `~/settings` win over any file, so the two agree."""

    controller: str = parameter(CONTROLLER, Text(), "The name of the node to watch.")


class Watchdog:
    """Silent while heartbeats come, and in command when they stop.

    Given the controller's parameters as `fallback`, it also takes an arm that nobody commands.
    """

    def __init__(self, node: Node, controller: str, fallback: ControllerSettings | None) -> None:
        self._node, self._fallback = node, fallback
        self._heartbeats = Inbox(node, Empty, f"{controller}/heartbeat", qos.ANY_PUBLISHER)
        self._loads = Inbox(node, JointState, f"{controller}/load", qos.ANY_PUBLISHER)
        self._announcements = Inbox(node, String, f"{controller}/settings", qos.LATCHED)
        self._descriptions = Inbox(node, String, "robot_description", qos.LATCHED)
        self._decode, self._diagnostics = JointStateDecoder(), Diagnostics(node)
        self._receivers: dict[str, Receiver] = {}
        self._standby: Standby | None = None
        self._last_beat: float | None = None
        self._in_command = self._is_spare = False
        self._takeovers, self._next_report, self._reported = 0, 0.0, ""

    def tick(self) -> None:
        """Look at the controller once, and at the arm if need be."""
        if self._standby and self._in_command:
            self._standby.link.inbox.wait(_POLL)
        elif self._is_spare:
            time.sleep(_PAUSE)
        else:
            time.sleep(_POLL)  # Polling costs the control loop less than waking for every state.
        self._read_settings()
        now = time.monotonic()
        if list(self._heartbeats):
            self._last_beat = now
        if standby := self._standby:
            was_in_command, self._in_command = self._in_command, self._is_needed(standby, now)
            self._takeovers += self._in_command and not was_in_command
            if was_in_command and not self._in_command:
                self._node.get_logger().debug(BRIDGED)
            self._read_load(standby)
            if (standby.follow() or not was_in_command) and self._in_command:
                standby.command(damped=True)
            elif self._in_command:
                standby.release_if_stale()
        if (report := self._report(now)).message != self._reported or now >= self._next_report:
            self._next_report, self._reported = now + 1.0, report.message
            self._diagnostics.publish(report)
            for receiver in self._receivers.values():
                receiver.look_again()
            realtime.collect()

    def finish(self) -> None:
        """Leave a command that may stay applied."""
        if self._standby:
            if self._in_command:
                self._standby.command(damped=False)
            self._standby.link.close()

    def _is_needed(self, standby: Standby, now: float) -> bool:
        if self._last_beat:
            return now - self._last_beat > standby.settings.safety.watchdog_timeout
        if (
            self._in_command
            or not self._fallback
            or now < (standby.first_heard or now) + _DISCOVERY
        ):
            return self._in_command
        others = self._node.count_publishers(standby.link.publisher.topic_name) - 1
        return others < 1 and not self._announcements.matched

    def _read_settings(self) -> None:
        for data, _ in self._announcements:
            settings, order = Announcement.from_text(
                Cursor(data).text(), "the controller's settings"
            )
            if standby := self._adopt(settings):
                standby.link.expect_order(order)
        if not (self._standby or self._is_spare) and (settings_given := self._fallback):
            if settings_given.arm.has_model:
                self._adopt(settings_given)
            for data, _ in [] if self._standby else self._descriptions:
                self._adopt(settings_given.updated({"robot_description": Cursor(data).text()}))

    def _adopt(self, new: ControllerSettings) -> Standby | None:
        old, self._is_spare = self._standby, new.node.route == "plugin"
        if self._is_spare:
            self._standby, self._in_command = None, False
            if old:
                old.link.close()
            return None
        if old and old.take_up(new):
            return old
        topic = self._node.resolve_topic_name(new.node.command_topic)
        if new.node.command_type == "array" and topic not in self._receivers:
            self._receivers[topic] = Receiver(self._node, new.node, lambda: None)
        self._standby = Standby(self._node, new, self._receivers.get(topic))
        if old:
            old.link.close()
        return self._standby

    def _read_load(self, standby: Standby) -> None:
        for data, _ in list(self._loads)[-1:]:
            _, names, q, _, torque = self._decode(data)
            ours = tuple(names) == standby.arm.joints and len(q) == len(torque) == len(names)
            if ours and within(torque + 0 * q, standby.arm.effort_limit):
                standby.safe.load.adopt(Load(q.copy(), torque.copy()))

    def _report(self, now: float) -> Report:
        values, standby = {"takeovers": str(self._takeovers)}, self._standby
        if self._is_spare:
            return Report(Level.OK, "not needed: the plugin is watching", values)
        if self._in_command and self._last_beat and now > self._last_beat + _PAUSE:
            return Report(Level.ERROR, "the controller is silent: holding the arm", values)
        if standby and self._last_beat and standby.link.publisher.get_subscription_count():
            return Report(Level.OK, "watching", values)
        if standby and self._in_command and standby.is_obeyed:
            return Report(Level.WARN, "no controller runs: holding the arm", values)
        return Report(Level.OK, "waiting for the controller and the arm", values)


def main(argv: Sequence[str]) -> None:
    """Run the watchdog until it is told to stop."""
    arguments = Arguments(argv)
    entries = for_helper(WatchdogSettings, arguments.entries(NAME, lenient=True))
    given = Given(entry for entry in entries if not ControllerSettings.knows(entry.name))
    with given.blamed():
        settings = WatchdogSettings().updated(given.values())
    entries = arguments.entries_of_peer(NAME, settings.controller, CONTROLLER)
    given = given_to(CONTROLLER, (e for e in entries if not WatchdogSettings.knows(e.name)))
    fallback = None
    if "hardware_compensates_gravity" in given.values():
        with given.blamed():
            fallback = node_settings(given.values())
    if not (fallback and fallback.node.shared_memory):
        avoid_shared_memory()
    with Process(arguments.for_rcl) as process:
        node = process.own(Node(NAME, start_parameter_services=False))
        watchdog = Watchdog(node, settings.controller, fallback)
        realtime.shorten_pauses()
        process.spin_aside(node)
        try:
            while not process.stopping:
                watchdog.tick()
        finally:
            watchdog.finish()
