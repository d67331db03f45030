"""hgsmc move, and the example that sends a goal."""

import json
import signal
import sys

import numpy as np
import pytest

from support import ROOT
from support.arms import TWO_LINK
from support.ros import wait_for

# isort: split
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from hgsmc_ros.nodes.controller import jtc


class Simulation:
    """The two-link arm in lockstep, so that a busy machine only slows it down."""

    def __init__(self, network, factor=2.0, **controller):
        self.network, self.name = network, f"{network.namespace}/hgsmc_controller"
        shared = {"urdf": TWO_LINK, "period": 0.004}
        network.start("plant", real_time_factor=factor, **shared)
        own = {"lockstep": True, "hardware_compensates_gravity": False, "delay": 0}
        self.controller = network.start("controller", **shared | own | controller)
        self.states = network.tap(JointState, "joint_states")
        self.controller.says("tracking")

    @property
    def q(self):
        return np.array(self.states.next().position)

    def start(self, *words):
        return self.network.hgsmc("move", *words, "--node", self.name)

    def move(self, *words, status=0):
        command = self.start(*words)
        assert command.end() == status, command.output
        return command.output


def test_it_sends_a_pose_and_a_file_at_a_safe_speed(network, tmp_path):
    simulation = Simulation(network)
    assert "Arrived" in simulation.move(0.4, -0.3)
    assert simulation.q == pytest.approx([0.4, -0.3], abs=0.01)
    outcome = simulation.move("elbow=10", "--degrees", "--json")
    assert json.loads(outcome[outcome.index("{") :])["largest_error"]["elbow"] < 0.01
    assert simulation.q == pytest.approx([0.4, np.radians(10)], abs=0.01)

    (file := tmp_path / "m.csv").write_text("time,elbow,shoulder\n0,0,0.2\n0.5,0.3,0.2\n")
    assert "2.25 times slower" in simulation.move(file)
    assert simulation.q == pytest.approx([0.2, 0.3], abs=0.01)
    assert np.abs(simulation.states.field("velocity")).max() == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
def test_what_it_cannot_do_it_says_and_nothing_moves(network):
    simulation = Simulation(network, 1.0)
    assert "2 joints (shoulder, elbow)" in simulation.move(0.1, status=2)
    assert "shoulder at 45 is outside its limits" in simulation.move(45, 0, status=2)
    assert "did you mean 'elbow'" in simulation.move("elbw=1", status=2)
    assert "is to move for 3.8 s" in simulation.move(1, 0, "--dry-run")
    assert network.call(SetBool, "hgsmc_controller/hand_guide", data=True).success
    assert "takes no motion now: floating" in simulation.move(1, 0, status=1)
    assert np.abs(simulation.states.field("position")).max() < 1e-3


@pytest.mark.slow
def test_ctrl_c_stops_the_arm_and_an_abort_is_reported(network):
    simulation = Simulation(network, 1.0, safety__stop_on_contact=True)
    command = network.hgsmc("move", 2, 0)  # It finds the only controller by itself.
    wait_for(lambda: simulation.q[0] > 0.2)
    assert command.end(signal.SIGINT) == 130
    wait_for(lambda: abs(simulation.states.next().velocity[0]) < 1e-3)
    stopped = simulation.q[0]
    assert stopped < 1

    command, pusher = simulation.start(-2, 0), network.publisher(JointState, "hgsmc_plant/inject")
    wait_for(lambda: simulation.q[0] < stopped - 0.1)
    pusher.publish(JointState(name=["elbow"], effort=[6.0]))
    assert command.end() == 1 and "the motion was aborted: contact on elbow" in command.output


@pytest.mark.slow
def test_it_never_chooses_between_controllers(network):
    simulation = Simulation(network, 0.2)
    other = {"urdf": TWO_LINK, "hardware_compensates_gravity": False, "command_topic": "other"}
    network.start("controller", "-r", "__node:=other", **other).says("waiting")
    command = network.hgsmc("move", 1, 1)
    assert command.end() == 2 and "choose one with --node" in command.output
    command = network.hgsmc("move", 1, 1, "--node", "nobody")
    assert command.end() == 1 and "found no controller nobody" in command.output
    assert np.abs(simulation.q).max() < 1e-3


@pytest.mark.skipif(not jtc.AVAILABLE, reason="needs control_msgs")
def test_the_example_sends_a_goal(network):
    simulation, words = Simulation(network), ("--ros-args", "-r", f"__ns:={network.namespace}")
    example = network.run(sys.executable, ROOT / "examples/send_goal.py", *words)
    assert example.end() == 0 and "Arrived" in example.output
    assert simulation.q == pytest.approx([0, 0.5], abs=0.01)
