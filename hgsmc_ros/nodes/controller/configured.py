"""The part of the controller node that exists between configure and cleanup."""

import threading
from collections.abc import Callable

from rclpy.node import Node

from hgsmc_ros.nodes.controller.control_loop import ControlLoop
from hgsmc_ros.nodes.controller.motion_topics import MotionTopics
from hgsmc_ros.nodes.controller.plugin_loop import PluginLoop
from hgsmc_ros.supervision.supervisor import Supervisor


class Configured:
    """The executor's thread makes and closes this; the main thread runs its loop."""

    def __init__(self, node: Node, supervisor: Supervisor, notify: Callable[[], None]) -> None:
        self.supervisor = supervisor
        kind = PluginLoop if supervisor.settings.node.route == "plugin" else ControlLoop
        self.loop = kind(node, supervisor, notify)
        self.topics = MotionTopics(node, supervisor, self.loop.clock, notify)
        self._leave, self._left = threading.Event(), threading.Event()

    @property
    def has_run(self) -> bool:
        """Whether the control loop has ended."""
        return self._left.is_set()

    def run(self, is_over: Callable[[], bool]) -> None:
        """Run the control loop in this thread until `close`, or until `is_over`."""
        try:
            while not (is_over() or self._leave.is_set()):
                self.loop.tick()
        finally:
            try:
                self.loop.finish("the controller is shutting down")
            finally:
                self._left.set()

    def close(self) -> None:
        """From the executor's thread: end the loop and leave its topics."""
        self._leave.set()
        self._left.wait(5)
        self.loop.close()
        self.topics.close()
