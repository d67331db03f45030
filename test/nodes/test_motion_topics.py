"""Trajectories and setpoints over DDS, on a plant that runs freely."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.cell import POSE, Cell
from support.recordings import recorded_trajectory
from support.ros import wait_for

# isort: split
from rclpy.time import Time
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from hgsmc_ros.arrays import rms
from hgsmc_ros.motion.wire import decode_trajectory

pytestmark = pytest.mark.slow


def test_a_trajectory_is_followed_and_bad_ones_do_not_disturb_it(network):
    cell = Cell(network, max_trajectory_points=100)
    cell.send(cell.trajectory(POSE + 0.4, 1.5))
    long = cell.trajectory(POSE, 1)
    long.points *= 101
    bad = {
        "not finite": cell.trajectory(POSE * np.nan, 1),
        "outside its limits": cell.trajectory(POSE + 3, 9),
        "max_trajectory_points is 100": long,
    }
    for message, trajectory in bad.items():
        cell.send(trajectory)
        cell.controller.says(message)
    assert_allclose(cell.come_to_rest(), POSE + 0.4, atol=1e-3)


@pytest.mark.parametrize("clock", ["states", "wall"])
def test_a_future_stamp_is_waited_for_on_either_clock(network, clock):
    cell = Cell(network)
    cell.send(cell.trajectory(POSE, 0.01))
    trajectory, sent = cell.trajectory(POSE + 0.2, 0.5), time.time()
    now = network.node.get_clock().now().to_msg()
    trajectory.header.stamp = cell.states[-1].header.stamp if clock == "states" else now
    trajectory.header.stamp.sec += 1
    cell.send(trajectory)
    wait_for(lambda: cell.speed > 0.1)
    assert time.time() - sent > 0.9
    assert_allclose(cell.come_to_rest(), POSE + 0.2, atol=1e-3)


def test_a_stamped_trajectory_starts_at_its_stamp(network):
    cell = Cell(network)
    references = network.tap(JointState, "hgsmc_controller/reference")
    cell.send(cell.trajectory(POSE, 0.01))
    trajectory = cell.trajectory(POSE + 0.4, 4)
    trajectory.points.insert(0, cell.trajectory(POSE, 0).points[0])
    for point in trajectory.points:
        point.velocities = []
    start = Time.from_msg(references.next().header.stamp).nanoseconds + 1_000_700_000
    trajectory.header.stamp = Time(nanoseconds=start).to_msg()
    cell.send(trajectory)
    sample = wait_for(lambda: (last := references.next()).position[0] > POSE[0] + 0.05 and last)
    played = (sample.position[0] - POSE[0]) / 0.1
    due = (Time.from_msg(sample.header.stamp).nanoseconds - start) / 1e9
    assert played == pytest.approx(due, abs=1e-6)


def test_a_point_stamped_now_and_due_at_once_is_followed(network):
    cell = Cell(network)
    trajectory = cell.trajectory(POSE + 0.05, 0)

    def arrived():
        trajectory.header.stamp = network.node.get_clock().now().to_msg()
        cell.send(trajectory)
        return np.abs(cell.q - POSE - 0.05).max() < 1e-3

    wait_for(arrived)


def test_an_empty_trajectory_brakes_and_holds(network):
    cell = Cell(network)
    cell.send(cell.trajectory(POSE + 1.5, 12))
    wait_for(lambda: cell.speed > 0.05)
    cell.send(JointTrajectory())
    assert np.abs(cell.come_to_rest() - POSE).max() < 1
    assert "refused" not in cell.controller.output


def test_an_arm_outside_a_limit_may_be_moved_but_not_further_out(network):
    outside = np.array([*POSE[:2], np.pi + 0.004, *POSE[3:]])
    cell = Cell(network, pose=outside)
    cell.status("tracking")
    cell.send(cell.trajectory(outside + 0.05, 1))
    cell.controller.says("elbow_joint at 3.19559 is outside its limits")
    cell.send(cell.trajectory(outside + np.eye(6)[0] / 5, 1))
    wait_for(lambda: cell.q[0] > outside[0] + 0.19)


def test_a_setpoint_stream_is_followed_and_the_arm_stops_when_it_ends(network):
    cell = Cell(network)
    publisher, start = network.publisher(JointState, "hgsmc_controller/setpoint"), time.time()
    while (t := time.time() - start) < 1.5:
        position = (POSE + 0.2 * t).tolist()
        publisher.publish(JointState(name=cell.arm.joints, position=position, velocity=[0.2] * 6))
        time.sleep(0.02)
    assert_allclose(cell.come_to_rest(), POSE + 0.34, atol=0.03)


@pytest.mark.parametrize("rate", [30, 2000])
def test_another_rate_than_the_configured_one_is_reported_and_stable(network, rate):
    cell = Cell(network, plant={"period": 1 / rate, "real_time_factor": min(1000 / rate, 3)})
    cell.status(f"rate of {rate} Hz")
    cell.send(cell.trajectory(POSE + 0.2, 2))
    wait_for(lambda: cell.speed > 0.05)
    assert_allclose(cell.come_to_rest(), POSE + 0.2, atol=5e-3)


def test_the_real_3441_point_trajectory_is_followed(network):
    data = recorded_trajectory()
    points = decode_trajectory(data)[2]
    plant = {"lockstep": True, "real_time_factor": 0}
    cell = Cell(network, "ur10", points[0].positions, plant, lockstep=True)
    sliding = network.tap(JointState, "hgsmc_controller/sliding")
    cell.send(data)
    wait_for(lambda: len(sliding) and cell.speed > 1.5)
    first = len(cell.states)
    wait_for(lambda: len(sliding) and len(cell.states) > first + 14_000, timeout=120)
    assert_allclose(cell.come_to_rest(), points[-1].positions, atol=1e-4)
    assert rms(sliding.field("position")) < 2e-4
