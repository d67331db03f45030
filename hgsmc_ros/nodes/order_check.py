"""Asking the forward controller in which order it reads our commands.

A Float64MultiArray carries no names, so a wrong order would put torques on the wrong joints and
nothing downstream could tell.
"""

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node


class OrderCheck:
    """Reads the `joints` parameter of the node that ``<node>/commands`` belongs to."""

    def __init__(self, node: Node, command_topic: str, on_answer: Callable[[], None]) -> None:
        self._node, self._on_answer = node, on_answer
        self.receiver = node.resolve_topic_name(command_topic).rpartition("/")[0]
        self._client = node.create_client(GetParameters, f"{self.receiver}/get_parameters")
        self._request: Any = None
        self.answered = False
        self.joints: list[str] = []
        """The receiver's order; empty while it is not known."""

    def ask(self) -> None:
        """Ask again, if there is anybody to ask."""
        if self._request:
            self._client.remove_pending_request(self._request)
            self._request = None
        if self._client.service_is_ready():
            self._request = self._client.call_async(GetParameters.Request(names=["joints"]))
            self._request.add_done_callback(self._read)

    def conflict(self, ours: Sequence[str]) -> str:
        """What is wrong with our order, if anything."""
        if not self.joints or self.joints == list(ours):
            return ""
        return (
            f"joint order mismatch: {self.receiver} reads commands as [{', '.join(self.joints)}] "
            f"but our parameter joints is [{', '.join(ours)}]"
        )

    def close(self) -> None:
        """Stop asking."""
        self._node.destroy_client(self._client)

    def _read(self, future: Any) -> None:
        values = future.result().values
        self.answered, self.joints = True, list(values[0].string_array_value) if values else []
        self._on_answer()
