"""FollowJointTrajectory with a real action client."""

import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.cell import POSE, Cell
from support.ros import result_of, wait_for

# isort: split
import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient, ActionServer
from rclpy.time import Time
from sensor_msgs.msg import JointState

from hgsmc_ros.nodes.controller import jtc

pytestmark = pytest.mark.slow

NAME = "hgsmc_controller/follow_joint_trajectory"
needs_control_msgs = pytest.mark.skipif(not jtc.AVAILABLE, reason="needs control_msgs")


class Client:
    def __init__(self, network):
        self.cell, self.feedback = Cell(network), []
        self._client = ActionClient(network.node, jtc.FollowJointTrajectory, NAME)
        assert self._client.wait_for_server(20)

    def send(self, target, seconds, **fields):
        return self.follow(self.cell.trajectory(target, seconds), **fields)

    def follow(self, trajectory, **fields):
        goal = jtc.FollowJointTrajectory.Goal(trajectory=trajectory, **fields)
        return result_of(self._client.send_goal_async(goal, self.feedback.append))

    def under_way(self, **fields):
        handle = self.send(POSE + 1, 3, **fields)
        wait_for(lambda: self.cell.speed > 0.3)
        return handle


def ending(handle):
    response = result_of(handle.get_result_async())
    return response.status, response.result.error_code


@needs_control_msgs
def test_goals_succeed_are_refused_cancelled_and_preempted(network):
    client = Client(network)
    assert not client.send(POSE * np.nan, 1).accepted

    handle = client.under_way()
    assert result_of(handle.cancel_goal_async()).goals_canceling
    assert ending(handle) == (GoalStatus.STATUS_CANCELED, 0)
    assert np.abs(client.cell.come_to_rest() - POSE).max() < 0.6

    first = client.under_way()
    second = client.send(POSE, 1.5)
    assert ending(first) == (GoalStatus.STATUS_ABORTED, -1)
    assert ending(second) == (GoalStatus.STATUS_SUCCEEDED, 0)
    assert_allclose(client.cell.q, POSE, atol=1e-3)
    feedback = client.feedback[len(client.feedback) // 2].feedback
    difference = np.subtract(feedback.desired.positions, feedback.actual.positions)
    assert_allclose(feedback.error.positions, difference, atol=1e-12)

    third = client.under_way()
    client.cell.send(client.cell.trajectory(POSE, 1))
    assert ending(third) == (GoalStatus.STATUS_ABORTED, -1)


@needs_control_msgs
def test_goals_abort_on_their_tolerances_and_at_shutdown(network):
    from builtin_interfaces.msg import Duration
    from control_msgs.msg import JointTolerance

    client = Client(network)
    handle = client.under_way(path_tolerance=[JointTolerance(name="wrist_3_joint", position=0.01)])
    client.cell.push(5, 9)
    assert ending(handle) == (GoalStatus.STATUS_ABORTED, -4)
    client.cell.push(5, 0)
    client.cell.come_to_rest()

    exact = [JointTolerance(name="elbow_joint", position=1e-300, velocity=1e-300)]
    handle = client.send(POSE, 1, goal_tolerance=exact, goal_time_tolerance=Duration(nanosec=10**7))
    assert ending(handle) == (GoalStatus.STATUS_ABORTED, -5)

    result = client.under_way().get_result_async()
    assert client.cell.controller.end(signal.SIGINT) == 0
    assert "shutting down" in result_of(result).result.error_string


@needs_control_msgs
def test_a_stamped_goal_starts_at_its_stamp(network):
    client = Client(network)
    references = network.tap(JointState, "hgsmc_controller/reference")
    trajectory = client.cell.trajectory(POSE + 0.4, 4)
    trajectory.points.insert(0, client.cell.trajectory(POSE, 0).points[0])
    for point in trajectory.points:
        point.velocities = []
    start = Time.from_msg(references.next().header.stamp).nanoseconds + 1_000_700_000
    trajectory.header.stamp = Time(nanoseconds=start).to_msg()
    assert client.follow(trajectory).accepted
    sample = wait_for(lambda: (last := references.next()).position[0] > POSE[0] + 0.05 and last)
    due = (Time.from_msg(sample.header.stamp).nanoseconds - start) / 1e9
    assert (sample.position[0] - POSE[0]) / 0.1 == pytest.approx(due, abs=1e-6)


@needs_control_msgs
def test_goals_are_refused_while_another_server_has_the_name(network):
    client = Client(network)
    cell, other = client.cell, rclpy.create_node("inactive", namespace=network.namespace)
    cell.status("tracking")
    # It is not spun, so the answer that the client gets is ours.
    rival = ActionServer(other, jtc.FollowJointTrajectory, NAME, lambda handle: None)
    try:
        wait_for(lambda: not client.send(POSE, 0.1).accepted)
        cell.controller.says(f"another action server is also named {network.namespace}/{NAME}")
        assert not client.send(POSE + 0.2, 0.5).accepted
        assert_allclose(cell.come_to_rest(), POSE, atol=1e-3)
    finally:
        rival.destroy()
        other.destroy_node()
    wait_for(lambda: client.send(POSE, 0.1).accepted)


@needs_control_msgs
def test_controller_state_has_jtcs_error_sign(network):
    cell = Cell(network, gains__observer_bandwidth=0)
    states = network.tap(jtc.ControllerState, "hgsmc_controller/controller_state")
    cell.push(0, 20)
    wait_for(lambda: states.next().output.effort[0] < -19)
    state = states[-1]
    assert (
        state.feedback.positions[0] > state.reference.positions[0] and state.error.positions[0] < 0
    )


@pytest.mark.skipif(jtc.AVAILABLE, reason="control_msgs is installed")
def test_without_control_msgs_the_node_says_so_once(network):
    cell = Cell(network)
    cell.status("tracking")
    assert cell.controller.output.count("control_msgs is not installed") == 1
