"""Everything that can go wrong, over DDS, on a UR5 under gravity."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.cell import POSE, Cell
from support.ros import wait_for

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger


@pytest.mark.sweep
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_brakes_the_arm_and_leaves_gravity_torque(network, number):
    cell = Cell(network)
    cell.start_moving()
    assert cell.controller.end(number) == 0
    assert cell.speed < 0.05
    assert_allclose(cell.commands[-1].data, cell.arm.gravity(cell.q), atol=0.2)


@pytest.mark.sweep
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_the_watchdog_brings_the_arm_to_rest(network, number):
    watchdog = network.start("watchdog")
    cell = Cell(network, safety__state_timeout=0.3)
    watchdog.says("watching")
    cell.start_moving()
    before = cell.q
    cell.controller.process.send_signal(number)
    cell.status("controller is silent", "hgsmc_watchdog")
    rest = cell.come_to_rest()
    assert np.abs(rest - before).max() < 0.15
    assert_allclose(cell.commands.next().data, cell.arm.gravity(rest), atol=0.1)
    if number == signal.SIGSTOP:
        time.sleep(0.3)
        cell.controller.process.send_signal(signal.SIGCONT)
        cell.status("watching", "hgsmc_watchdog")
        cell.status("tracking")
        assert_allclose(cell.come_to_rest(), rest, atol=5e-3)


@pytest.mark.slow
def test_the_watchdog_drops_its_damping_when_the_states_stop_too(network):
    watchdog = network.start("watchdog")
    cell = Cell(network, safety__state_timeout=0.2)
    watchdog.says("watching")
    cell.controller.end(signal.SIGKILL)
    cell.push(0, 20)
    wait_for(lambda: cell.commands[-1].data[0] < -15)
    cell.plant.end(signal.SIGKILL)
    wait_for(lambda: np.allclose(cell.commands[-1].data, cell.arm.gravity(cell.q), atol=0.01))


def test_a_runaway_latches_until_reset(network):
    cell = Cell(network)
    cell.push(5, 13)
    status = cell.status("runaway: wrist_3_joint")
    cell.push(5, 0)
    stopped = cell.come_to_rest()
    assert status.level == status.ERROR and stopped[5] > POSE[5] + 0.5
    cell.send(cell.trajectory(POSE, 2))
    cell.controller.says("trajectory refused: the controller is latched")
    assert network.call(Trigger, "hgsmc_controller/reset").success
    cell.status("tracking")
    assert_allclose(cell.come_to_rest(), stopped, atol=5e-3)


def test_an_exception_in_the_law_latches_and_the_arm_stops(network):
    import sys

    cell = Cell(network, start=False)
    code = """if True:
        import sys
        from hgsmc_ros import Controller
        from hgsmc_ros.cli.main import main
        update = Controller.update
        Controller.update = lambda c, t, q, v, *r: update(c, t, q, v, *r) if v[0] < 0.3 else 1 / 0
        main(sys.argv[1:])"""
    values = ["hardware_compensates_gravity:=false", "armature:=0.1", "period:=0.002"]
    words = [word for value in [*values, "safety.state_timeout:=1"] for word in ("-p", value)]
    network.run(
        sys.executable,
        "-c",
        code,
        "controller",
        "--ros-args",
        *words,
        "-r",
        f"__ns:={network.namespace}",
    )
    cell.commands.next()
    cell.send(cell.trajectory(POSE + 1, 3))
    cell.status("internal error: ZeroDivisionError")
    assert np.abs(cell.come_to_rest() - POSE).max() < 0.2


def test_diagnostics_give_rate_latency_saturation_and_margin(network):
    cell = Cell(network)
    cell.push(1, 10)
    wait_for(lambda: cell.commands[-1].data[1] < cell.arm.gravity(POSE)[1] - 9)
    cell.status("tracking")
    values = {pair.key: pair.value for pair in cell.status("tracking").values}
    assert float(values["rate_hz"]) == pytest.approx(500, rel=0.2)
    assert float(values["latency_median_ms"]) > 0 and float(values["saturation_percent"]) == 0
    assert float(values["disturbance/shoulder_lift_joint"]) == pytest.approx(10, abs=0.5)
    assert float(values["margin/shoulder_lift_joint"]) == pytest.approx(20, abs=0.5)


def forward_controller(network, joints):
    """What ros2_control's forward controller shows on the network. Returns what it receives."""
    node, received = network.add_node("effort_controller"), []
    node.declare_parameter("joints", list(joints))
    node.create_subscription(Float64MultiArray, "~/commands", received.append, 1000)
    return received


@pytest.mark.parametrize("late", [False, True])
def test_no_torque_reaches_a_forward_controller_in_the_wrong_order(network, ur5, late):
    received = None if late else forward_controller(network, ur5.joints[::-1])
    controller = network.start("controller", urdf=ur5.source, hardware_compensates_gravity=False)
    states = network.publisher(JointState, "joint_states")

    def state():
        states.publish(JointState(name=ur5.joints, position=POSE.tolist(), velocity=[0.0] * 6))

    if late:
        controller.says("waiting for a listener")
        received = forward_controller(network, ur5.joints[::-1])
    wait_for(lambda: state() or "joint order mismatch" in controller.output)
    assert not network.call(Trigger, "hgsmc_controller/reset").success
    assert received == []


def test_a_forward_controller_in_the_right_order_gets_its_commands(network):
    cell = Cell(network)
    received = forward_controller(network, cell.arm.joints)
    wait_for(lambda: received)
    assert cell.status("tracking").level == DiagnosticStatus.OK


def test_the_controller_shares_no_memory_and_stays_on_loopback(network):
    process = Path(f"/proc/{Cell(network).controller.process.pid}")
    assert "/dev/shm/fast" not in (process / "maps").read_text()
    sockets = {link.readlink().name for link in (process / "fd").iterdir()}
    rows = [line.split() for line in (process / "net/udp").read_text().splitlines()[1:]]
    addresses = {row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in sockets}
    assert addresses == {"0100007F"}


@pytest.mark.slow
def test_with_use_sim_time_a_paused_simulator_is_no_fault(network):
    cell = Cell(network, use_sim_time=True, safety__state_timeout=0.5)
    cell.start_moving()
    cell.plant.process.send_signal(signal.SIGSTOP)
    time.sleep(1)
    cell.plant.process.send_signal(signal.SIGCONT)
    assert_allclose(cell.come_to_rest(), POSE + 1, atol=1e-3)


@pytest.mark.slow
def test_a_wrong_order_behind_another_listener_latches_and_is_obeyed(network):
    cell = Cell(network)
    forward_controller(network, np.array(cell.arm.joints)[[5, 1, 2, 3, 4, 0]].tolist())
    cell.status("joint order mismatch")
    cell.push(0, 1)
    wait_for(lambda: cell.commands[-1].data[5] < -0.1)
