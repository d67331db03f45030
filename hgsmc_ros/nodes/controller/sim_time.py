"""Following /clock from the control loop.

rclpy follows it in the executor. At a simulator's rate that keeps the second thread busy, and the
control loop waiting for the interpreter.
"""

import time

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from hgsmc_ros.cdr import Cursor
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.inbox import Inbox


class SimTime:
    """Takes the place of rclpy's subscription, and keeps the node's clock up to date."""

    def __init__(self, node: Node) -> None:
        topic = node.resolve_topic_name("/clock")
        for subscription in [s for s in node.subscriptions if s.topic_name == topic]:
            node.destroy_subscription(subscription)
        self.inbox = Inbox(node, Clock, topic, qos.ANY_PUBLISHER)
        self._clock, self._now = node.get_clock(), 0

    def now(self) -> int:
        """Simulated time in ns; real time while no simulator has been heard."""
        for data, _ in list(self.inbox)[-1:]:
            self._now = Cursor(data).time()
            self._clock.set_ros_time_override(Time(nanoseconds=max(self._now, 0)))
        return self._now or time.monotonic_ns()
