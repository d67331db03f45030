"""The control loop on the plugin route: a report comes in, and a plan goes out."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from hgsmc_ros import cdr
from hgsmc_ros.errors import InputError
from hgsmc_ros.nodes.controller.sim_time import SimTime
from hgsmc_ros.nodes.controller.telemetry import Telemetry
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.plugin.relay import Relay
from hgsmc_ros.plugin.wire import Report, read_report
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.health import Health
from hgsmc_ros.supervision.supervisor import Mode, Supervisor

_TICK, _LONGEST_BRAKING = 0.05, 2.0
_PAUSED = "the plugin's time jumped: the controller manager paused, or its clock stepped forward"


class PluginLoop:
    """What `ControlLoop` is for the topic route. It needs no watchdog, so it has no heartbeat."""

    def __init__(self, node: Node, supervisor: Supervisor, notify: Callable[[], None]) -> None:
        self._relay = Relay(supervisor)
        self._node, self._supervisor, self._notify = node, supervisor, notify
        settings = supervisor.settings
        self.clock = StateClock(settings.loop.period, settings.safety.state_timeout)
        self.health = Health(supervisor)
        self.latencies: list[float] | None = None
        """Stays empty: the plugin answers each state in its own cycle."""
        self._telemetry = Telemetry(node, supervisor)
        topic = settings.node.receiver_topic
        self.publisher = node.create_publisher(Float64MultiArray, topic, qos.COMMANDS)
        self._inbox = Inbox(
            node, Float64MultiArray, f"{settings.node.plugin_name}/report", qos.STREAM
        )
        self._sim_time = SimTime(node) if node.get_parameter("use_sim_time").value else None
        self._now = self._sim_time.now if self._sim_time else time.monotonic_ns
        self._heard: int | None = None
        self._t = self._shift = 0.0
        """The time of the last cycle, and how far the plugin's is ahead of it."""
        self._news: object = None

    @property
    def problem(self) -> str:
        """Why there are no usable states, should there be none."""
        return self._relay.problem

    def topics(self) -> dict[str, str]:
        """The parameters whose names ROS has resolved."""
        return {}

    def expect_order(self, joints: Sequence[str]) -> None:
        """The plugin refuses a plan for another order itself."""

    def withhold(self, withheld: bool) -> None:
        """From any thread: say whether the plugin is not there, or has not been checked yet."""
        self._supervisor.set_heard(not withheld)

    def tick(self) -> None:
        """Wait for reports, go through their cycles, and answer the last."""
        self._inbox.wait(_TICK)
        relay, supervisor, before = self._relay, self._supervisor, self._heard
        for data, _ in self._inbox:
            try:
                cursor = cdr.Cursor(data)
                numbers = np.frombuffer(
                    data[cdr.float_array(cursor)[1]["data"]], f"{cursor.order}f8"
                )
                self._read(read_report(numbers, supervisor.arm.joints))
            except InputError as error:
                relay.lose(str(error))
        if self._heard != before:
            if (plan := relay.plan(self._shift)) is not None:
                self.publisher.publish(cdr.encode_float_array(plan))
        elif before and supervisor.mode in (Mode.STANDBY, Mode.UNHEARD):
            self._heard = self._now()  # It reports only while it is active.
        elif before and self._now() - before > 1e9 * supervisor.settings.safety.state_timeout:
            self._heard = None
            relay.lose("no report from the plugin")
        news = supervisor.mode, supervisor.goal, self.publisher.get_subscription_count()
        if news != self._news:
            self._news = news
            self._notify()

    def finish(self, reason: str) -> None:
        """Send no more, and wait while the plugin plays its stop."""
        was_tracking = self._supervisor.mode is Mode.TRACKING or self._supervisor.floats
        self._supervisor.deactivate(reason)
        self._notify()
        deadline = time.monotonic() + _LONGEST_BRAKING
        while was_tracking and self._heard and not self._relay.holding:
            self.tick()
            if time.monotonic() > deadline:
                break

    def close(self) -> None:
        """Leave every topic."""
        self._inbox.close()
        self._telemetry.close()
        if self._sim_time:
            self._sim_time.inbox.close()
        self._node.destroy_publisher(self.publisher)

    def _read(self, report: Report) -> None:
        origin, arrival, self._heard = report.origin * 10**9, time.monotonic_ns(), self._now()
        settings = self._supervisor.settings
        for cycle in report.cycles:
            t = cycle.t - self._shift
            if not 0 < t - self._t <= settings.safety.state_timeout:
                if self._t:
                    self._relay.lose(_PAUSED, resumed=True)
                t = self._t + settings.loop.period
                self._shift = cycle.t - t
            self._t, sampled = t, cycle.t - cycle.condition.clock_offset
            self.clock.keep_to(t, origin + round(1e9 * sampled), arrival)
            self._relay.answer(cycle._replace(t=t), report.refusal)
            self.health.note(t, 0.0)
            if step := self._supervisor.step:
                self._telemetry.publish(origin + round(1e9 * cycle.stamp), step)
            self._telemetry.glance(t, cycle.q, cycle.outcome.torque)
