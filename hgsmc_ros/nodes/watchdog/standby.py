"""The watchdog's hold on the arm."""

import time
from dataclasses import replace

from rclpy.node import Node

from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared.arm_link import ArmLink
from hgsmc_ros.nodes.shared.receiver import Receiver
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.joint_states import StateReader
from hgsmc_ros.supervision.safe_command import SafeCommand
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.state_check import StateCheck


class Standby:
    """Follows the arm's state, ready to command it."""

    def __init__(self, node: Node, settings: ControllerSettings, receiver: Receiver | None) -> None:
        self.settings, self._receiver = settings, receiver
        self.arm = arm = Arm(settings.arm)
        reader = StateReader(arm, settings.loop.period, settings.safety.state_timeout)
        self.link = ArmLink(node, arm, settings.node, reader)
        self.safe = SafeCommand(arm, settings.loop)
        self._check = StateCheck(arm, settings.loop)
        self._clock = StateClock(settings.loop.period, settings.safety.state_timeout)
        self._listeners = -1
        self._heard: float | None = None
        self._damping = False
        self.first_heard: float | None = None
        """When the first state came."""

    @property
    def is_obeyed(self) -> bool:
        """Whether a command would take effect, as far as anybody can tell."""
        receiver = self._receiver
        willing = receiver is None or (receiver.active and receiver.takes_torque)
        return willing and self._listeners > 0 and not self.link.withheld

    def take_up(self, new: ControllerSettings) -> bool:
        """Go on with settings that differ only in what may change while running, if they do."""
        old, payload = self.settings, new.arm.payload
        if replace(old, gains=new.gains, arm=replace(old.arm, payload=payload)) != new:
            return False
        if payload != old.arm.payload:
            self.safe.remodel(self.arm.with_payload(payload))
        self.settings = new
        return True

    def follow(self) -> bool:
        """Take in the newest state. Returns whether there was one."""
        listeners, self._listeners = self._listeners, self.link.publisher.get_subscription_count()
        if receiver := self._receiver:
            if listeners != self._listeners:
                self.link.withheld |= listeners <= 0
                receiver.look()
            elif not receiver.is_looking:
                self.link.withheld = not (self._listeners and receiver.takes_torque)
            if receiver.joints:
                self.link.expect_order(receiver.joints)
        for reading in self.link.readings()[-1:]:
            t = self._clock.advance(reading.stamp, time.monotonic_ns())
            if self._clock.jumped:
                self.safe.restart()
                self._check.restart()
            if state := self._check(t, reading.q, reading.v):
                self._heard = time.monotonic()
                self.first_heard = self.first_heard or self._heard
                if self._check.positions.news and self._check.positions.jump.any():
                    self.safe.restart()
                self.safe.see(t, *state)
                return True
        return False

    def command(self, *, damped: bool) -> None:
        """Send the safe command, if the arm has been seen. It holds only while it is obeyed."""
        if not self.is_obeyed:
            self.safe.let_go()
        if self._heard is not None:
            self._damping = damped and self.is_obeyed
            self.link.send(self._clock.stamp or 0, self.safe.torque(damped=self._damping))

    def release_if_stale(self) -> None:
        """Take the damping out of the command once states have stopped."""
        timeout = self.settings.safety.state_timeout
        if self._damping and self._heard and time.monotonic() - self._heard > timeout:
            self.command(damped=False)
