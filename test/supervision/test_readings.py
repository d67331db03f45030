"""Faults of real drivers, each with the result that a user would expect. No ROS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros.motion.goal import Outcome
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.joint_states import StateReader
from hgsmc_ros.supervision.supervisor import Mode
from support.misled import Misled

MS = 10**6
driven = pytest.mark.parametrize("way", ["topic", "plugin"], indirect=True)


def in_mid_move(way):
    rig = Misled(0, *way)
    rig.run(0.6)
    goal = rig.move(np.full(6, 0.6), 2)
    rig.run(1)
    return rig, goal


@driven
def test_a_frozen_joint_is_not_pushed_and_works_again_after_a_reset(way):
    rig, goal = in_mid_move(way)
    last = rig.plant.encoder[0]
    rig.dress = lambda q, v: (np.append(last, q[1:]), np.append(0, v[1:]))
    assert np.abs(rig.run(6)[:, 0] - last).max() < 0.3 and abs(rig.plant.v[0]) < 0.01
    assert rig.supervisor.mode is Mode.FAULT and goal.outcome is Outcome.INTERRUPTED
    assert "from shoulder_pan_joint to" in goal.reason and "frozen" in rig.supervisor.fault

    rig.dress, stood = lambda q, v: (q, v), rig.plant.q
    rig.run(0.5)
    rig.supervisor.reset()
    assert np.abs(rig.run(1) - stood).max() < 0.03
    goal = rig.move(np.full(6, -0.2), 1)
    rig.run(2)
    assert goal.outcome is Outcome.SUCCEEDED


@pytest.mark.sweep
@pytest.mark.parametrize("seconds", [0.3, 0.002])
@pytest.mark.parametrize("index", [0, 1, 2])
def test_zeros_before_the_motors_are_read_are_not_the_pose_to_hold(way, index, seconds):
    rig = Misled(index, *way)
    start = rig.plant.q

    def dress(q, v):
        rig.stopped = 0.0 if rig.plant.t < seconds else None  # Nor do they take a torque yet.
        return (q, v) if rig.stopped is None else (0 * q, 0 * v)

    rig.dress = dress
    assert np.abs(rig.run(3) - start).max() < 0.1
    assert any("jumped" in line for line in rig.said)
    assert not rig.supervisor or rig.supervisor.mode is Mode.TRACKING


@driven
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 1e300])
def test_one_bad_sample_changes_nothing(way, value):
    rig, goal = in_mid_move(way)
    when = rig.plant.t
    rig.dress = lambda q, v: (np.where([0, rig.plant.t == when, 0, 0, 0, 0], value, q), v)
    first = len(rig.torques)
    rig.run(1.5)
    assert goal.outcome is Outcome.SUCCEEDED and rig.said == []
    steps = np.abs(np.diff(rig.torques[first - 100 : first + 10], axis=0))
    assert np.all(steps[99:].max(axis=0) < 2 * steps[:99].max(axis=0))


LIFT = np.arange(6) == 1


def lift_freezes(rig):
    last = rig.plant.encoder[1]
    return lambda q, v: (np.where(LIFT, last, q), v * ~LIFT)


def lift_freezes_without_velocities(rig):
    freeze = lift_freezes(rig)
    return lambda q, v: (freeze(q, v)[0], None)


def all_freeze(rig):
    state = rig.plant.measure()
    return lambda q, v: (state[0].copy(), state[1].copy())


def lift_drops_to_zero(rig):
    return lambda q, v: (q * ~LIFT, v * ~LIFT)


def lift_jumps_in_two_steps(rig):
    when = rig.plant.t
    return lambda q, v: (q + LIFT * (0.02 if rig.plant.t == when else 0.45), v)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "fault",
    [
        *(lift_freezes, lift_freezes_without_velocities, all_freeze),
        *(lift_drops_to_zero, lift_jumps_in_two_steps),
    ],
)
@driven
def test_a_light_arm_at_speed_is_stopped_and_does_not_fall(way, fault):
    rig = Misled(2, *way)
    rig.run(0.7)
    goal = rig.move(0.8 * LIFT, 1.2)
    start = rig.run(0.66)[-1]
    assert rig.plant.v[1] > 1
    rig.dress = fault(rig)
    assert np.abs(rig.run(2) - start).max() < 0.25 and np.abs(rig.plant.v).max() < 0.05
    assert goal.outcome is Outcome.INTERRUPTED and "joint2" in goal.reason


@driven
def test_a_velocity_that_goes_missing_is_no_frozen_reading(way):
    rig, goal = in_mid_move(way)
    rig.dress = lambda q, v: (q, np.where(LIFT, np.nan, v))
    rig.run(2.5)
    assert goal.outcome is Outcome.SUCCEEDED and rig.said == []


def take(reader, stamp, name, position, velocity=0.0):
    return reader.take(stamp, [name], np.array([position]), np.array([velocity]))


@pytest.mark.parametrize("offset", [0, 7, 10**12], ids=["equal", "near", "other_clock"])
def test_parts_give_one_state_for_each_round_in_any_order(two_link, random, offset):
    reader = StateReader(two_link)
    for k in range(1, 50):
        parts = [(k * MS, "shoulder", k / 100), (k * MS + offset, "elbow", -k / 100)]
        first, second = (take(reader, *parts[i]) for i in random.permutation(2))
        assert first is None and second.stamp == k * MS
        assert_allclose(second.q, [k / 100, -k / 100])


def test_a_slow_part_is_carried_forward_and_a_dead_one_is_not(two_link):
    reader, elbow = StateReader(two_link, period=0.001, timeout=0.1), []
    for k in range(1, 400):
        states = [take(reader, k * MS, "shoulder", 0.0)]
        if k % 10 == 1 and k < 200:
            states.append(take(reader, k * MS, "elbow", k / 1000, 1.0))
        elbow += [(x.stamp / 1e9, x.q[1]) for x in states if x]
    t, q = np.transpose(elbow)
    assert len(t) > 390 and np.diff(t).min() > 0
    assert_allclose(q[t < 0.28], t[t < 0.28], atol=0.0021)
    assert np.isnan(q[t > 0.3]).all()


def test_time_goes_on_whatever_the_stamps_and_arrivals(random):
    for _ in range(200):
        clock, (stamp, arrival), times = StateClock(0.002, 0.1), (10**9, 5), []
        for _ in range(30):
            times.append(clock.advance(stamp, arrival))
            stamp += int(random.choice([0, 0, 0, 2 * MS, -MS, 10**10, -(10**8)]))
            arrival += int(random.choice([0, 0, 1, 2 * MS]))
        assert np.diff(times).min() > 0 and times[-1] < 0.2
