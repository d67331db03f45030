"""Running a commissioning job in the controller node, with the watchdog beside it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from rclpy.logging import LoggingSeverity
from rclpy.node import Node

from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning.job import Commissioning
from hgsmc_ros.commissioning.prerequisites import check_rate
from hgsmc_ros.commissioning.sensors import pacing
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.controller.node import ControllerNode, check_startable, serve
from hgsmc_ros.nodes.shared import realtime
from hgsmc_ros.nodes.shared.arm_link import ArmLink
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.shared.transport import avoid_shared_memory
from hgsmc_ros.nodes.starting.child import Child, child
from hgsmc_ros.nodes.watchdog.node import BRIDGED, NAME
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.ros_yaml import Entry
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.settings import ControllerSettings

_LISTENING, _PATIENCE = 2.0, 15.0
"""For how long the states are timed, and how long the first may take, s."""
_FEWEST = 10
"""Fewer states than this have no usual interval."""
_STARTING, _STOPPING = 60.0, 4.0


def listen(arm: Arm, settings: ControllerSettings, namespace: str) -> tuple[float, Array]:
    """The period of the arm's states, and its pose. Nothing is commanded.

    Raises HgsmcError if there are no states, if they are too slow, or if another node commands.
    """
    if not settings.node.shared_memory:
        avoid_shared_memory()
    with Process(_in(namespace)) as process:
        node = process.own(Node("hgsmc_commission", start_parameter_services=False))
        link, times = ArmLink(node, arm, settings.node), list[float]()
        clock, deadline = StateClock(settings.loop.period, 1.0), time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            if process.stopping:
                raise KeyboardInterrupt
            link.inbox.wait(0.1)
            for state in link.states():
                deadline = deadline if times else time.monotonic() + _LISTENING
                times.append(clock.advance(state.stamp, time.monotonic_ns()))
        if not times:
            topic = link.inbox.subscription.topic_name
            raise HgsmcError(f"no usable joint states on {topic} ({link.reader.problem})")
        period = _period(np.array(times), settings.loop.period)
        topic = node.resolve_topic_name(settings.node.receiver_topic)
        if node.count_publishers(topic) > (topic == link.publisher.topic_name):
            raise HgsmcError(
                f"another node sends commands on {topic}: switch the arm to another controller, "
                "and stop that node and its watchdog"
            )
    return period, state.q


def _period(times: Array, declared: float) -> float:
    """The period of the states that came at these `times`, or InputError if they are too slow."""
    if len(times) < _FEWEST:
        check_rate(_LISTENING / len(times))
    period, mean = pacing(times, declared).period, float(np.diff(times).mean())
    in_bursts = mean > 2 * period
    check_rate(mean if in_bursts else period)
    return period


@contextmanager
def on_arm(
    job: Commissioning,
    settings: ControllerSettings,
    entries: list[Entry],
    namespace: str,
    show: Callable[[], None],
) -> Iterator[Callable[[], None] | None]:
    """Run the job to its end. In the context Ctrl-C does not interrupt.

    If the watchdog then holds the arm, the context gives a function that waits for Ctrl-C.
    """
    check_startable(settings)
    logger = ".".join(filter(None, [*namespace.split("/"), NAME]))
    words = [*_in(namespace)[1:], "--log-level", f"{logger}:=debug"]
    with child("watchdog", words, {}) as watchdog, Process(_in(namespace)) as process:
        run = _Run(job, process, watchdog)
        node = process.own(ControllerNode(entries, Given(entries), settings, job.pilot))

        def report() -> None:
            if job.recording:  # Until then the node's log says what it waits for.
                node.get_logger().set_level(LoggingSeverity.WARN)
                show()

        for callback in (run.look, report):
            node.create_timer(0.2, callback, clock=realtime.steady_clock())
        job.procedure.may_start = lambda: run.watched
        serve(process, node, settings, run.is_over, job.recording.latencies)
        job.stop("the controller node has stopped")
        process.interrupted = False
        if count := watchdog.output.count(BRIDGED):
            job.notes.append(_paused(count, settings.safety.watchdog_timeout))

        def wait() -> None:
            process.wait_until(watchdog.has_ended)

        held = job.pilot.has_commanded and settings.node.route == "topic"
        held = held and not (settings.node.switch_back or watchdog.has_ended())
        yield wait if held else None


class _Run:
    """Decides when the job may move the arm, and when the node may let go of it."""

    def __init__(self, job: Commissioning, process: Process, watchdog: Child) -> None:
        self._job, self._process, self._watchdog = job, process, watchdog
        self._start_by, self._stop_by = time.monotonic() + _STARTING, math.inf
        self.watched = False

    def look(self) -> None:
        """Now and then, beside the control loop."""
        job, watchdog = self._job, self._watchdog
        if watchdog.has_ended():
            job.stop(str(watchdog.failure()))
        self.watched = self.watched or "watching" in watchdog.output
        if time.monotonic() > self._start_by and not (self.watched and job.recording):
            mode = job.pilot.mode.value if self.watched else "without a working watchdog"
            job.stop(f"after {_STARTING:g} s it was still {mode}; is --switch-controllers needed?")

    def is_over(self) -> bool:
        """After each state."""
        job = self._job
        if self._process.stopping:
            job.stop()
        if job.failure and math.isinf(self._stop_by):
            self._stop_by = time.monotonic() + _STOPPING * bool(job.recording)
            if job.pilot.safe.rewire:  # Its damping would drive a joint that is wired wrongly.
                self._watchdog.process.kill()
        return job.done or time.monotonic() >= self._stop_by


def _paused(count: int, timeout: float) -> str:
    times = "once" if count == 1 else f"{count} times"
    return (
        f"The watchdog braked the arm {times}, since the control loop paused for over "
        f"{1e3 * timeout:g} ms. Such a jolt can pass for a push or a sway, and spoil the "
        "measurement. Free the computer, or set realtime_priority, and run it again."
    )


def _in(namespace: str) -> list[str]:
    return ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}"]
