"""ROS 1 bags, action feedback, states without names or with a prefix, and simulations."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.bags.naming import renaming
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.analysis.recordings import read_recording
from hgsmc_ros.analysis.summary import summarize
from support.bags import STORE, header, joint_state, make, point, states_of, write_bag
from support.motion import exact_run, three_joints

# isort: split
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_POINTS = "\n".join(
    f"trajectory_msgs/JointTrajectoryPoint {x}" for x in ("desired", "actual", "error")
)
_FEEDBACK = f"std_msgs/Header header\nstring[] joint_names\n{_POINTS}"


@pytest.fixture
def run(tmp_path):
    return exact_run(three_joints(tmp_path)[1], seconds=4)


def write_ros1(path, run, compression=None, feedback=False):
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg(_FEEDBACK, "control_msgs/msg/Feedback"))
    wrapped = "Header header\nactionlib_msgs/GoalStatus status\ncontrol_msgs/Feedback feedback"
    store.register(
        get_types_from_msg(wrapped, "control_msgs/msg/FollowJointTrajectoryActionFeedback")
    )

    def new(kind, *fields):
        return store.types[kind.replace("/", "/msg/")](*fields)

    def message(t, q, v, effort):
        stamp = new("builtin_interfaces/Time", *divmod(round(1e9 * (100 + t)), 10**9))
        head, none = new("std_msgs/Header", 7, stamp, "base"), np.zeros(0)
        if not feedback:
            return new("sensor_msgs/JointState", head, list(run.joints), q, v, effort)
        due = new("builtin_interfaces/Duration", 0, 0)
        kind = "trajectory_msgs/JointTrajectoryPoint"
        points = [new(kind, x, v, none, none, due) for x in (q + 0.02, q, 0 * q)]
        status = new("actionlib_msgs/GoalStatus", new("actionlib_msgs/GoalID", stamp, "a"), 1, "")
        inner = new("control_msgs/Feedback", head, list(run.joints), *points)
        return new("control_msgs/FollowJointTrajectoryActionFeedback", head, status, inner)

    messages = list(map(message, run.t, run.q, run.v, run.effort))
    writer, kind = rosbag1.Writer(path), messages[0].__msgtype__
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        topic = writer.add_connection("joint_states", kind, typestore=store)
        for t, each in zip(run.t, messages, strict=True):
            writer.write(topic, round(1e9 * (100 + t)), store.serialize_ros1(each, kind))
    return path


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag(run, tmp_path, compression):
    found = read_recording(write_ros1(tmp_path / "old.bag", run, compression))
    assert found.joints == run.joints and not found.notes
    assert_allclose(
        np.c_[found.t, found.q, found.v, found.effort], np.c_[run.t, run.q, run.v, run.effort]
    )


def test_a_cut_ros_1_bag_says_how_to_mend_it(run, tmp_path):
    path = write_ros1(tmp_path / "old.bag", run)
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(InputError, match="rosbag reindex"):
        read_recording(path)


@pytest.mark.parametrize("version", [1, 2])
def test_an_actions_feedback_gives_the_error_but_not_the_loops_timing(run, tmp_path, version):
    kind = "control_msgs/FollowJointTrajectory_FeedbackMessage"
    STORE.register(get_types_from_msg(_FEEDBACK, "control_msgs/msg/Feedback"))
    fields = "uint8[16] goal_id\ncontrol_msgs/Feedback feedback"
    STORE.register(get_types_from_msg(fields, kind.replace("/", "/msg/")))

    def message(t, q):
        inner = header(t), list(run.joints), point(q + 0.02), point(q), point()
        return make(kind, np.full(16, int(t), np.uint8), make("control_msgs/Feedback", *inner))

    feedback = [
        ("/arm/_action/feedback", 2 * t, message(t, q)) for t, q in zip(run.t, run.q, strict=True)
    ]
    if version == 1:
        path = write_ros1(tmp_path / "old.bag", run, feedback=True)
    else:
        path = write_bag(tmp_path / "bag", feedback)
    summary = summarize(load_run(path))
    assert_allclose([figures["rms_error"] for figures in summary.joints], 0.02)
    assert summary.loop == {"samples": len(run.t), "duration": pytest.approx(run.t[-1])}


@pytest.mark.parametrize("names", [[], [""] * 3])
def test_states_without_names(run, tmp_path, names):
    states = [
        ("/joint_states", t, joint_state(t, names, q)) for t, q in zip(run.t, run.q, strict=True)
    ]
    bag = write_bag(tmp_path / "bag", states)
    found = load_run(bag, run.arm.settings, joints=run.joints[::-1])
    assert_allclose(found.q, run.q[:, ::-1])
    assert "no names; their order is taken as bend, raise, turn" in found.notes[0]
    assert "pass --joints" in load_run(bag, run.arm.settings).notes[0]
    assert load_run(bag).joints == ("joint1", "joint2", "joint3")
    with pytest.raises(InputError, match="3 values for the 2 joints"):
        load_run(bag, joints=["a", "b"])


def test_one_of_two_arms_is_chosen_by_its_prefix(run, tmp_path):
    names = [side + joint for side in ("left_", "right_") for joint in run.joints]
    rows = zip(run.t, np.c_[run.q, -run.q], strict=True)
    bag = write_bag(
        tmp_path / "bag", [("/joint_states", t, joint_state(t, names, q)) for t, q in rows]
    )
    with pytest.raises(InputError, match=r"'left_' or 'right_'.*--joint-prefix"):
        load_run(bag, run.arm.settings)
    found = load_run(bag, run.arm.settings, Choice(joint_prefix="right_"))
    assert_allclose(found.q, -run.q)
    assert found.joints == run.joints and "right_turn is taken for turn" in found.notes[0]


@pytest.mark.parametrize(
    ("recorded", "wanted", "matches"),
    [
        ("fr3_joint1 fr3_joint2", "panda_joint1 panda_joint2", True),
        ("joint1 joint2", "panda_joint1 panda_joint2", True),
        ("arm/pan arm/lift grip", "pan lift grip", True),
        ("axis_1 axis_2 axis_3", "joint_0 joint_1 joint_2", False),
        ("knee_joint", "elbow_joint", False),
        ("pan lift left_pan left_lift", "pan lift", False),
    ],
)
def test_a_prefix_is_replaced_only_without_doubt(recorded, wanted, matches):
    found = renaming(recorded.split(), wanted.split(), "", [])
    assert [found.get(name, name) for name in recorded.split()] == (
        wanted if matches else recorded
    ).split()


def test_two_simulations_are_compared_and_their_signals_exported(hgsmc, tmp_path):
    def figures(*words):
        return json.loads(hgsmc(*words, "--json"))["runs"]

    firsts = [
        figures("simulate", "--duration", "1", "--set", f"gains.slope:={x}", "--out", x, "--csv")[0]
        for x in ("5", "9")
    ]
    again = figures("analyze", "5", "9/signals.npz", "--csv", "--out", "both")
    exported = figures("analyze", "5/signals.csv", "both/signals-2.csv")
    assert firsts[0]["joints"] != firsts[1]["joints"]
    for first, second, third in zip(firsts, again, exported, strict=True):
        assert second["joints"]["elbow"] == pytest.approx(first["joints"]["elbow"])
        assert second["times"]["entry"] == pytest.approx(first["times"]["entry"])
        for name in ("rms_error", "peak_speed", "torque_variation"):
            assert third["joints"]["elbow"][name] == pytest.approx(first["joints"]["elbow"][name])


def test_parameters_are_laid_over_the_model_that_a_bag_holds(hgsmc, run, tmp_path):
    description = ("/robot_description", 0, make("std_msgs/String", run.arm.urdf))
    write_bag(tmp_path / "bag", [description, *states_of(run)])
    words = "--set", "effort_limit:=1", "--set", "gains.k0:=3", "--json"
    (found,) = json.loads(hgsmc("analyze", "bag", *words))["runs"]
    assert found["joints"]["raise"]["saturation"] > 50
    assert "gains.k0 is not part of the model" in " ".join(found["notes"])
