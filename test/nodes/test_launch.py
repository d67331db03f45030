"""The launch files and the ros2 command line, where those are installed."""

import os
import shutil
import signal
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which has no wheel")
if not shutil.which("ros2"):
    pytest.skip("needs the ros2 command", allow_module_level=True)

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.files import share_directory
from support.cell import Cell
from support.ros import is_running, wait_for

pytestmark = pytest.mark.slow


def launch(network, file, **arguments):
    words = [
        f"{key}:={value}" for key, value in ({"namespace": network.namespace} | arguments).items()
    ]
    return network.run("ros2", "launch", share_directory() / f"launch/{file}.launch.py", *words)


def test_a_simulation_ends_by_itself_with_a_whole_bag(network, tmp_path):
    assert launch(network, "simulation", duration=1.0, record="bag").end() == 0
    run = load_run(tmp_path / "bag")
    assert len(run.t) == 1001 and run.q[0].tolist() == [2, 2] and run.sliding is not None
    again = launch(network, "simulation", record="bag")
    assert again.end() != 0 and "exists already" in again.output


def test_a_simulation_stays_local_and_fails_with_a_node(network, monkeypatch):
    process = launch(network, "simulation", duration=0)
    process.says("tracking")
    nodes = process.descendants()
    for pid in nodes.values():
        assert "DISCOVERY_RANGE=LOCALHOST" in Path(f"/proc/{pid}/environ").read_text()
    os.kill(next(pid for line, pid in nodes.items() if " controller " in line), signal.SIGKILL)
    assert process.end() != 0 and "hgsmc_controller ended with status -9" in process.output
    wait_for(lambda: not any(map(is_running, nodes.values())))


def test_sigterm_to_a_simulation_leaves_no_process(network):
    process = launch(network, "simulation", duration=0)
    process.says("tracking")
    nodes = process.descendants()
    process.end(signal.SIGTERM)
    assert len(nodes) == 2 and wait_for(lambda: not any(map(is_running, nodes.values())))


def test_bad_input_fails_the_controllers_launch(network):
    process = launch(network, "controller", urdf="gone.urdf")
    assert process.end() != 0 and "gone.urdf: No such file" in process.output


def test_the_launched_controller_answers_ros2_and_has_a_watchdog(network, tmp_path):
    cell = Cell(network, start=False)
    values = "{armature: 0.1, period: 0.002, safety.state_timeout: 1}"
    (config := tmp_path / "arm.yaml").write_text(f"/**/arm: {{ros__parameters: {values}}}")
    process = launch(
        network, "controller", config=config, name="arm", hardware_compensates_gravity=False
    )
    process.says("watching")

    def ros2(tool, verb, *words):
        options = ["--no-daemon", "--spin-time", 3]
        child = network.run("ros2", tool, verb, *options, f"{network.namespace}/arm", *words)
        child.end()
        return child.output

    assert "successful" in ros2("param", "set", "gains.slope", 20)
    assert "20.0, 20.0" in ros2("param", "get", "gains.slope")
    assert "successful" in ros2("lifecycle", "set", "deactivate")
    assert "inactive" in ros2("lifecycle", "get")

    nodes = process.descendants()
    os.kill(next(pid for line, pid in nodes.items() if "ros controller " in line), signal.SIGKILL)
    cell.status("controller is silent", "arm_watchdog")
    assert cell.commands.next() and process.end(signal.SIGINT) == 0
