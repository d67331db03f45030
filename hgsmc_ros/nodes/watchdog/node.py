"""The watchdog: a second process that sends the safe command when the controller cannot.

ros2_control's forward controller applies the last torque for ever, so a controller that is
killed or frozen in mid-move would leave the arm accelerating.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rclpy.node import Node
from std_msgs.msg import Empty, String

from hgsmc_ros.cdr import Cursor
from hgsmc_ros.configuration.roles import CONTROLLER, for_helper
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared import qos, realtime
from hgsmc_ros.nodes.shared.arguments import Arguments
from hgsmc_ros.nodes.shared.arm_link import ArmLink
from hgsmc_ros.nodes.shared.diagnostics import Diagnostics
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.kinds import Text
from hgsmc_ros.parameters.section import Section, parameter
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.health import Level, Report
from hgsmc_ros.supervision.safe_command import SafeCommand

NAME = "hgsmc_watchdog"
_POLL = 0.004


@dataclass(frozen=True)
class WatchdogSettings(Section):
    """Everything else comes from the controller's `~/settings`, so the two cannot disagree."""

    controller: str = parameter(CONTROLLER, Text(), "The name of the node to watch.")


class Standby:
    """Follows the arm's state, ready to command it."""

    def __init__(self, node: Node, announcement: Announcement) -> None:
        self.settings = settings = announcement.settings
        arm = Arm(settings.arm)
        self.link = ArmLink(node, arm, settings.node)
        self._safe = SafeCommand(arm, settings.loop)
        self._clock = StateClock(settings.loop.period, settings.safety.state_timeout)
        self._heard: float | None = None
        self._damping = False

    def follow(self) -> bool:
        """Take in the newest state. Returns whether there was one."""
        for state in (states := self.link.states())[-1:]:
            self._heard = time.monotonic()
            t = self._clock.advance(state.stamp, time.monotonic_ns())
            if self._clock.jumped:
                self._safe.restart()
            self._safe.see(t, state.q, state.v)
        return bool(states)

    def command(self, *, damped: bool) -> None:
        """Send the safe command, if the arm has been seen."""
        if self._heard is not None:
            self.link.send(self._clock.stamp or 0, self._safe.torque(damped=damped))
            self._damping = damped

    def release_if_stale(self) -> None:
        """Take the damping out of the command once states have stopped."""
        timeout = self.settings.safety.state_timeout
        if self._damping and self._heard and time.monotonic() - self._heard > timeout:
            self.command(damped=False)


class Watchdog:
    """Silent while heartbeats come, and before the first one. In command while they do not."""

    def __init__(self, node: Node, controller: str) -> None:
        self._node = node
        self._heartbeats = Inbox(node, Empty, f"{controller}/heartbeat", qos.ANY_PUBLISHER)
        self._announcements = Inbox(node, String, f"{controller}/settings", qos.LATCHED)
        self._diagnostics = Diagnostics(node)
        self._standby: Standby | None = None
        self._last_beat: float | None = None
        self._in_command = False
        self._next_report = 0.0

    def tick(self) -> None:
        """Look at the controller once, and at the arm if need be."""
        if self._standby and self._in_command:
            self._standby.link.inbox.wait(_POLL)
        else:
            time.sleep(_POLL)  # Polling costs the control loop less than waking for every state.
        for data, _ in self._announcements:
            self._adopt(Announcement.from_text(Cursor(data).text(), "the controller's settings"))
        now = time.monotonic()
        if list(self._heartbeats):
            self._last_beat = now
        was_in_command = self._in_command
        if standby := self._standby:
            silence = now - (self._last_beat or now)
            self._in_command = silence > standby.settings.safety.watchdog_timeout
            if (standby.follow() or not was_in_command) and self._in_command:
                standby.command(damped=True)
            elif self._in_command:
                standby.release_if_stale()
        if now >= self._next_report or self._in_command != was_in_command:
            self._next_report = now + 1.0
            self._diagnostics.publish(self._report())
            realtime.collect()

    def finish(self) -> None:
        """Leave a command that may stay applied."""
        if self._standby:
            if self._in_command:
                self._standby.command(damped=False)
            self._standby.link.close()

    def _adopt(self, announcement: Announcement) -> None:
        new, old = announcement.settings, self._standby
        if old is None or replace(new, gains=old.settings.gains) != old.settings:
            self._standby = Standby(self._node, announcement)
            if old:
                old.link.close()
        assert self._standby
        self._standby.link.expect_order(announcement.command_joints)

    def _report(self) -> Report:
        if self._in_command:
            return Report(Level.ERROR, "the controller is silent: sending the safe command", {})
        if (
            self._standby
            and self._last_beat
            and self._standby.link.publisher.get_subscription_count()
        ):
            return Report(Level.OK, "watching", {})
        return Report(Level.OK, "waiting for the controller and the arm", {})


def main(argv: Sequence[str]) -> None:
    """Run the watchdog until it is told to stop."""
    arguments = Arguments(argv)
    given = Given(for_helper(WatchdogSettings, arguments.entries(NAME)))
    with given.blamed():
        settings = WatchdogSettings().updated(given.values())
    with Process(arguments.for_rcl) as process:
        node = process.own(Node(NAME, start_parameter_services=False))
        watchdog = Watchdog(node, settings.controller)
        realtime.shorten_pauses()
        try:
            while not process.stopping:
                watchdog.tick()
        finally:
            watchdog.finish()
