"""Asking the forward controller what it will do with our commands.

A Float64MultiArray carries no names and gets no answer. So nothing downstream could tell if it
were read in another order, or as positions, and nothing upstream if it were not read at all.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from lifecycle_msgs.msg import State, TransitionEvent
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from hgsmc_ros.nodes.shared.realtime import steady_clock
from hgsmc_ros.supervision.settings import NodeSettings

try:
    from controller_manager_msgs import srv as manager_services
except ImportError:  # It comes with ros2_control, and has no wheel.
    manager_services = None

__all__ = ["Receiver", "manager_services"]

_PATIENCE = 2.0
"""How long a listener may take to say who it is, and what it does, s."""
_NAME_UNKNOWN = "_NODE_NAME_UNKNOWN_"
_TORQUE_INTERFACES = ("effort", "torque", "force")


class _Question:
    """A service call that is repeated until it is answered, since a first reply can get lost."""

    def __init__(self, client: Any, request: Any, read: Callable[[Any], None]) -> None:
        self.client, self._request, self._read = client, request, read
        self._future: Any = None
        self._asked = -math.inf
        self.open = False

    def ask(self) -> bool:
        """Send it if it is open and due. Returns whether there is anybody to ask."""
        if not self.client.service_is_ready():
            return False
        if self.open and (now := time.monotonic()) > self._asked + _PATIENCE / 4:
            self.withdraw()
            self._asked, self._future = now, self.client.call_async(self._request)
            self._future.add_done_callback(self._answered)
        return True

    def withdraw(self) -> None:
        """Ignore the answer that is on its way."""
        if self._future and not self._future.done():
            self.client.remove_pending_request(self._future)
        self._future, self._asked = None, -math.inf

    def _answered(self, future: Any) -> None:
        if future is self._future:
            self.open, self._asked = False, -math.inf
            self._read(future.result())


class Receiver:
    """Follows the node that ``<node>/commands`` belongs to: its joints, interface and lifecycle.

    A ros2_control controller announces its transitions, but only its manager says in which state
    it is. Another lifecycle node says so itself. What nobody can say is taken to be in order.
    `on_result` is called in the executor's thread after each `look` and each transition.
    """

    def __init__(self, node: Node, settings: NodeSettings, on_result: Callable[[], None]) -> None:
        self._node, self._on_result = node, on_result
        self._topic = node.resolve_topic_name(settings.receiver_topic)
        self.path = self._topic.rpartition("/")[0]
        namespace, _, self.name = self.path.rpartition("/")
        manager = settings.controller_manager
        self.manager = manager if manager.startswith("/") else f"{namespace}/{manager}"
        self.joints: list[str] = []
        """The receiver's order; empty while it is not known."""
        self.interface = ""
        self.active = True
        self._has_lifecycle = self._warned = False
        self._deadline: float | None = None

        parameters = node.create_client(GetParameters, f"{self.path}/get_parameters")
        self._about = [  # Apart, since one name that is not declared leaves all unanswered.
            _Question(parameters, GetParameters.Request(names=[name]), read)
            for name, read in (("joints", self._read_joints), ("interface_name", self._read_kind))
        ]
        own = node.create_client(GetState, f"{self.path}/get_state")
        self._state = [_Question(own, GetState.Request(), self._read_state)]
        if manager_services:
            kind = manager_services.ListControllers
            listing = node.create_client(kind, f"{self.manager}/list_controllers")
            self._state.append(_Question(listing, kind.Request(), self._read_list))
        self._events = node.create_subscription(
            TransitionEvent, f"{self.path}/transition_event", self._on_transition, 10
        )
        self._timer = node.create_timer(0.005, self._poll, clock=steady_clock())
        self._timer.cancel()

    @property
    def takes_torque(self) -> bool:
        """False if it is known to put commands on another interface."""
        return self.interface in ("", *_TORQUE_INTERFACES)

    @property
    def is_looking(self) -> bool:
        """Whether answers are still due."""
        return self._deadline is not None

    def conflict(self, ours: Sequence[str]) -> str:
        """Why it must not get our commands as they are, if there is a reason."""
        if not self.takes_torque:
            return (
                f"wrong interface: {self.path} would take our torques for a {self.interface}; "
                "set its interface_name to effort"
            )
        if not self.joints or self.joints == list(ours):
            return ""
        return (
            f"joint order mismatch: {self.path} reads commands as [{', '.join(self.joints)}] "
            f"but our parameter joints is [{', '.join(ours)}]"
        )

    def look(self) -> None:
        """Find everything out afresh."""
        self._open(self._about + self._state)

    def look_again(self) -> None:
        """Now and then: catch a transition that was missed, or a receiver that has turned up."""
        if not self.is_looking and self._about[0].client.service_is_ready():
            self._open(self._state + self._about * (not self.joints))

    def close(self) -> None:
        """Stop asking. Call it in the executor's thread."""
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._events)
        for client in {question.client for question in self._about + self._state}:
            self._node.destroy_client(client)

    def _open(self, questions: list[_Question]) -> None:
        for question in questions:
            question.open = True
        self._deadline = time.monotonic() + _PATIENCE
        self._timer.reset()

    def _poll(self) -> None:
        if self._deadline is None:
            self._timer.cancel()
            return
        waiting = self._may_listen()
        if reachable := all([question.ask() for question in self._about]):  # noqa: C419
            can_tell = [question for question in self._state if question.ask()]
            unheard = self._node.count_publishers(self._events.topic_name) and not can_tell
            waiting = any(question.open for question in self._about + can_tell)
            waiting |= bool(unheard) and not self._warned
        if waiting and time.monotonic() < self._deadline:
            return
        if waiting and not self._warned:
            self._warned = True
            what = "state" if reachable and not self._about[0].open else "joint order"
            cure = f"; is controller_manager right? It is {self.manager}" * (what == "state")
            self._node.get_logger().warning(f"could not read the {what} of {self.path}{cure}")
        if not (reachable or waiting):  # It has gone, if it was ever there.
            self.joints, self.interface, self.active = [], "", not self._has_lifecycle
        self._deadline = None
        self._on_result()

    def _may_listen(self) -> bool:
        return any(
            info.node_name == _NAME_UNKNOWN
            or f"{info.node_namespace.rstrip('/')}/{info.node_name}" == self.path
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
        )

    def _read_joints(self, answer: Any) -> None:
        self.joints = list(answer.values[0].string_array_value) if answer.values else []

    def _read_kind(self, answer: Any) -> None:
        self.interface = answer.values[0].string_value if answer.values else ""

    def _read_state(self, answer: Any) -> None:
        self._has_lifecycle = True
        self.active = answer.current_state.id == State.PRIMARY_STATE_ACTIVE

    def _read_list(self, answer: Any) -> None:
        states = [each.state for each in answer.controller if each.name == self.name]
        self._has_lifecycle |= bool(states)
        self.active = states == ["active"] or not self._has_lifecycle

    def _on_transition(self, event: TransitionEvent) -> None:
        if event.goal_state.id == State.TRANSITION_STATE_ACTIVATING:
            return  # An answer that says it is active already may have overtaken this.
        for question in self._state:
            question.withdraw()
        self._has_lifecycle = True
        self.active = event.goal_state.id == State.PRIMARY_STATE_ACTIVE
        if self.joints:
            self._on_result()
        else:
            self.look()
