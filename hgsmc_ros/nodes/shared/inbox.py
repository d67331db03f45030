"""Subscriptions that a loop reads itself. An executor would more than double their cost."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _NeverExecuted(ReentrantCallbackGroup):
    """Keeps its members out of every executor's wait set."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """A subscription that yields serialized messages on demand."""

    def __init__(self, node: Node, message_type: type, topic: str, qos: QoSProfile) -> None:
        self._node, self._type = node, message_type
        self.subscription = node.create_subscription(
            message_type, topic, lambda data: None, qos, callback_group=_NeverExecuted(), raw=True
        )
        self._handle = self.subscription.handle
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)

    @property
    def matched(self) -> bool:
        """Whether a publisher has been found."""
        return bool(self._handle.get_publisher_count())

    def wait(self, timeout: float) -> None:
        """Block until a message is there, or for `timeout` seconds."""
        self._wait_set.clear_entities()
        self._wait_set.add_subscription(self._handle)
        self._wait_set.wait(max(int(timeout * 1e9), 0))

    def __iter__(self) -> Iterator[tuple[bytes, int]]:
        """Each waiting message, with the wall time at which DDS received it (ns; 0 if unknown)."""
        while taken := self._handle.take_message(self._type, True):
            yield taken[0], taken[1].get("received_timestamp") or 0

    def close(self) -> None:
        """Unsubscribe."""
        self._wait_set.destroy_when_not_in_use()
        self._node.destroy_subscription(self.subscription)
