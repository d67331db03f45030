"""The nodes with what other distributions and middlewares lack, and under inherited settings."""

import os
import re
import socket
import sys
import time
from pathlib import Path

import pytest

from support.ros import wait_for

# isort: split
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import String

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.nodes.controller import jtc
from hgsmc_ros.nodes.shared import inbox, transport
from hgsmc_ros.nodes.shared.network import local_environment, loopback_profile
from support.cell import Cell
from support.stock import hide_optional_libraries

pytestmark = pytest.mark.slow
fast_dds = pytest.mark.skipif(
    "fastrtps" not in get_rmw_implementation_identifier(), reason="needs Fast DDS"
)
RANGE, SWITCH = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"


def test_the_demo_records_and_reports_without_optional_libraries(network, tmp_path, monkeypatch):
    hide_optional_libraries(monkeypatch, tmp_path)
    demo = network.hgsmc("demo", "--out", "out", "--duration", 0.5, "--real-time-factor", 0)
    assert demo.end(timeout=180) == 0 and "python3-plotly" in demo.output
    run = load_run(tmp_path / "out/bag/bag_0.db3")
    assert len(run.t) == 501 and run.sliding is not None and not run.notes


def test_an_inbox_finds_its_publisher_without_the_count_that_humble_lacks(network):
    box = inbox.Inbox(network.node, String, "words", 10)
    box._handle = object()
    assert not box.matched
    network.add_node("speaker").create_publisher(String, "words", 10)
    assert wait_for(lambda: box.matched)


def test_the_time_of_sending_stands_in_where_arrival_is_not_noted(network, monkeypatch):
    monkeypatch.setattr(inbox, "get_rmw_implementation_identifier", lambda: "rmw_cyclonedds_cpp")
    box = inbox.Inbox(network.node, String, "words", 10, same_clock=True)
    publisher, before = network.publisher(String, "words"), time.time_ns()
    publisher.publish(String())
    after = time.time_ns()
    time.sleep(0.1)
    assert before - 1000 <= wait_for(lambda: list(box))[0][1] <= after + 1000


def test_a_state_publish_rate_of_zero_publishes_no_state(network):
    cell = Cell(network, state_publish_rate=0, cmd_timeout=0.5)
    cell.status("tracking")
    assert "cmd_timeout" in cell.controller.output
    if jtc.AVAILABLE:
        states = network.tap(jtc.ControllerState, "hgsmc_controller/controller_state")
        wait_for(lambda: states.inbox.matched)
        time.sleep(0.5)
        assert len(states) == 0


def test_a_simulation_drops_inherited_settings_that_name_other_machines(monkeypatch):
    servers = ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "CYCLONEDDS_URI", "ROS_STATIC_PEERS")
    inherited = dict.fromkeys([*servers, "FASTRTPS_DEFAULT_PROFILES_FILE"], "robot")
    monkeypatch.setattr(os, "environ", inherited)
    values = local_environment()
    assert not any(values[name] for name in servers) and values[RANGE] == "LOCALHOST"
    assert values["FASTRTPS_DEFAULT_PROFILES_FILE"] == loopback_profile()
    assert "FASTDDS_DEFAULT_PROFILES_FILE" not in values


@fast_dds
def test_the_demo_does_not_wait_for_an_inherited_discovery_server(network, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)
        monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{server.getsockname()[1]}")
        assert network.hgsmc("demo", "--duration", 0.1).end(timeout=180) == 0
        with pytest.raises(BlockingIOError):
            server.recv(1)


@fast_dds
@pytest.mark.parametrize(
    ("library", "given", "outcome"),
    [
        ("fastrtps", {}, "udp"),
        ("fastrtps", {RANGE: "LOCALHOST"}, "loopback"),
        ("fastrtps", {SWITCH: "1", "ROS_STATIC_PEERS": "robot"}, "loopback"),
        ("fastdds", {SWITCH: "1"}, "udp"),  # Kilted ignores the switch, so the robot may be far.
        ("fastrtps", {"ROS_DISTRO": "humble", RANGE: "LOCALHOST"}, "udp"),  # Likewise.
        ("fastrtps", {"ROS_DISTRO": "humble", SWITCH: "1"}, "untouched"),
        ("fastdds", {"ROS2_EASY_MODE": "robot"}, "untouched"),
    ],
)
def test_leaving_shared_memory_keeps_the_users_reach(monkeypatch, library, given, outcome):
    monkeypatch.setattr(os, "environ", dict(given))
    monkeypatch.setattr(transport, "_installed", library.__eq__)
    transport.avoid_shared_memory()
    if outcome == "loopback":
        assert os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] == loopback_profile()
        assert SWITCH not in os.environ and not os.environ["ROS_STATIC_PEERS"]
    else:
        added = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"} if outcome == "udp" else {}
        assert os.environ == given | added


@fast_dds
@pytest.mark.skipif(os.getenv("ROS_DISTRO") == "humble", reason="Humble forces shared memory")
def test_under_the_old_localhost_switch_a_node_is_heard_without_shared_memory(network, monkeypatch):
    monkeypatch.setenv(SWITCH, "1")
    code = f"""
import rclpy, time
from std_msgs.msg import String
from hgsmc_ros.nodes.shared.transport import avoid_shared_memory

avoid_shared_memory()
rclpy.init()
words = rclpy.create_node("speaker").create_publisher(String, "{network.namespace}/words", 1)
for _ in range(600):
    words.publish(String())
    time.sleep(0.1)
"""
    child = network.run(sys.executable, "-c", code)
    network.tap(String, "words").next()
    mapped = Path(f"/proc/{child.process.pid}/maps").read_text()
    child.process.kill()
    assert not re.search("/dev/shm/fast(rtps|dds)_(port|[0-9a-f]{16})", mapped)
