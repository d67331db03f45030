"""Our nodes on the real controller_manager, forward controller and JTC, where installed.

Travel is that of the links in the simulator, rad. Each figure is kept as a property of its test,
which `--junitxml` writes out.
"""

import signal
import time

import numpy as np
import pytest

from support.cell import POSE
from support.ros import wait_for
from support.ros2_control import FORWARD, JTC, PERIOD, POSITION, Rig, alarms

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.time import Time
from sensor_msgs.msg import JointState

from hgsmc_ros.files import share_directory

pytestmark = pytest.mark.slow

OURS = "hgsmc_controller"
STARTUP = 90
"""Choosing the gains takes long on a busy machine, s."""


@pytest.fixture
def rig(network, driver, tmp_path):
    return Rig(network, driver, tmp_path)


def logs(child, text, after=0):
    wait_for(lambda: text in child.output[after:] or child.process.poll() is not None, STARTUP)
    assert text in child.output[after:], child.output


def start(rig, role, **values):
    return rig.network.start(role, "--params-file", rig.config(**values))


def start_by_hand(rig, **values):
    """Our node first, then the forward controller."""
    node = start(rig, "controller", **values)
    rig.load(FORWARD)
    logs(node, "standing by")
    engage(rig, node)
    return node


def engage(rig, node):
    seen = len(node.output)
    rig.switch(FORWARD)
    logs(node, "tracking", seen)


def launch(rig, config, *arguments):
    file = share_directory() / "launch/controller.launch.py"
    words = f"config:={config}", f"namespace:={rig.network.namespace}", "switch_controllers:=true"
    process = rig.network.run("ros2", "launch", file, *words, *arguments)
    logs(process, "tracking")
    logs(process, "watching")
    return process


def change_state(rig, step):
    transition = Transition(id=getattr(Transition, f"TRANSITION_{step}"))
    assert rig.network.call(ChangeState, f"{OURS}/change_state", transition=transition).success


def start_moving(rig):
    """Return the goal's handle while the arm is under way and still speeding up."""
    handle = rig.send(OURS, rig.trajectory(POSE - 0.8, 3))
    assert handle.accepted
    wait_for(lambda: np.abs(rig.since(rig.mark()).v).max() > 0.3)
    return handle


def test_the_rig_holds_under_jtc_and_brakes_and_falls_without_torque(rig, below):
    rig.load(JTC)
    rig.load(FORWARD)
    rig.switch(JTC)
    below(0.01, travel=rig.since(0, 1).travel)
    rig.move(JTC, POSE + 0.3)
    mark = rig.come_to_rest()
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.01)
    rig.brake(True)
    rig.switch(FORWARD, JTC)
    assert rig.since(mark, 0.5).travel < 0.001
    rig.brake(False)
    assert rig.since(mark, 1).travel > 0.3


def test_starting_by_hand_does_not_move_the_arm(rig, below):
    start_by_hand(rig)
    below(0.01, travel=rig.since(0, 3).travel)


def test_the_launch_file_starts_a_braked_arm_without_moving_it(rig, below):
    launch(rig, rig.config())
    assert rig.states()[FORWARD] == "active"
    below(0.01, travel=rig.since(0, 3).travel)


def test_the_launch_file_takes_the_arm_from_jtc_and_gives_it_back(rig, below):
    rig.load(JTC)
    rig.switch(JTC)
    mark = rig.come_to_rest()
    process = launch(rig, rig.config(), "switch_back:=true")
    assert rig.states().items() >= {FORWARD: "active", JTC: "inactive"}.items()
    taking = rig.since(mark, 3).travel

    mark = rig.mark()
    assert process.end(signal.SIGINT) == 0
    assert rig.states()[JTC] == "active"
    below(0.01, taking=taking, giving_back=rig.since(mark, 2).travel)


@pytest.mark.parametrize("state", ["active", "deactivated"])
def test_a_switch_to_jtc_and_back_leaves_the_arm_where_jtc_put_it(rig, below, state):
    rig.load(JTC)
    node = start_by_hand(rig)
    rig.come_to_rest()
    if state == "deactivated":
        change_state(rig, "DEACTIVATE")
    mark, seen = rig.mark(), len(node.output)
    rig.switch(JTC, FORWARD)
    if state == "active":
        logs(node, "standing by", seen)
    away = rig.since(mark, 1).travel

    rig.move(JTC, POSE + 0.3)
    mark = rig.come_to_rest()
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.01)
    rig.switch(FORWARD, JTC)
    if state == "deactivated":
        time.sleep(3)
        change_state(rig, "ACTIVATE")
    logs(node, "tracking", seen)
    below(0.01, away=away, back=rig.since(mark, 3).travel)
    assert "gain" not in node.output[seen:]


@pytest.mark.parametrize("first", ["receiver", "ours"])
def test_a_position_controller_is_sent_nothing(network, driver, tmp_path, first):
    rig = Rig(network, driver, tmp_path, interface="position")
    if first == "receiver":
        rig.load(FORWARD)
        rig.switch(FORWARD)
    watchdog, node = start(rig, "watchdog"), start(rig, "controller")
    if first == "ours":
        wait_for(lambda: network.node.count_publishers(f"{FORWARD}/commands"), STARTUP)
        rig.load(FORWARD)
        rig.switch(FORWARD)
    logs(node, "interface_name")
    assert any("position" in line and "effort" in line for line in alarms(node))
    time.sleep(2)
    node.stop()
    time.sleep(2)
    watchdog.stop()
    record = rig.since(0, 0.2)
    commands = record.command[record.mode == POSITION]
    assert len(commands) and np.isnan(commands).all()


@pytest.mark.parametrize("how", ["by hand", "launched"])
def test_sigint_at_rest_does_not_drop_the_payload(rig, below, how):
    process = start_by_hand(rig) if how == "by hand" else launch(rig, rig.config())
    rig.move(OURS, POSE + 0.3)
    mark = rig.come_to_rest()
    assert process.end(signal.SIGINT) == 0
    assert rig.states()[FORWARD] == "active"
    below(0.02, travel=rig.since(mark, 5).travel)


def test_the_watchdog_holds_after_sigkill_and_so_does_its_successor(rig, below):
    watchdog, node = start(rig, "watchdog"), start_by_hand(rig)
    logs(watchdog, "watching")
    start_moving(rig)
    mark, seen = rig.mark(), len(watchdog.output)
    node.end(signal.SIGKILL)
    logs(watchdog, "holding", seen)
    rest = rig.come_to_rest()
    below(0.2, stopping=rig.since(mark).travel)
    below(0.01, holding=rig.since(rest, 3).travel)

    mark = rig.mark()
    watchdog.end(signal.SIGKILL)
    logs(start(rig, "watchdog"), "holding")
    below(0.02, restarting=rig.since(mark, 3).travel)
    # Friction might do that much. A switch zeroes the torque, so only new commands hold after it.
    mark = rig.mark()
    rig.switch(off=FORWARD)
    rig.switch(FORWARD)
    below(0.02, after_a_switch=rig.since(mark, 3).travel)


@pytest.mark.parametrize("when", ["at rest", "in mid-move"])
def test_brakes_that_nothing_announces_are_released_without_a_kick(rig, below, when):
    start_by_hand(rig)
    rig.come_to_rest()
    if when == "in mid-move":
        start_moving(rig)
    rig.brake(True)
    time.sleep(3)
    mark = rig.mark()
    rig.brake(False)
    record = rig.since(mark, 2)
    below(0.01, travel=record.travel)
    below(0.2, speed=np.abs(record.v).max())
    rig.move(OURS, POSE + 0.2)


def test_a_stamped_trajectory_starts_within_a_period_of_its_stamp(rig, below):
    start_by_hand(rig)
    references = rig.network.tap(JointState, f"{OURS}/reference")
    errors = []
    for step in (0.2, -0.2) * 3:
        here, seen = np.array(references.next().position), len(references)
        trajectory = rig.trajectory(here + step, 1.0)
        stamp = time.time_ns() + 500_000_000
        trajectory.header.stamp = Time(nanoseconds=stamp).to_msg()
        rig.finish(rig.send(OURS, trajectory))

        # From rest to rest, half of the way is done in half of the time.
        stamps = [
            Time.from_msg(each.stamp).nanoseconds for each in references.field("header", seen)
        ]
        done = (references.field("position", seen)[: len(stamps), 0] - here[0]) / step
        errors.append(np.interp(0.5, done, np.subtract(stamps, stamp) / 1e9) - 0.5)
    below(PERIOD, early=-min(errors), late=max(errors))


def test_goals_are_refused_while_an_inactive_jtc_has_our_name(rig, below):
    rig.load(JTC)
    process = launch(rig, rig.config(), f"name:={JTC}")
    mark = rig.come_to_rest()
    for _ in range(3):
        assert not rig.send(JTC, rig.trajectory(POSE + 0.3, 1)).accepted
    logs(process, "unload")
    below(0.01, travel=rig.since(mark, 1.5).travel)

    rig.unload(JTC)
    wait_for(lambda: rig.send(JTC, rig.trajectory(POSE + 0.3, 1)).accepted or time.sleep(0.5))
    wait_for(lambda: np.abs(rig.q - POSE - 0.3).max() < 0.01)


def test_a_healthy_run_logs_nothing_alarming(rig):
    rig.load(JTC)
    rig.switch(JTC)
    process = launch(rig, rig.config(), "switch_back:=true")
    for target in (POSE + 0.3, POSE - 0.3, POSE):
        rig.move(OURS, target, 2)
    rig.come_to_rest()
    assert process.end(signal.SIGINT) == 0
    assert alarms(process) == []


def test_switching_again_and_again_neither_moves_the_arm_nor_raises_an_alarm(rig, below):
    node = start_by_hand(rig)
    travels = []
    for _ in range(12):
        mark, seen = rig.mark(), len(node.output)
        rig.switch(off=FORWARD)
        logs(node, "standing by", seen)
        engage(rig, node)
        travels.append(rig.since(mark, 0.7).travel)
    below(0.01, travel=max(travels))
    assert alarms(node) == []


def test_with_both_processes_killed_the_last_torque_stays_applied(rig, record_property):
    """Nothing on this route can hold the arm then. The manual quotes how far it goes."""
    watchdog, node = start(rig, "watchdog"), start_by_hand(rig)
    logs(watchdog, "watching")
    start_moving(rig)
    mark = rig.mark()
    watchdog.end(signal.SIGKILL)
    node.end(signal.SIGKILL)
    record = rig.since(mark, 0.5)
    record_property("travel", record.travel)
    assert np.ptp(record.command[-100:], axis=0).max() == 0
    assert np.abs(record.command[-1] - record.command[0]).max() < 10


def test_ros_tools_abort_no_goal_while_the_manager_is_on_udp(network, driver, tmp_path):
    """The stall that shared memory can cause lasts a third of a second."""
    profile = share_directory() / "config/loopback_udp.xml"  # It binds to 127.0.0.1.
    udp = (
        f"FASTRTPS_DEFAULT_PROFILES_FILE={profile}",
        "ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT",
    )
    rig = Rig(network, driver, tmp_path, environment=udp)
    node = start_by_hand(rig, **{"safety.state_timeout": 0.25})
    topic = f"{network.namespace}/joint_states", "sensor_msgs/msg/JointState"
    for tool in [("node", "list"), ("topic", "echo", "--once", *topic)] * 6:
        handle = rig.send(OURS, rig.trajectory(POSE + 0.3 * (len(tool) == 2), 2))
        assert network.run("ros2", *tool, "--no-daemon").end() == 0
        rig.finish(handle)
    assert "stale" not in node.output


def test_commissioning_takes_the_arm_from_jtc_and_gives_it_back(rig, tmp_path, record_property):
    report = rig.commission(out := tmp_path / "out", record_property)
    assert report["measured"]["payload.mass"]["value"] == pytest.approx([1.5], abs=0.15)

    launch(rig, out / "arm.yaml")
    rig.move(OURS, POSE + 0.3)
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.005)
