"""Seeded damage to each kind of file that we parse: a result or an InputError, and no hang."""

import contextlib
import faulthandler
import re

import numpy as np
import pytest

from hgsmc_ros import Arm, InputError, cdr
from hgsmc_ros.analysis.logs.export import write_signals
from hgsmc_ros.analysis.recordings import read_recording
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.analysis.text import as_text
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.files import share_directory
from hgsmc_ros.motion.wire import decode_trajectory
from hgsmc_ros.plans.reading import read_trajectory
from hgsmc_ros.supervision.settings import ControllerSettings
from support.arms import TWO_LINK
from support.motion import exact_run

ROUNDS = 150
_WORDS = (
    b'nan|inf|-1|0|1e308|1e-320|99999999999999999999||[|]|{|}|"|&a|*a|<<|:|,|;|\n|\t|\xff|\0|<|--'
)


@pytest.fixture(autouse=True)
def _no_hang():
    faulthandler.dump_traceback_later(600, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


def mutated(data, random):
    for _ in range(random.integers(1, 4)):
        start = random.integers(len(data) + 1)
        end, how = start + random.integers(1, 30), random.integers(6)
        word = random.choice(np.array(_WORDS.split(b"|"), object))
        if how < 2 and (token := re.compile(rb"[\w.-]+").search(data, start)):
            data = data[: token.start()] + word + data[token.end() :]
        elif how < 4:
            data = data[:start] + random.bytes(size := random.integers(1, 5)) + data[start + size :]
        else:
            ends = data[:start], data[:start] + data[end:], data[:end] + data[start:]
            data = ends[random.integers(3)]
    return data


def survives(data, read, path=None):
    """Some of the mutations must be read and some refused, or they try nothing."""
    random, read_whole = np.random.default_rng(0), 0
    for _ in range(ROUNDS):
        mutant = mutated(data, random)
        if path:
            path.write_bytes(mutant)
        with contextlib.suppress(InputError):
            read(path or mutant)
            read_whole += 1
    assert 0 < read_whole < ROUNDS


def analyse(path):
    as_text([summarize(read_recording(path))])


def test_urdf(tmp_path):
    def read(path):
        assert np.isfinite(Arm.from_urdf(path).inertia_samples).all()

    text = re.sub(rb"(?s)<!--.*?-->|<visual>.*?</visual>", b"", TWO_LINK.read_bytes())
    survives(text, read, tmp_path / "arm.urdf")


def test_parameter_files(tmp_path):
    def read(path):
        ControllerSettings().updated(given_to_controller([path], None, {}).values())

    text = re.sub(rb"#.*", b"", (share_directory() / "config/two_link.yaml").read_bytes())
    survives(text, read, tmp_path / "arm.yaml")


def test_csv(tmp_path, two_link):
    write_signals(exact_run(two_link, seconds=1, rate=12), path := tmp_path / "log.csv")
    survives(path.read_bytes(), analyse, path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.csv", "time,shoulder,elbow\n" + "".join(f"{t},0.{t}5,-0.{t}\n" for t in range(9))),
        (
            "m.yaml",
            "joint_names: [shoulder, elbow]\npoints:\n"
            + "".join(
                f"- {{positions: [0.{t}, 1], time: {{sec: {t}}}}}  # {'x' * 20}\n" for t in range(4)
            ),
        ),
    ],
    ids=["csv", "yaml"],
)
def test_waypoints(tmp_path, two_link, name, text):
    def read(path):
        assert np.isfinite(read_trajectory(path, two_link).states).all()

    survives(text.encode(), read, tmp_path / name)


@pytest.mark.parametrize(
    ("storage", "compression"), [("MCAP", "NONE"), ("MCAP", "STORAGE"), ("SQLITE3", "NONE")]
)
def test_bags(tmp_path, two_link, storage, compression):
    bags = pytest.importorskip("support.bags")
    states = bags.states_of(exact_run(two_link, seconds=1, rate=30))
    bag = bags.write_bag(tmp_path / "bag", states, storage, compression)
    (path,) = (file for file in bag.iterdir() if file.suffix != ".yaml")
    survives(path.read_bytes(), analyse, path)


def test_messages():
    bags = pytest.importorskip("support.bags")
    points = [bags.point([1, 2], [3, 4], t=t) for t in range(4)]
    start = bags.header(1), ["a", "b"]
    for message, read in (
        (bags.joint_state(1, ["a", "b"], [1, 2], [3, 4]), cdr.JointStateDecoder()),
        (bags.make("trajectory_msgs/JointTrajectory", *start, points), decode_trajectory),
        (
            bags.make("control_msgs/JointTrajectoryControllerState", *start, *points),
            lambda data: cdr.controller_state(cdr.Cursor(data)),
        ),
    ):
        survives(bytes(bags.STORE.serialize_cdr(message, message.__msgtype__)), read)
