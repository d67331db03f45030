"""Subscriptions that a loop reads itself. An executor would more than double their cost."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.utilities import get_rmw_implementation_identifier


class _NeverExecuted(ReentrantCallbackGroup):
    """Keeps its members out of every executor's wait set."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """A subscription that yields serialized messages on demand.

    Only Fast DDS is known to note when a message arrived; Cyclone gives zero, or the time of the
    take. With `same_clock` the senders are on this machine, and the time of sending stands in.
    """

    def __init__(
        self,
        node: Node,
        message_type: type,
        topic: str,
        qos: QoSProfile,
        *,
        same_clock: bool = False,
    ) -> None:
        self._node, self._type = node, message_type
        by_sender = same_clock and "fastrtps" not in get_rmw_implementation_identifier()
        self._time_key = "source_timestamp" if by_sender else "received_timestamp"
        self.subscription = node.create_subscription(
            message_type, topic, lambda data: None, qos, callback_group=_NeverExecuted(), raw=True
        )
        self._handle = self.subscription.handle
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)

    @property
    def matched(self) -> bool:
        """Whether a publisher has been found."""
        if count := getattr(self._handle, "get_publisher_count", None):
            return bool(count())
        # Humble can tell only that one has been discovered, which comes just before the match.
        return bool(self._node.count_publishers(self.subscription.topic_name))

    def wait(self, timeout: float) -> None:
        """Block until a message is there, or for `timeout` seconds."""
        self._wait_set.clear_entities()
        self._wait_set.add_subscription(self._handle)
        self._wait_set.wait(max(int(timeout * 1e9), 0))

    def __iter__(self) -> Iterator[tuple[bytes, int]]:
        """Each waiting message, with the wall time at which DDS received it (ns; 0 if unknown)."""
        while taken := self._handle.take_message(self._type, True):
            yield taken[0], taken[1].get(self._time_key) or 0

    def close(self) -> None:
        """Unsubscribe."""
        self._wait_set.destroy_when_not_in_use()
        self._node.destroy_subscription(self.subscription)
