"""The manual's commands that start nodes or talk to them, as they are written."""

import re
import shutil
import signal
from contextlib import closing
from http.client import HTTPConnection

import pytest

from support import ROOT
from support.manual import PAGES, blocks, commands, needs
from support.ros import wait_for

# isort: split
from sensor_msgs.msg import JointState

pytestmark = pytest.mark.slow
WITH_NODES = [
    page for page in PAGES if any(x[0] == "hgsmc" and needs(x) == "nodes" for x in commands(page))
]


def test_no_page_is_left_out():
    assert WITH_NODES == ["moving.md", "simulation.md", "view.md"]


def serving(network, words):
    """Start a command, and return it once its page can be had."""
    for library in ("viser", "fast_simplification"):
        pytest.importorskip(library, reason="needs the extra [view]")
    command = network.hgsmc(*words[1:])
    host = wait_for(lambda: re.search(r"http://(127.0.0.1:\d+)", command.output), 60)[1]
    with closing(HTTPConnection(host, timeout=20)) as connection:
        connection.request("GET", "/")
        assert connection.getresponse().status == 200
    return command


def test_the_demo_prints_what_the_manual_shows(network):
    pytest.importorskip("rosbags")
    (words,) = (x for x in commands("simulation.md") if x[:2] == ["hgsmc", "demo"])
    assert (demo := network.hgsmc(*words[1:])).end(timeout=200) == 0
    shown = next(x for x in blocks("simulation.md", "text") if "states over" in x)
    assert shown in demo.output


def test_both_ways_to_the_live_page(network):
    started = [serving(network, words) for words in commands("view.md")]
    assert [command.end(signal.SIGINT) for command in started] == [0, 0]


@pytest.mark.parametrize("program", ["hgsmc", "ros2"])
def test_the_arm_is_moved(network, tmp_path, program):
    if program == "ros2" and not shutil.which("ros2"):
        pytest.skip("needs the ros2 command")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    first, *rest = commands("moving.md")
    name = f"/hgsmc_demo_{serving(network, first).process.pid}/hgsmc_controller"
    network.tap(JointState, f"{name}/reference").next()
    expected = {"move": "Arrived", "topic": "publishing", "service": "success=True"}
    for words in (words for words in rest if words[0] == program):
        given = [word.replace("/hgsmc_controller", name) for word in words[1:]]
        given += ["--no-daemon", "--spin-time", 3] * (words[1] == "param")
        command = network.hgsmc(*given) if program == "hgsmc" else network.run("ros2", *given)
        assert command.end() == 0 and expected.get(words[1], "successful") in command.output
