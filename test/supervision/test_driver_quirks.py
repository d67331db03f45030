"""Joint states and stamps as drivers send them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.joint_states import StateReader
from support.arms import urdf_of

MS = 10**6


def read(reader, names, position, velocity=()):
    return reader.read(names, np.array(position, float), np.array(velocity, float))


def test_joints_are_mapped_by_name_on_every_message(two_link):
    reader = StateReader(two_link)
    assert_allclose(
        read(reader, ["elbow", "x", "shoulder"], [2, 9, 1], [4, np.nan, 3]), [[1, 2], [3, 4]]
    )
    assert read(reader, ["finger"], [0]) is None and "lack shoulder, elbow" in reader.problem
    assert_allclose(read(reader, ["shoulder", "elbow"], [1, 2], [3, 4]), [[1, 2], [3, 4]])


@pytest.mark.parametrize("velocity", [[], [np.nan, 0], [1]])
def test_a_velocity_of_no_use_is_left_to_be_estimated(two_link, velocity):
    assert read(StateReader(two_link), two_link.joints, [1, 2], velocity)[1] is None


@pytest.mark.parametrize("position", [[], [np.nan, 0], [0, 1e300]])
def test_a_position_of_no_use_is_no_state(two_link, position):
    assert read(StateReader(two_link), two_link.joints, position) is None


def test_wrapped_angles_start_in_range_and_stay_continuous():
    arm = Arm.from_urdf(urdf_of("kinova"))
    reader = StateReader(arm)
    for q in np.linspace([3, 4, 4, -3, 4, 0], [9, 2, 2, -9, 2, 0], 100):
        assert_allclose(read(reader, arm.joints, (q + np.pi) % (2 * np.pi) - np.pi)[0], q)


def test_good_stamps_are_the_time_however_they_arrive():
    clock = StateClock(0.001, 0.1)
    times = [
        clock.advance(10**18 + k * MS, arrival) for k, arrival in enumerate([0, 9 * MS, 9 * MS])
    ]
    assert times == [0, 0.001, 0.002]


@pytest.mark.parametrize("interval", [1, 33])
@pytest.mark.parametrize("tick", [0, 10])
def test_zero_or_repeated_stamps_give_a_steady_time(random, tick, interval):
    clock, true = StateClock(0.001, 0.1), np.arange(1000) * interval * MS
    stamps = true // (tick * MS) * tick * MS if tick else 0 * true
    arrivals = true + random.integers(0, MS // 2, 1000)
    times = np.array([clock.advance(int(s), int(a)) for s, a in zip(stamps, arrivals, strict=True)])
    assert np.abs(times - true / 1e9).max() < 0.011 and np.diff(times).min() > 0
    if not tick:
        assert np.diff(times[100:]).std() < 2e-5


@pytest.mark.parametrize("jump", [-5000, 5000])
def test_a_jump_is_reported_and_time_goes_on(jump):
    clock = StateClock(0.001, 0.1)
    clock.advance(10**10, 0)
    assert clock.advance(10**10 + jump * MS, MS) == 0.001 and clock.jumped
    assert clock.advance(10**10 + (jump + 1) * MS, 2 * MS) == 0.002 and not clock.jumped
