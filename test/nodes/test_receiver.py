"""A forward controller with a lifecycle, played by an rclpy node in front of the plant."""

import signal
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.arms import urdf_of
from support.cell import POSE, Cell
from support.ros import wait_for

# isort: split
from lifecycle_msgs.msg import State, TransitionEvent
from rcl_interfaces.srv import GetParameters
from rclpy.lifecycle import LifecycleNode
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

pytestmark = pytest.mark.slow

LOADED = {"disturbance__payload__mass": 1.5, "coulomb_friction": 0.5}


def forward_controller(network, joints, interface="effort"):
    """Inactive, and subscribed, as ros2_control's is once configured. Also what it receives."""
    node, received = LifecycleNode("forward", namespace=network.namespace), []
    node.declare_parameter("joints", list(joints))
    node.declare_parameter("interface_name", interface)
    node.trigger_configure()
    node.create_subscription(Float64MultiArray, "~/commands", received.append, 1)
    network.spin(node)
    return node, received


def behind(network, **options):
    """The plant, which stays braked, and our controller, which commands the forward one."""
    cell = Cell(network, start=False)
    values = {"armature": 0.1, "period": 0.002, "safety__state_timeout": 5}
    values |= {"command_topic": "forward/commands", "hardware_compensates_gravity": False}
    node, received = forward_controller(network, cell.arm.joints, **options)
    cell.controller = network.start("controller", **values)
    return cell, node, received


def test_it_tracks_only_while_the_receiver_is_active(network):
    cell, node, received = behind(network)
    assert cell.status("standing by").level == b"\0"
    wait_for(lambda: received)
    assert_allclose(received[-1].data, cell.arm.gravity(POSE), atol=1e-6)
    cell.send(cell.trajectory(POSE + 0.1, 1))
    cell.controller.says("refused: the controller is standing by")
    assert "tracking" not in cell.controller.output
    node.trigger_activate()
    cell.status("tracking")
    node.trigger_deactivate()
    cell.status("standing by")


def test_late_news_that_it_is_being_activated_changes_nothing(network):
    cell, node, _ = behind(network)
    node.trigger_activate()
    cell.status("tracking")
    late = TransitionEvent(goal_state=State(id=State.TRANSITION_STATE_ACTIVATING))
    network.publisher(TransitionEvent, "forward/transition_event").publish(late)
    time.sleep(0.5)
    assert "standing by" not in cell.controller.output.partition("tracking")[2]


def test_a_receiver_on_another_interface_gets_nothing(network):
    cell, node, received = behind(network, interface="position")
    node.trigger_activate()
    cell.status("would take our torques for a position")
    assert not network.call(Trigger, "hgsmc_controller/reset").success
    assert cell.controller.end(signal.SIGINT) == 0 and received == []


def test_the_last_command_holds_an_undeclared_load(network):
    cell = Cell(network, plant=LOADED)
    cell.come_to_rest()
    cell.wait(1)
    before = cell.q
    assert cell.controller.end(signal.SIGINT) == 0
    cell.wait(3)
    assert np.abs(cell.q - before).max() < 0.02


@pytest.fixture
def config(tmp_path):
    values = f"urdf: {urdf_of('ur5')}, armature: 0.1, period: 0.002, safety.state_timeout: 1"
    values += ", hardware_compensates_gravity: false"
    path = tmp_path / "arm.yaml"
    path.write_text(f"/**/hgsmc_controller: {{ros__parameters: {{{values}}}}}")
    return path


def test_the_watchdog_holds_the_load_and_comes_back_from_the_file_alone(network, config):
    watchdog = network.start("watchdog", "--params-file", config)
    cell = Cell(network, plant={"disturbance__payload__mass": 1.5, "coulomb_friction": 2.0})
    watchdog.says("watching")
    cell.wait(1.5)
    before = cell.q
    cell.controller.end(signal.SIGKILL)
    cell.status("controller is silent", "hgsmc_watchdog")
    assert np.abs(cell.come_to_rest() - before).max() < 0.01
    watchdog.end(signal.SIGKILL)
    network.start("watchdog", "--params-file", config).says("no controller runs: holding")
    cell.wait(3)
    assert np.abs(cell.q - before).max() < 0.2 and cell.speed < 0.02


def test_a_short_pause_of_the_controller_is_counted_and_not_logged(network):
    watchdog = network.start("watchdog")
    cell = Cell(network)
    watchdog.says("watching")
    cell.controller.process.send_signal(signal.SIGSTOP)
    time.sleep(0.1)
    cell.controller.process.send_signal(signal.SIGCONT)
    wait_for(lambda: int(cell.status("watching", "hgsmc_watchdog").values[0].value))
    assert "ERROR" not in watchdog.output


def test_a_renamed_node_keeps_its_file_and_its_delay_follows_the_period(network, config):
    network.start("controller", "-r", "__node:=arm_controller", "--params-file", config)
    names = ["period", "delay"]
    values = network.call(GetParameters, "arm_controller/get_parameters", names=names).values
    assert [value.double_value for value in values] == [0.002, 0.004]


def test_a_file_that_contributes_nothing_is_an_error(network, config):
    config.write_text(config.read_text().replace("hgsmc_controller", "left_arm"))
    controller = network.start("controller", "--params-file", config)
    assert controller.end() == 2 and "has nothing for this node" in controller.output
