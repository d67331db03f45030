"""The fast path from a joint state to a command. It runs in the main thread, with no executor."""

import math
import time
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty

from hgsmc_ros.arrays import Array
from hgsmc_ros.cdr import JointStateEncoder
from hgsmc_ros.nodes.controller.sim_time import SimTime
from hgsmc_ros.nodes.controller.telemetry import Telemetry
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.arm_link import ArmLink, State
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.health import Health
from hgsmc_ros.supervision.joint_states import StateReader
from hgsmc_ros.supervision.supervisor import Supervisor

TICK = 0.005
"""The longest that the loop sleeps, and the time between heartbeats, s."""
_CATCH_UP = 0.002
"""A backlog of states is answered for this long, s. Then the loop skips to the newest."""
_LOAD_INTERVAL = 0.05
_AT_REST, _LONGEST_BRAKING = 0.02, 1.0


class ControlLoop:
    """Answers each state, notices when they stop, and leaves a safe command behind at its end.

    Whatever can wait is done after the command has gone out. `notify` wakes the executor's thread
    when there is news for it.
    """

    def __init__(self, node: Node, supervisor: Supervisor, notify: Callable[[], None]) -> None:
        self._node, self._supervisor, self._notify = node, supervisor, notify
        settings = supervisor.settings
        self._lockstep = settings.node.lockstep
        timeout = math.inf if self._lockstep else settings.safety.state_timeout
        self._timeout = timeout * 1e9
        self.clock = StateClock(settings.loop.period, timeout)
        self.health = Health(supervisor)
        self.latencies: list[float] | None = None
        """If set, it gathers the time from each state to its command, s."""
        self._telemetry = Telemetry(node, supervisor)
        self._heart = node.create_publisher(Empty, "~/heartbeat", qos.ANY_PUBLISHER)
        self._load = node.create_publisher(JointState, "~/load", qos.ANY_PUBLISHER)
        self._encode_load = JointStateEncoder(supervisor.arm.joints, "position", "effort")
        reader = StateReader(supervisor.arm, settings.loop.period, settings.safety.state_timeout)
        self.link = ArmLink(node, supervisor.arm, settings.node, reader)
        self.publisher, self.expect_order = self.link.publisher, self.link.expect_order

        # A paused simulator is no fault, so with use_sim_time states age on its clock, if any.
        self._sim_time = SimTime(node) if node.get_parameter("use_sim_time").value else None
        self._now = self._sim_time.now if self._sim_time else time.monotonic_ns
        self._heard: int | None = None
        self._command: Array | None = None
        self._unanswered: tuple[float, State] | None = None
        self._next_beat = self._next_load = 0.0
        self._news: object = None

    @property
    def problem(self) -> str:
        """Why there are no usable states, should there be none."""
        return self.link.reader.problem

    def topics(self) -> dict[str, str]:
        """The parameters whose names ROS has resolved."""
        states = self.link.inbox.subscription.topic_name
        return {"state_topic": states, "command_topic": self.publisher.topic_name}

    def tick(self) -> bool:
        """Wait for a state and answer it. Returns whether one came."""
        self.link.inbox.wait(TICK)
        now = self._now()
        if self._heard is not None and now - self._heard > self._timeout:
            self._heard = None
            self._supervisor.lose_track("joint states went stale")
            self.link.reader.restart()
        catch_up = time.monotonic() + _CATCH_UP
        for state in (states := self.link.readings()):
            self._heard = now
            if state is states[-1] or time.monotonic() < catch_up:
                self._answer(state)
        if self._heard is None:
            self._send_holding_torque()
        elif self._unanswered and not self.link.withheld:
            self._command_for(*self._unanswered)
        if (beat := time.monotonic()) >= self._next_beat:
            self._next_beat = beat + 0.9 * TICK
            self._beat()
        return bool(states)

    def finish(self, reason: str) -> None:
        """Brake while states still come, then send the command that may stay applied for ever."""
        self._supervisor.deactivate(reason)
        self._notify()
        try:
            self._brake()
        finally:
            while self._send_holding_torque():
                time.sleep(self._supervisor.settings.loop.period)

    def withhold(self, withheld: bool) -> None:
        """From any thread: stop or allow all commands. The law engages only once they may go."""
        self.link.withheld = withheld
        self._supervisor.set_heard(not withheld)

    def close(self) -> None:
        """Leave every topic."""
        self.link.close()
        self._telemetry.close()
        if self._sim_time:
            self._sim_time.inbox.close()
        for publisher in (self._heart, self._load):
            self._node.destroy_publisher(publisher)

    def _brake(self) -> None:
        heard = start = time.monotonic()
        calm = 0
        while self._supervisor.has_commanded and calm < 10:
            if self.tick():
                heard = time.monotonic()
                calm = (calm + 1) * bool(np.abs(self._supervisor.safe.velocity).max() < _AT_REST)
            if time.monotonic() > min(heard + 0.1, start + _LONGEST_BRAKING):
                break

    def _answer(self, state: State) -> None:
        supervisor = self._supervisor
        if self._lockstep and state.stamp == self.clock.stamp and self._command is not None:
            self.link.send(state.stamp, self._command)  # The plant did not hear the answer.
            return
        t = self.clock.advance(state.stamp, time.monotonic_ns())
        supervisor.keep_time(self.clock)
        self._command_for(t, state)
        now = time.time_ns()
        age = self.health.note(
            t, state.received and (now - state.received) / 1e9, (now - state.stamp) / 1e9
        )
        if self.latencies is not None:
            self.latencies.append(age)
        if step := supervisor.step:
            self._telemetry.publish(state.stamp, step)
        if believed := supervisor.state:
            self._telemetry.glance(t, believed.q, self._command)

    def _command_for(self, t: float, state: State) -> None:
        self._unanswered = (t, state) if self.link.withheld else None
        self._command = self._supervisor.answer(t, state.q, state.v)
        if self._command is not None:
            self.link.send(state.stamp, self._command)

    def _send_holding_torque(self) -> bool:
        """Step toward the undamped safe command. Returns whether that changed anything."""
        torque = self._supervisor.safe_torque(damped=False)
        if torque is None or (self._command is not None and np.array_equal(torque, self._command)):
            return False
        self._command = torque
        self.link.send(self.clock.stamp or 0, torque)
        return True

    def _beat(self) -> None:
        supervisor = self._supervisor
        if supervisor.has_commanded and not self.link.withheld:
            self._heart.publish(b"\0\1\0\0\0\0\0\0")
        carried = supervisor.safe.load
        if (load := carried.known) and self._next_beat > self._next_load:
            self._next_load = self._next_beat + _LOAD_INTERVAL
            torque = load.torque * carried.trust
            self._load.publish(self._encode_load(self.clock.stamp or 0, load.q, torque))
        news = (supervisor.mode, supervisor.goal, self.link.publisher.get_subscription_count())
        if news != self._news:
            self._news = news
            self._notify()
