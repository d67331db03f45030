"""Placing a trajectory's stamp on the time of the joint states."""

import math

import pytest

from hgsmc_ros.supervision.clock import StateClock

MS, WALL = 10**6, 10**18


def clock_after(first_stamp, last_delay, longest_gap=0.1):
    """51 states, 2 ms apart. The last one, of time 0.1 s, arrives `last_delay` ms late."""
    clock = StateClock(0.002, longest_gap)
    for k in range(51):
        clock.advance(
            first_stamp and first_stamp + 2 * k * MS, (2 * k + last_delay * (k == 50)) * MS
        )
    return clock


@pytest.mark.parametrize("ahead", [-100, 0, 500])
@pytest.mark.parametrize(
    ("states", "sender"),
    [(WALL, WALL), (MS, MS), (MS, WALL), (0, WALL)],
    ids=["one clock", "the states' clock", "the node's clock", "no stamps"],
)
@pytest.mark.parametrize(("delay", "age"), [(0, 1), (0, 7), (11, 11)])
def test_a_stamp_is_placed_whatever_the_age_of_the_last_state(states, sender, ahead, delay, age):
    now = (100 + age) * MS
    wait, since = clock_after(states, delay).locate(sender + (100 + ahead) * MS, WALL + now, now)
    assert since + wait == pytest.approx(0.1 + ahead / 1000, abs=1e-9 if states else 1e-3)


@pytest.mark.parametrize(("longest_gap", "most"), [(math.inf, 0), (20.0, 0.05)])
def test_a_paused_simulator_does_not_put_the_start_off_by_its_pause(longest_gap, most):
    now = 10_000 * MS
    assert clock_after(MS, 0, longest_gap).locate(WALL + now, WALL + now, now) == (most, 0.1)
