"""What the controller publishes about itself, each stamped with the state that it answers."""

import math
import time

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from hgsmc_ros.arrays import Array
from hgsmc_ros.cdr import JointStateEncoder, encode_float_array
from hgsmc_ros.nodes.controller import jtc
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.supervision.snapshot import Snapshot
from hgsmc_ros.supervision.supervisor import Step, Supervisor

_SNAPSHOT_INTERVAL = 0.02


class Telemetry:
    """Publishes only what somebody listens to."""

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        self._joints = joints = supervisor.arm.joints
        self._publishers = [
            node.create_publisher(JointState, f"~/{name}", qos.STREAM)
            for name in ("reference", "sliding", "estimate")
        ]
        self._full = JointStateEncoder(joints, "position", "velocity", "effort")
        self._effort = JointStateEncoder(joints, "effort")
        self._snapshots = node.create_publisher(Float64MultiArray, "~/snapshot", qos.ANY_PUBLISHER)
        self._last_snapshot, self._unknown = -math.inf, np.full(len(joints), math.nan)
        self._state = None
        if jtc.AVAILABLE:
            self._state = node.create_publisher(jtc.ControllerState, "~/controller_state", 10)
        rate = supervisor.settings.node.state_publish_rate
        self._interval, self._next_state = (1 / rate, 0.0) if rate else (math.inf, math.inf)

    def publish(self, stamp: int, step: Step) -> None:
        """Publish one step."""
        reference, sliding, estimate = self._publishers
        controller = self._supervisor.controller
        if reference.get_subscription_count():
            reference.publish(self._full(stamp, *step.reference[:2], step.torque))
        if sliding.get_subscription_count():
            sliding.publish(self._full(stamp, step.error, controller.sliding, controller.gain))
        if estimate.get_subscription_count():
            estimate.publish(self._effort(stamp, controller.disturbance))
        if self._state and (now := time.monotonic()) >= self._next_state:
            self._next_state = max(self._next_state + self._interval, now)
            if self._state.get_subscription_count():
                message = jtc.controller_state(self._joints, step)
                message.header.stamp = Time(sec=stamp // 10**9, nanosec=stamp % 10**9)
                self._state.publish(message)

    def glance(self, t: float, q: Array, torque: Array | None) -> None:
        """Publish a snapshot if one is due. They go out in every mode."""
        if 0 <= t - self._last_snapshot < 0.99 * _SNAPSHOT_INTERVAL:
            return
        self._last_snapshot, step, unknown = t, self._supervisor.step, self._unknown
        if self._snapshots.get_subscription_count():
            q_ref = step.reference[0] if step else unknown
            estimate = self._supervisor.controller.disturbance if step else unknown
            snapshot = Snapshot(t, q, q_ref, unknown if torque is None else torque, estimate)
            self._snapshots.publish(encode_float_array(snapshot.numbers()))

    def close(self) -> None:
        """Leave the topics."""
        for publisher in filter(None, [*self._publishers, self._snapshots, self._state]):
            self._node.destroy_publisher(publisher)
