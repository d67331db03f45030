"""At 1 kHz on the real controller_manager, slow work in the node never starves the plugin.

These run on the wall clock, and want an idle machine.
"""

import numpy as np
import pytest

from support.cell import POSE
from support.plugin_rig import OURS, PLUGIN, PluginRig
from support.ros import wait_for
from support.ros2_control import alarms

# isort: split
from builtin_interfaces.msg import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros.commissioning.motions import smooth_step

pytestmark = pytest.mark.slow


@pytest.fixture(params=[{}, {"realtime_priority": 0}], ids=["real_time", "ordinary"])
def rig(network, tmp_path, request):
    rig = PluginRig(network, tmp_path, period=0.001, **request.param)
    rig.load(PLUGIN)
    return rig


@pytest.fixture
def node(rig):
    rig.switch(PLUGIN)
    (node := rig.start_node()).says("tracking")
    return node


def longest_trajectory(rig, start, change, seconds=4.0, count=20_000):
    """A smooth move with as many points as the node accepts."""
    points = []
    for t in np.linspace(0, seconds, count + 1)[1:].tolist():
        done, rate, bend = smooth_step(t, seconds)
        point = JointTrajectoryPoint(
            positions=(start + change * done).tolist(),
            velocities=[change * rate] * len(start),
            accelerations=[change * bend] * len(start),
            time_from_start=Duration(sec=int(t), nanosec=int(t % 1 * 1e9)),
        )
        points.append(point)
    return JointTrajectory(joint_names=rig.joints, points=points)


def never_lost(node):
    return alarms(node) == [] and node.output.count("tracking") == 1


def test_commissioning_finishes(rig, tmp_path, record_property):
    rig.commission(tmp_path / "out", record_property, times_better=2)


def test_a_goal_outlives_a_search_for_gains_and_a_new_payload(rig, node):
    handle = rig.send(OURS, rig.trajectory(POSE + 0.5, 15))
    for name, value in (("gains.sensitivity_peak", 1.7), ("gains.k0", 25.0), ("payload.mass", 1.5)):
        assert rig.network.set_parameter(name, value).successful
    rig.finish(handle)
    assert never_lost(node), node.output


def test_the_longest_trajectory_is_read_on_the_topic_and_as_a_goal(rig, node):
    start = rig.since(rig.come_to_rest()).q[-1]
    sender = rig.network.publisher(JointTrajectory, f"{OURS}/joint_trajectory")
    out, back = longest_trajectory(rig, start, 0.3), longest_trajectory(rig, start + 0.3, -0.3)
    sender.publish(out)
    wait_for(lambda: np.abs(rig.q - start - 0.3).max() < 0.02 or alarms(node))
    rig.come_to_rest()
    rig.finish(rig.send(OURS, back))
    assert never_lost(node), node.output
