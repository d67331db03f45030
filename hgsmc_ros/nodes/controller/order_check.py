"""Asking the forward controller in which order it reads our commands.

A Float64MultiArray carries no names, so a wrong order would put torques on the wrong joints and
nothing downstream could tell.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from hgsmc_ros.nodes.shared.realtime import steady_clock

_PATIENCE = 2.0
"""How long a listener may take to say who it is, and what its joints are, s."""
_NAME_UNKNOWN = "_NODE_NAME_UNKNOWN_"


class OrderCheck:
    """Reads the `joints` parameter of the node that ``<node>/commands`` belongs to.

    `on_result` is called at the end of each `look`, whether there was anybody to ask or not.
    """

    def __init__(self, node: Node, command_topic: str, on_result: Callable[[], None]) -> None:
        self._node, self._on_result = node, on_result
        self._topic = node.resolve_topic_name(command_topic)
        self._receiver = self._topic.rpartition("/")[0]
        self._client = node.create_client(GetParameters, f"{self._receiver}/get_parameters")
        self._request: Any = None
        self._deadline = self._asked = 0.0
        self._timer = node.create_timer(0.005, self._poll, clock=steady_clock())
        self._timer.cancel()
        self.joints: list[str] = []
        """The receiver's order; empty while it is not known."""

    def look(self) -> None:
        """Find out afresh."""
        self._deadline, self._asked = time.monotonic() + _PATIENCE, 0.0
        self._timer.reset()
        self._poll()

    def look_if_unknown(self) -> None:
        """Ask a receiver that has turned up since the last look."""
        if not self.joints and self._timer.is_canceled() and self._client.service_is_ready():
            self.look()

    def conflict(self, ours: Sequence[str]) -> str:
        """What is wrong with our order, if anything."""
        if not self.joints or self.joints == list(ours):
            return ""
        return (
            f"joint order mismatch: {self._receiver} reads commands as [{', '.join(self.joints)}] "
            f"but our parameter joints is [{', '.join(ours)}]"
        )

    def close(self) -> None:
        """Stop asking."""
        self._node.destroy_timer(self._timer)
        self._node.destroy_client(self._client)

    def _poll(self) -> None:
        now, reachable = time.monotonic(), self._client.service_is_ready()
        if now > self._deadline:
            self._node.get_logger().warning(f"could not read the joint order of {self._receiver}")
            self._finish()
        elif reachable and now > self._asked + _PATIENCE / 4:  # A first reply can get lost.
            if self._request:
                self._client.remove_pending_request(self._request)
            self._asked = now
            self._request = self._client.call_async(GetParameters.Request(names=["joints"]))
            self._request.add_done_callback(self._read)
        elif not reachable and not self._receiver_may_listen():
            self._finish()

    def _receiver_may_listen(self) -> bool:
        return any(
            info.node_name == _NAME_UNKNOWN
            or f"{info.node_namespace.rstrip('/')}/{info.node_name}" == self._receiver
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
        )

    def _read(self, future: Any) -> None:
        values = future.result().values
        self.joints = list(values[0].string_array_value) if values else []
        self._finish()

    def _finish(self) -> None:
        self._timer.cancel()
        self._on_result()
