"""What is declared, and what the commands do with only that."""

import ast
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from xml.etree import ElementTree

import pytest

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.bags.plain_writer import PlainWriter
from hgsmc_ros.cdr import JointStateEncoder
from hgsmc_ros.cli.main import _how_to_get
from hgsmc_ros.cli.output import progress_bar
from support import ROOT
from support.bags import STORE, joint_state, write_bag
from support.stock import hide_optional_libraries

# Each was found in ros/rosdistro 8468e88 for Humble, Jazzy and Kilted. Look a new one up there.
ROSDEP_KEYS = {
    *("action_msgs", "builtin_interfaces", "control_msgs", "controller_manager_msgs"),
    *("diagnostic_msgs", "lifecycle_msgs", "rcl_interfaces", "rosgraph_msgs", "sensor_msgs"),
    *("std_msgs", "std_srvs", "trajectory_msgs", "launch", "launch_ros", "ros2launch", "rclpy"),
    *("pinocchio", "robot_state_publisher", "rviz2", "xacro", "python3-matplotlib"),
    *("python3-numpy", "python3-pytest", "python3-scipy", "python3-tqdm", "python3-yaml"),
}
STATES = [("/joint_states", k / 100, joint_state(k / 100, ["a"], [k / 1e3])) for k in range(300)]


def imports():
    for path in [*ROOT.glob("hgsmc_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def test_every_key_is_known_to_rosdep_and_every_import_is_declared():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    keys = {element.text for element in manifest if element.tag.endswith("depend")}
    assert keys <= ROSDEP_KEYS
    imported = {name.partition(".")[0] for _, name in imports()} - sys.stdlib_module_names
    supplied = {key.removeprefix("python3-") for key in keys}
    for_the_live_page = {"fast_simplification", "trimesh", "viser", "websockets"}
    assert imported - supplied == {"hgsmc_ros", "plotly", "rosbags"} | for_the_live_page
    setup = (ROOT / "setup.py").read_text("utf-8")
    assert all(f'"{name}' in setup for name in ("plotly", "rosbags", "lz4", "backports.zstd"))


def test_nothing_counts_on_scipy_to_load_its_submodules():
    assert [path for path, name in imports() if name == "scipy"] == []


def test_only_slow_work_gets_a_progress_bar(capsys):
    with progress_bar("Quick", 2) as progress:
        progress(2)
    with progress_bar("Slow") as progress:
        time.sleep(0.35)
        progress(1, 7)
        progress(7)
    printed = capsys.readouterr().err
    assert "Quick" not in printed and "7/7" in printed


@pytest.fixture
def stock(tmp_path, monkeypatch):
    """Runs the command without the optional libraries."""
    hide_optional_libraries(monkeypatch, tmp_path)

    def run(*words, status=0):
        command = [sys.executable, "-m", "hgsmc_ros", *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done

    return run


def test_without_plotly_the_report_has_a_still_picture(stock, tmp_path):
    done = stock("simulate", "--duration", 0.5, "--out", "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "apt install python3-plotly" in done.stderr and "apt install python3-plotly" in page
    assert "<table>" in page and 'src="data:image/png' in page and "<script" not in page


def test_without_rosbags_plain_bags_give_the_same_figures(stock, hgsmc, tmp_path):
    bags = [write_bag(tmp_path / kind, STATES, kind) for kind in ("MCAP", "SQLITE3")]
    without = stock("analyze", *bags, "--json", "--out", "out").stdout
    assert json.loads(without) == json.loads(hgsmc("analyze", *bags, "--json"))


@pytest.mark.parametrize(
    "kind", [("MCAP", "STORAGE"), ("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE")], ids="-".join
)
def test_a_compressed_bag_names_the_library_that_it_needs(stock, tmp_path, kind):
    done = stock("analyze", write_bag(tmp_path / "bag", STATES, *kind), status=1)
    assert re.search("(backports.zstd|compression) is not installed", done.stderr)


def test_no_advice_has_pip_write_into_the_system(monkeypatch):
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    assert _how_to_get("lz4.frame") == "lz4 is not installed: sudo apt install python3-lz4"
    assert "~/hgsmc/bin/pip install backports.zstd" in _how_to_get("backports")


def plain_bag(folder):
    writer, encode = PlainWriter(folder), JointStateEncoder(["a"], "position")
    writer.add_topic("/joint_states", "sensor_msgs/msg/JointState", latched=False)
    writer.add_topic("/unused", "std_msgs/msg/String", latched=True)
    for k in range(1, 101):
        if k == 100:
            time.sleep(0.6)
        writer.write("/joint_states", k * 10**7, encode(k * 10**7, STATES[k][2].position))
    return writer


def test_a_bag_that_was_written_without_rosbags_is_a_standard_one(tmp_path):
    from rosbags.highlevel import AnyReader

    plain_bag(tmp_path / "bag").close()
    assert {file.name for file in (tmp_path / "bag").iterdir()} == {"bag_0.db3", "metadata.yaml"}
    with AnyReader([tmp_path / "bag"], default_typestore=STORE) as reader:
        read = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
        offered = [c.ext.offered_qos_profiles[0].durability.name for c in reader.connections]
        assert (reader.message_count, reader.start_time) == (100, 10**7)
    assert read[-1].position[0] == 0.1 and offered == ["VOLATILE", "TRANSIENT_LOCAL"]
    with closing(sqlite3.connect(tmp_path / "bag/bag_0.db3")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_such_a_bag_can_be_read_if_it_was_never_closed(tmp_path):
    with closing(plain_bag(tmp_path / "bag")):
        assert len(load_run(shutil.copytree(tmp_path / "bag", tmp_path / "crashed")).t) == 100
