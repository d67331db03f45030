"""The live page's commands, which reach nothing but a controller of our own simulated plant."""

import math
from typing import Any

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.configuration.roles import PLANT
from hgsmc_ros.nodes.clients.remote import Remote
from hgsmc_ros.nodes.starting.simulation import RECORDER
from hgsmc_ros.view.controls import Change, Guide, Push, Target, Wish

_PUSHING, _ARRIVED = 0.5, 1e-4


def simulated_plant(node: Node, remote: Remote) -> str | None:
    """The plant's full name, if it alone sends the controller's states and takes its commands."""
    if not remote.settings or remote.settings.node.route != "topic":
        return None
    topics = remote.settings.node
    senders = node.get_publishers_info_by_topic(topics.state_topic)
    takers = node.get_subscriptions_info_by_topic(topics.command_topic)
    ends = [*senders, *(end for end in takers if end.node_name != RECORDER)]
    if len(senders) != 1 or len(ends) != 2 or {end.node_name for end in ends} != {PLANT}:
        return None
    plant, *others = {f"{end.node_namespace.rstrip('/')}/{PLANT}" for end in ends}
    alone = node.count_publishers(f"{remote.name}/settings") == 1 and not others
    return plant if alone and node.count_subscribers(f"{plant}/inject") else None


class Steering:
    """It exists only while `simulated_plant` gives its `plant`, which is asked before each use."""

    def __init__(self, node: Node, remote: Remote, plant: str) -> None:
        assert remote.settings
        self._node, self._remote, self.plant = node, remote, plant
        self._joints = list(remote.settings.arm.joints)
        self._setpoints = node.create_publisher(JointState, f"{remote.name}/setpoint", 1)
        self._pushes = node.create_publisher(JointState, f"{plant}/inject", 10)
        kinds = {"set_parameters": SetParameters, "hand_guide": SetBool, "reset": Trigger}
        self._services = {x: node.create_client(kinds[x], f"{remote.name}/{x}") for x in kinds}
        self._waiting: dict[str, Any] = {}
        """The newest request of each kind. A slider sends more than the controller could take."""
        self._answer: Any = None
        self._push_ends = math.inf
        self.target: Array | None = None
        self.refusal = ""

    def grant(self, wish: Wish) -> None:
        """Act on a wish, or queue it for `step`."""
        if (snapshot := self._remote.snapshot) is None:
            return
        self.refusal = ""
        if isinstance(wish, Target):
            if not np.isfinite(snapshot.q_ref).all():
                self.refusal = "Targets are followed only while it is tracking."
                return
            self.target = snapshot.q_ref.copy() if self.target is None else self.target
            self.target[wish.joint] = wish.position
        elif isinstance(wish, Push):
            self._push(wish.joint, wish.torque)
            self._push_ends = snapshot.t + _PUSHING
        elif isinstance(wish, Change):
            request = SetParameters.Request()
            request.parameters = [Parameter(wish.name, value=wish.value).to_parameter_msg()]
            self._waiting[wish.name] = "set_parameters", request
        elif isinstance(wish, Guide):
            self._waiting["guide"] = "hand_guide", SetBool.Request(data=bool(wish.on))
        else:
            self._waiting["reset"] = "reset", Trigger.Request()

    @property
    def is_busy(self) -> bool:
        """Whether a request has yet to be answered."""
        return bool(self._waiting or self._answer)

    def step(self) -> None:
        """Keep the target and the push going, and send the next request."""
        if (snapshot := self._remote.snapshot) is None:
            return
        if not self._push_ends - _PUSHING <= snapshot.t < self._push_ends < math.inf:
            self._end_push()
        if (target := self.target) is not None:
            self._setpoints.publish(JointState(name=self._joints, position=target.tolist()))
            gap = np.nan_to_num(np.sin((snapshot.q_ref - target) / 2))  # Whole turns do not count.
            self.target = None if within(gap, np.full_like(gap, _ARRIVED)) else target
        if self._answer and self._answer.done():
            response, self._answer = self._answer.result(), None
            result = response.results[0] if hasattr(response, "results") else response
            if not getattr(result, "successful", getattr(result, "success", False)):
                self.refusal = f"Refused: {getattr(result, 'reason', None) or result.message}"
        if self._waiting and not self._answer:
            service, request = self._waiting[key := next(iter(self._waiting))]
            if self._services[service].service_is_ready():
                self._answer = self._services[service].call_async(request)
                del self._waiting[key]

    def close(self) -> None:
        """Stop pushing, and leave every topic and service."""
        self._end_push()
        for publisher in (self._setpoints, self._pushes):
            self._node.destroy_publisher(publisher)
        for service in self._services.values():
            self._node.destroy_client(service)

    def _push(self, joint: int, torque: float) -> None:
        self._pushes.publish(JointState(name=[self._joints[joint]], effort=[float(torque)]))

    def _end_push(self) -> None:
        if self._push_ends < math.inf:
            self._push(0, 0.0)
            self._push_ends = math.inf
