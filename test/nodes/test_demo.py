"""hgsmc demo: both nodes in lockstep, recorded."""

import json
import os
import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.arms import urdf_of
from support.ros import is_running, wait_for

AnyReader = pytest.importorskip("rosbags.highlevel", reason="needs rosbags").AnyReader

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.arrays import rms
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate

pytestmark = pytest.mark.slow


def demo_agrees_with_the_offline_run(network, folder, *words):
    assert (
        network.hgsmc("demo", "--out", folder, "--real-time-factor", 0, *words).end(timeout=300)
        == 0
    )
    recorded = load_run(folder / "bag")
    offline = simulate(Experiment.load([folder / "parameters.yaml"]))
    for name, values in offline.signals().items():
        if name != "link":  # Only the plant knows it.
            found = getattr(recorded, name)
            assert_allclose(found, values.astype(found.dtype), rtol=0, atol=1e-9, err_msg=name)
    figures = json.loads((folder / "metrics.json").read_text())["runs"][0]
    for joint, expected in summarize(offline).to_json()["joints"].items():
        assert figures["joints"][joint] == pytest.approx(expected, rel=1e-9)
    return recorded


def test_the_demo_records_every_sample_and_converges(network, tmp_path):
    run = demo_agrees_with_the_offline_run(network, tmp_path / "out")
    assert run.t.tolist() == [k / 1000 for k in range(20_001)]
    assert np.abs(run.window(-2).error()).max() < 2e-3
    assert (tmp_path / "out/report.html").stat().st_size > 0
    with AnyReader([tmp_path / "out/bag"]) as reader:
        first = {c.topic.split("/")[-1]: next(reader.messages([c]))[2] for c in reader.connections}
        assert (
            reader.deserialize(first["joint_states"], "sensor_msgs/msg/JointState").name[1]
            == "elbow"
        )
        assert {"clock", "commands", "robot_description", "disturbance"} <= set(first)


def test_an_elastic_ur5_tracks_over_dds(network, tmp_path):
    words = ["--urdf", urdf_of("ur5"), "--set", "drives:=geared"]
    run = demo_agrees_with_the_offline_run(network, tmp_path / "out", *words)
    assert run.arm.drives.kind == "geared" and rms(run.window(-1).error()) < 0.01


def test_lockstep_repeats_random_faults_too(network, tmp_path):
    faults = ["--set", "link.jitter:=0.003", "--set", "command_type:=joint_state"]
    run = demo_agrees_with_the_offline_run(
        network, tmp_path / "out", urdf_of("kinova"), "--duration", 1, *faults
    )
    assert len(run.t) == 1001


def running_demo(network, folder):
    demo = network.hgsmc("demo", "--out", folder, "--duration", 600)
    wait_for(lambda: any(file.stat().st_size > 10**5 for file in folder.glob("bag/*.mcap")))
    return demo, demo.descendants()


def test_ctrl_c_leaves_a_whole_bag_and_no_process(network, tmp_path):
    demo, nodes = running_demo(network, tmp_path / "out")
    os.killpg(demo.process.pid, signal.SIGINT)
    assert demo.end() == 130 and len(nodes) == 2 and not any(map(is_running, nodes.values()))
    run = load_run(tmp_path / "out")
    assert len(run.t) > 500 and not any("cut short" in note for note in run.notes)


def test_earlier_results_outlast_an_interrupted_demo(network, tmp_path):
    (earlier := tmp_path / "out/report.html").parent.mkdir()
    earlier.write_text("earlier")
    demo = network.hgsmc("demo", "--out", "out", "--duration", 600, "--force")
    wait_for(lambda: any(file.stat().st_size for file in tmp_path.glob("out/*/bag/*.mcap")))
    assert demo.end(signal.SIGINT) == 130 and earlier.read_text() == "earlier"
    assert len(load_run(tmp_path / "out/unfinished").t) > 100


def test_with_json_nothing_is_written(network, tmp_path):
    demo = network.hgsmc("demo", "--duration", 0.2, "--json", "--set", "state_topic:=robot")
    assert demo.end() == 0 and not (tmp_path / "results").exists()
    assert "A simulation sets its own state_topic" in demo.output


@pytest.mark.parametrize("role", ["controller", "plant"])
def test_the_death_of_a_node_ends_the_run_with_the_reason(network, tmp_path, role):
    demo, nodes = running_demo(network, tmp_path / "out")
    os.kill(next(pid for line, pid in nodes.items() if f" {role} " in line), signal.SIGKILL)
    assert demo.end() == 1 and f"the {role} was killed by signal 9" in demo.output
    assert not any(map(is_running, nodes.values()))


def test_the_nodes_do_not_outlive_a_killed_demo(network, tmp_path):
    demo, nodes = running_demo(network, tmp_path / "out")
    demo.end(signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, nodes.values())))
    assert "cut short" in load_run(tmp_path / "out").notes[0]


def test_a_plant_on_its_own_keeps_to_its_namespace(network):
    plant = network.hgsmc("plant", "--ros-args", "-p", f"urdf:={urdf_of('two_link')}")
    plant.says("waiting for a controller in /hgsmc_sim")
    wait_for(lambda: network.node.count_publishers("/hgsmc_sim/joint_states"))
    assert not network.node.count_publishers("/joint_states")
