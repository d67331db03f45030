"""Bags from other controllers: finding the topics and putting them on one clock."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.model.settings import ArmSettings
from support.arms import TWO_LINK
from support.bags import WALL, float_array, header, joint_state, make, point, write_bag

T, NAMES = np.arange(400) / 100, ["shoulder", "elbow"]
Q, V = np.c_[np.sin(T), np.cos(T)], np.c_[np.cos(T), -np.sin(T)]


def states(topic="/arm/joint_states", stamps=T, arrivals=T, q=Q):
    return [
        (topic, a, joint_state(s, NAMES, x)) for a, s, x in zip(arrivals, stamps, q, strict=True)
    ]


@pytest.fixture
def load(tmp_path):
    def run(messages, *arguments, **options):
        path = tmp_path / f"bag{len(list(tmp_path.iterdir()))}"
        return load_run(
            write_bag(path, sorted(messages, key=lambda m: m[1])), *arguments, **options
        )

    return run


def test_joints_are_matched_by_name_whatever_else_shares_the_topic(load):
    messages = []
    for k, (t, q) in enumerate(zip(T, Q, strict=True)):
        shapes = [(NAMES, q), (NAMES[::-1], q[::-1]), (["x", *NAMES], [0, *q])]
        messages.append(("/joint_states", t, joint_state(t, *shapes[k % 3], frame="f" * (k % 5))))
        messages.append(("/joint_states", t, joint_state(t, ["finger"], [0.04])))
    for arm in (None, ArmSettings(str(TWO_LINK))):
        run = load(messages, arm)
        assert_allclose(run.q[:, [run.joints.index(name) for name in NAMES]], Q)
        assert run.v is run.effort is None


def test_unstamped_commands_meet_states_in_slow_simulated_time(load):
    commands = [("/arm/effort_controller/commands", 3 * t + 0.002, float_array([t, -t])) for t in T]
    positions = [("/arm/position_controller/commands", 3 * t, float_array([9, 9])) for t in T]
    run = load(states(arrivals=3 * T) + commands + positions, joints=NAMES[::-1])
    assert_allclose(run.t, T)
    assert_allclose(run.command[:, run.joints.index("elbow")], T)
    assert_allclose(run.latency, 0.002)


@pytest.mark.parametrize("stamps", [0 * T, T % 1.5])
def test_stamps_that_are_zero_or_jump_back_still_give_a_time(load, stamps):
    run = load(states(stamps=stamps))
    assert_allclose(run.t, T)
    assert len(run.notes) == 1


def test_wrapped_angles_are_unwrapped(load):
    assert_allclose(
        load(states(q=(5 * Q + np.pi) % (2 * np.pi) - np.pi)).q[:, 0], 5 * Q[:, 0], atol=1e-9
    )


def test_an_ambiguous_choice_asks_for_a_flag(load):
    both = states("/left/joint_states") + states("/right/joint_states", q=2 * Q)
    with pytest.raises(InputError, match="--states among /left/joint_states, /right/joint_states"):
        load(both)
    assert_allclose(load(both, choice=Choice(states="right/joint_states")).q, 2 * Q)
    with pytest.raises(InputError, match=r"(?s)on /nowhere; it has.*left"):
        load(both, choice=Choice(states="/nowhere"))


@pytest.mark.parametrize("offset", [0, WALL], ids=["simulated time", "wall time"])
@pytest.mark.parametrize("alone", [False, True])
def test_the_reference_may_come_from_a_slower_controller_state(load, offset, alone):
    def state(k):
        points = point(Q[k] + 0.01, V[k]), point(Q[k], V[k]), point(), point(effort=[1, 2])
        kind = "control_msgs/JointTrajectoryControllerState"
        return "/jtc/controller_state", T[k], make(kind, header(T[k] + offset), NAMES, *points)

    run = load([state(k) for k in range(0, 400, 3)] + ([] if alone else states()))
    assert_allclose(run.error(), -0.01, atol=1e-6)
    assert_allclose(run.command, [[1, 2]] * len(run.t))


def test_the_reference_may_come_from_recorded_trajectories(load):
    def trajectory(arrival, stamp, start):
        rows = [k for k in range(0, 400, 10) if T[k] > start]
        points = [
            point(Q[k, ::-1], V[k, ::-1], t=T[k] - start) for k in [round(100 * start), *rows]
        ]
        message = make("trajectory_msgs/JointTrajectory", header(stamp), NAMES[::-1], points)
        return "/jtc/joint_trajectory", arrival, message

    run = load([*states(), trajectory(1.0, 0, 1.0), trajectory(1.7, 2.0, 2.0)])
    assert np.isnan(run.q_ref[:100]).all()
    assert_allclose(run.q_ref[100:391], Q[100:391], atol=1e-6)
    assert_allclose(run.q_ref[-1], Q[390])


def test_recorded_trajectories_may_repeat_a_point_or_stop_the_arm(load):
    points = [point(Q[k], V[k], t=T[k]) for k in [*range(0, 110, 10), *range(100, 400, 10)]]
    plan, stop = (
        make("trajectory_msgs/JointTrajectory", header(0), *fields)
        for fields in ((NAMES, points), ([], []))
    )
    run = load([*states(), ("/jtc/joint_trajectory", 0, plan), ("/jtc/joint_trajectory", 3, stop)])
    assert_allclose(run.q_ref[:300], Q[:300], atol=1e-6)
    assert np.isnan(run.q_ref[300:]).all()


def test_the_model_may_come_from_the_bag_and_must_share_a_joint(load, ur5):
    description = ("/robot_description", 0, make("std_msgs/String", TWO_LINK.read_text()))
    assert load([description, *states()]).arm.effort_limit.tolist() == [60, 20]
    with pytest.raises(InputError, match="shares no joint with the bag"):
        load(states(), ur5.settings)


def test_joints_in_messages_of_their_own_are_merged_and_absent_ones_named(load):
    halves = [
        [("/joint_states", t, joint_state(t, [name], [q])) for t, q in zip(T, Q[:, i], strict=True)]
        for i, name in enumerate(NAMES)
    ]
    arm = ArmSettings(str(TWO_LINK))
    assert_allclose(load(halves[0] + halves[1], arm).q, Q)
    assert "elbow locked" in load(halves[0], arm).notes[0]


def test_one_unset_stamp_does_not_stretch_the_run(load):
    assert load(states(stamps=(T + WALL) * (T > 0))).t[-1] == pytest.approx(3.98)


def test_a_state_that_arrived_late_goes_back_in_its_place(load):
    run = load(states(arrivals=T + 0.095 * (np.arange(400) == 50)))
    assert_allclose(np.c_[run.t, run.q], np.c_[T, Q])
