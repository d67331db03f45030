"""`hgsmc commission` over DDS, on a plant that runs freely as hardware does."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.arms import TWO_LINK
from support.ros import is_running, wait_for

# isort: split
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from hgsmc_ros import Controller
from hgsmc_ros.commissioning.recording import STOPPED
from hgsmc_ros.commissioning.stored import read_bag
from hgsmc_ros.nodes.shared.network import simulation_environment

pytestmark = pytest.mark.slow

START = [0.4, 0.8]
ARMATURE = [0.9, 0.25]


class Bench:
    """The two-link arm on geared drives, with rotors and a payload that the command is not told."""

    def __init__(self, network, period=0.004):
        self.network = network
        self.plant = network.start(
            "plant",
            urdf=TWO_LINK,
            drives="geared",
            effort_limit=[70.0, 35.0],
            armature=ARMATURE,
            backlash=0.0,
            disturbance__payload__mass=0.3,
            initial_position=START,
            period=period,
            lockstep=False,
        )
        self.states = network.tap(JointState, "joint_states")
        self.commands = network.tap(Float64MultiArray, "effort_controller/commands")

    def commission(self, *words, answer=""):
        words += "--drives", "geared", "--hardware-compensates-gravity", "false"
        # A test machine may stall for longer than a robot's should.
        words += "--set", "effort_limit:=[70, 35]", "--set", "safety.state_timeout:=1"
        words += "--namespace", self.network.namespace, "--out", "out"
        child = self.network.hgsmc("commission", TWO_LINK, *words, stdin=subprocess.PIPE)
        with child.process.stdin as keyboard:
            keyboard.write(answer.encode())
        return child

    @property
    def q(self):
        return np.array(self.states.next().position)

    def wait_for_motion(self):
        wait_for(lambda: np.abs(self.q - START).max() > 0.1, 90)

    def stays(self, bound=0.02):
        before = self.q
        time.sleep(1)
        return np.abs(self.q - before).max() < bound


@pytest.fixture
def bench(network):
    return Bench(network)


def stopped_in_bag(folder):
    recording, _ = read_bag(folder / "out/bag")
    return recording.marks[-1].name == STOPPED and not (folder / "out/arm.yaml").exists()


def test_it_asks_measures_and_leaves_the_arm_held_where_it_was(bench, tmp_path):
    command = bench.commission("--set", "safety.watchdog_timeout:=1", answer="yes\n")
    wait_for(lambda: "The watchdog holds" in command.output or command.process.poll(), 300)
    assert "knows nothing of obstacles" in command.output and "250 Hz" in command.output
    assert bench.stays() and "braked" not in command.output, command.output
    assert_allclose(bench.q, START, atol=0.02)
    assert command.end(signal.SIGINT) == 0 and "The error fell" in command.output
    assert np.abs(bench.states.field("position") - START).max() < 0.5

    report = json.loads((tmp_path / "out/report.json").read_text())
    assert not report["rehearsal"] and "REHEARSAL" not in command.output
    assert report["trials"][-1]["error"] < report["trials"][0]["error"] / 3
    assert_allclose(report["measured"]["armature"]["value"], ARMATURE, rtol=0.2)
    assert Controller.from_file(tmp_path / "out/arm.yaml").arm.drives.kind == "geared"

    node = bench.network.start("controller", "--params-file", tmp_path / "out/arm.yaml")
    node.says("tracking")
    warnings = [line for line in node.output.splitlines() if "[INFO]" not in line]
    assert bench.stays(0.002) and all("control_msgs" in line for line in warnings)


def test_without_a_yes_nothing_is_commanded(bench, tmp_path):
    command = bench.commission()
    assert command.end() == 1 and "not started" in command.output
    assert not len(bench.commands) and not (tmp_path / "out").exists()


def test_a_period_that_the_states_do_not_have_is_refused(bench):
    command = bench.commission("--yes", "--period", "0.001")
    assert command.end() == 2 and "states come every 0.004 s" in command.output


@pytest.mark.parametrize("rate", [30, 10])
def test_slow_states_are_refused_before_it_asks(network, rate):
    bench = Bench(network, 1 / rate)
    command = bench.commission("--yes")
    assert command.end() == 2 and f"{rate} Hz are too slow" in command.output
    assert "WILL MOVE" not in command.output and not len(bench.commands)


def test_weak_limits_are_refused_before_it_asks(bench):
    command = bench.commission("--yes", "--set", "payload.mass:=50", "--set", "mount_rpy:=[1,0,0]")
    assert command.end() == 2 and "cannot hold the arm" in command.output
    assert "WILL MOVE" not in command.output and not len(bench.commands)


def test_a_rehearsals_values_drive_only_a_simulated_arm(bench, monkeypatch):
    values = {"urdf": TWO_LINK, "hardware_compensates_gravity": False, "rehearsal": True}
    node = bench.network.start("controller", **values, period=0.004)
    assert node.end() == 2 and "measured on a simulated arm" in node.output
    assert not len(bench.commands)

    node = bench.network.start("controller", **values, period=0.004, use_sim_time=True)
    bench.commands.next()
    assert node.end(signal.SIGINT) == 0

    for name, value in simulation_environment(local_only=True).items():
        monkeypatch.setenv(name, value)
    bench.network.start("controller", **values, period=0.004).says("tracking")


def test_ctrl_c_stops_the_arm_and_keeps_the_recording(bench, tmp_path):
    command = bench.commission("--yes")
    bench.wait_for_motion()
    children, before = command.descendants().values(), bench.q
    assert command.end(signal.SIGINT) == 130 and "interrupted" in command.output
    assert np.abs(bench.q - before).max() < 0.15 and bench.stays()
    assert stopped_in_bag(tmp_path) and children and not any(map(is_running, children))


def test_a_pause_in_which_the_watchdog_braked_is_named(bench):
    command = bench.commission("--yes")
    bench.wait_for_motion()
    command.process.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    command.process.send_signal(signal.SIGCONT)
    time.sleep(0.5)
    assert command.end(signal.SIGINT) != 0 and "The watchdog braked the arm" in command.output


def test_lost_states_stop_it(bench, tmp_path):
    command = bench.commission("--yes")
    bench.wait_for_motion()
    bench.plant.process.send_signal(signal.SIGSTOP)
    assert command.end() == 1 and "stale" in command.output and stopped_in_bag(tmp_path)


def test_the_watchdog_catches_the_arm_if_the_command_is_killed(bench):
    command = bench.commission("--yes")
    bench.wait_for_motion()
    (watchdog,) = (pid for words, pid in command.descendants().items() if "watchdog" in words)
    try:
        before = bench.q
        command.end(signal.SIGKILL)
        time.sleep(1)
        assert np.abs(bench.q - before).max() < 0.15 and bench.stays()
    finally:
        os.kill(watchdog, signal.SIGTERM)
