"""Hasty points and MoveIt Servo's stream, through the plugin on the real controller_manager."""

import time

import numpy as np
import pytest

from support.arms import urdf_of
from support.cell import POSE
from support.plugin_rig import OURS, PLUGIN, PluginRig
from support.ros import wait_for
from support.ros2_control import alarms
from support.senders import Message, jog, servo, singles

# isort: split
from rclpy.duration import Duration
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros import Arm
from hgsmc_ros.motion.trajectory import Waypoint

pytestmark = pytest.mark.slow


class Sender:
    """Publishes to a node that tracks through the plugin."""

    def __init__(self, network, folder):
        self.rig = rig = PluginRig(network, folder)
        rig.load(PLUGIN)
        rig.switch(PLUGIN)
        self.node = rig.start_node()
        self.node.says("tracking")
        self._publisher = network.publisher(JointTrajectory, f"{OURS}/joint_trajectory")
        wait_for(self._publisher.get_subscription_count)

    def send(self, messages):
        """The records from the first message on, and from the last one on."""
        trajectories = [self._trajectory(message.points) for message in messages]
        first, began = self.rig.come_to_rest(), time.time()
        for message, trajectory in zip(messages, trajectories, strict=True):
            time.sleep(max(began + message.sent - time.time(), 0))
            if message.stamp is not None:
                stamp = round(1e9 * (began + message.stamp))
                trajectory.header.stamp = Time(nanoseconds=stamp).to_msg()
            self._publisher.publish(trajectory)
        last = self.rig.mark()
        return self.rig.since(first, 1.5), self.rig.since(last)

    def _trajectory(self, points):
        trajectory = JointTrajectory(joint_names=self.rig.joints)
        trajectory.points = [
            JointTrajectoryPoint(
                positions=list(map(float, point.positions)),
                velocities=list(map(float, point.velocities)),
                time_from_start=Duration(seconds=point.time).to_msg(),
            )
            for point in points
        ]
        return trajectory


@pytest.fixture
def sender(network, tmp_path):
    return Sender(network, tmp_path)


def test_a_hasty_point_and_a_pause_in_a_stream_saturate_no_joint(sender, below):
    limit = Arm.from_urdf(urdf_of("ur5")).effort_limit
    whole, _ = sender.send([Message(0, [Waypoint(0.033, POSE + 0.09)])])
    below(0.8, point_load=np.abs(whole.command / limit).max(), point_speed=np.abs(whole.v).max())
    assert whole.q[-1] == pytest.approx(POSE + 0.09, abs=0.02)

    times = [t for t in np.arange(36) / 30 if not 0.5 < t < 0.62]
    messages = singles(jog(POSE + 0.09, np.full(6, -0.5)), times, 1 / 30)
    whole, _ = sender.send(messages)
    below(0.9, stream_load=np.abs(whole.command / limit).max())
    assert whole.q[-1] == pytest.approx(messages[-1].points[0].positions, abs=0.02)


def test_the_arm_follows_servos_jog_and_stops_with_it(sender, below):
    messages = servo(jog(POSE, 0.5 * np.eye(6)[0]), 1.5)
    whole, after = sender.send(messages)
    below(0.2, after_the_jog=after.travel)
    below(0.01, backward=whole.q[0, 0] - whole.q[:, 0].min())
    assert whole.q[-1] == pytest.approx(messages[-1].points[-1].positions, abs=0.02)
    assert alarms(sender.node) == []
