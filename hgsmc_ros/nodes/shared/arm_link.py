"""The two topics between a controlling process and the arm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.cdr import JointStateDecoder, JointStateEncoder, encode_float_array
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.supervision.joint_states import StateReader
from hgsmc_ros.supervision.settings import NodeSettings

COMMAND_TYPES = {"array": Float64MultiArray, "joint_state": JointState}


class State(NamedTuple):
    """The arm's part of a joint state."""

    stamp: int
    received: int
    q: Array
    v: Array | None


class ArmLink:
    """Takes usable joint states in, and sends commands out."""

    def __init__(
        self, node: Node, arm: Arm, settings: NodeSettings, reader: StateReader | None = None
    ) -> None:
        self._node, self._arm = node, arm
        self.publisher = node.create_publisher(
            COMMAND_TYPES[settings.command_type], settings.command_topic, qos.COMMANDS
        )
        self.inbox = Inbox(node, JointState, settings.state_topic, qos.ANY_PUBLISHER)
        self.reader = reader or StateReader(arm)
        self.withheld = False
        """While true, nothing is published."""
        self._decode = JointStateDecoder()
        named = settings.command_type == "joint_state"
        self._encode = JointStateEncoder(arm.joints, "effort") if named else None
        self._order: np.typing.NDArray[np.int_] | None = np.arange(arm.n)

    def states(self) -> list[State]:
        """Those of the `readings` that have every position."""
        return [state for state in self.readings() if np.isfinite(state.q).all()]

    def readings(self) -> list[State]:
        """The states that are waiting, oldest first. A value of no use is NaN."""
        states = []
        for data, received in self.inbox:
            try:
                stamp, names, position, velocity, _ = self._decode(data)
            except InputError as error:
                self.reader.problem = str(error)
                continue
            if ours := self.reader.take(stamp, names, position, velocity):
                states.append(State(ours.stamp, received, ours.q, ours.v))
        return states

    def expect_order(self, joints: Sequence[str]) -> None:
        """Send arrays in this order from now on, or none if it is not of the arm's joints."""
        ours = self._arm.joints
        same = sorted(joints) == sorted(ours)
        self._order = np.array([ours.index(joint) for joint in joints]) if same else None

    def send(self, stamp: int, torque: Array) -> None:
        """Publish a command. This is the last check that it is finite and within the limits."""
        if not within(torque, self._arm.effort_limit):
            raise ArithmeticError(f"refused to publish the torque {torque.tolist()}")
        if self.withheld:
            return
        if self._encode:
            self.publisher.publish(self._encode(stamp, torque))
        elif self._order is not None:
            self.publisher.publish(encode_float_array(torque[self._order]))

    def close(self) -> None:
        """Let the last command arrive, and leave the topics."""
        self.publisher.wait_for_all_acked(Duration(seconds=0.3))
        self.inbox.close()
        self._node.destroy_publisher(self.publisher)
