"""The plugin on the real controller_manager, where it is built. `colcon test` runs these.

Travel is that of the links in the simulator, rad.
"""

import signal
import time

import numpy as np
import pytest

from support.cell import POSE
from support.plugin_rig import OURS, PLUGIN, PluginRig, freeze
from support.ros import wait_for
from support.ros2_control import JTC, alarms

# isort: split
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.bags.writer import BagWriter
from hgsmc_ros.arrays import rms
from hgsmc_ros.files import share_directory

pytestmark = pytest.mark.slow


@pytest.fixture
def rig(network, tmp_path):
    rig = PluginRig(network, tmp_path)
    rig.load(PLUGIN)
    return rig


def tracking(rig, **values):
    rig.switch(PLUGIN)
    (node := rig.start_node(**values)).says("tracking")
    return node


def test_it_holds_before_the_node_starts_and_while_it_takes_over(rig, below):
    mark = rig.mark()
    rig.switch(PLUGIN)
    below(0.02, activation=rig.since(mark, 2).travel)
    mark = rig.mark()
    (node := rig.start_node()).says("tracking")
    below(0.002, takeover=rig.since(mark, 1).travel)
    rig.move(OURS, POSE + 0.3)
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.02)
    mark = rig.come_to_rest()
    assert node.end(signal.SIGINT) == 0 and alarms(node) == []
    below(0.002, shutdown=rig.since(mark, 1).travel)
    assert "refused" not in rig.manager.output


@pytest.mark.parametrize("with_node", [False, True])
def test_a_switch_from_and_to_jtc(rig, below, with_node):
    rig.load(JTC)
    rig.switch(JTC)
    node = rig.start_node() if with_node else None
    for target in (POSE + 0.3, POSE - 0.2):
        rig.move(JTC, target)
        mark = rig.come_to_rest()
        rig.switch(PLUGIN, JTC)
        taking = rig.since(mark, 2).travel
        mark = rig.mark()
        rig.switch(JTC, PLUGIN)
        below(0.02, taking=taking, giving=rig.since(mark, 1).travel)
    assert not node or (node.output.count("tracking") == 2 and alarms(node) == [])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_without_python_it_stops_along_its_path_and_stays(rig, below, how):
    node = tracking(rig)
    start = rig.since(rig.come_to_rest()).q[-1]
    assert rig.send(OURS, rig.trajectory(POSE - 0.8, 3)).accepted
    wait_for(lambda: np.abs(rig.since(rig.mark()).v).max() > 0.3)
    mark = rig.mark()
    node.process.send_signal(how)
    stopping = rig.since(mark, 1)
    assert 0.02 < stopping.travel < 0.2
    below(0.02, off_path=np.ptp(stopping.q - start, axis=1).max() / 2)
    below(0.01, staying=rig.since(mark := rig.mark(), 3).travel)

    if how == signal.SIGKILL:
        rig.start_node().says("tracking")
    else:  # It may be tracking again too soon for the log to show that it was not.
        node.process.send_signal(signal.SIGCONT)
        node.says("goal aborted")
    below(0.01, returning=rig.since(mark, 1).travel)
    rig.move(OURS, POSE)


def test_short_freezes_abort_no_goal(rig):
    node = tracking(rig)
    handle = rig.send(OURS, rig.trajectory(POSE + 0.5, 3))
    for _ in range(3):
        time.sleep(0.9)
        freeze(node, 0.05)
    rig.finish(handle)


def test_stamps_live_gains_telemetry_and_bags(rig, tmp_path):
    node = tracking(rig)
    topics = "joint_states", *(f"{OURS}/{name}" for name in ("reference", "sliding", "estimate"))
    taps = {topic: rig.network.tap(JointState, topic) for topic in topics}
    start = np.array(taps[topics[1]].next().position)
    trajectory, due = rig.trajectory(start + 0.3, 2), time.time() + 0.5
    trajectory.header.stamp = Time(nanoseconds=round(1e9 * due)).to_msg()
    rig.finish(rig.send(OURS, trajectory))
    assert rig.network.set_parameter("gains.k0", 25.0).successful
    time.sleep(0.5)
    assert taps[topics[2]].next().effort[5] > 25 and alarms(node) == []

    with BagWriter(tmp_path / "bag") as bag:
        for topic, tap in taps.items():
            bag.add_topic(f"/{topic}", "sensor_msgs/msg/JointState")
            for data, received in tap.raw():
                bag.write(f"/{topic}", received, data)
    run = load_run(tmp_path / "bag", joints=rig.joints)
    known = np.isfinite(run.q_ref[:, 0])
    assert known.mean() > 0.9 and rms(run.error()[known]) < 0.02
    first = Time.from_msg(taps[topics[0]][0].header.stamp).nanoseconds / 1e9
    halfway = np.interp(0.15, run.q_ref[known, 0] - start[0], first + run.t[known])
    assert halfway == pytest.approx(due + 1, abs=rig.period)


def test_hand_guiding_a_new_payload_and_hgsmc_move(rig, below):
    node, network = tracking(rig), rig.network
    mark = rig.come_to_rest()
    assert network.set_parameter("payload.mass", 1.5).successful
    assert network.call(SetBool, f"{OURS}/hand_guide", data=True).success
    node.says("hand guiding")
    below(0.01, floating=rig.since(mark, 2).travel)
    assert network.call(SetBool, f"{OURS}/hand_guide", data=False).success
    wait_for(lambda: node.output.count("tracking") == 2)
    command = network.hgsmc("move", *POSE + 0.3)
    assert command.end() == 0 and alarms(node) == [], command.output
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.02)


def test_a_foreign_stream_is_refused_in_the_log(rig):
    rig.switch(PLUGIN)
    mark, sender = rig.come_to_rest(), rig.network.publisher(Float64MultiArray, f"{PLUGIN}/stream")
    for numbers, reason in (
        ([], "malformed"),
        ([7.0, 0.0, 6.0], "another version"),
        ([2.0, 0.0, 6.0], "other joints"),
    ):
        sender.publish(Float64MultiArray(data=numbers))
        rig.manager.says(reason)
    assert rig.since(mark).travel < 0.002


def test_a_rehearsals_parameters_are_refused(network, tmp_path):
    rig = PluginRig(network, tmp_path, rehearsal=True)
    with pytest.raises(AssertionError):
        rig.load(PLUGIN)
    rig.manager.says("a rehearsal's")
    assert rig.states()[PLUGIN] == "unconfigured"


def test_commissioning_takes_the_arm_from_jtc_and_gives_it_back(rig, tmp_path, record_property):
    report = rig.commission(tmp_path / "out", record_property)
    assert report["measured"]["delay"]["value"] == pytest.approx([rig.period], abs=0.001)


def test_one_launch_shows_the_whole_stack(network):
    file = share_directory("hgsmc_ros2_control") / "launch/simulation.launch.py"
    process = network.run("ros2", "launch", file, f"namespace:={network.namespace}")
    wait_for(lambda: "tracking" in process.output or process.process.poll() is not None, 120)
    errors = network.tap(JointState, f"{OURS}/sliding")
    wait_for(lambda: len(errors) > 6000)
    assert rms(errors.field("position", 4000)) < 0.02
    assert process.end(signal.SIGINT) == 0
