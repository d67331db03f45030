"""Requests that ask too much or come too late, on simulated arms and on both routes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros.motion.goal import Outcome
from hgsmc_ros.motion.trajectory import Waypoint
from support import requests
from support.core import Core
from support.handling import Handled
from support.senders import Message, Receiver, jog, servo, singles

ROUTES = "topic", "plugin"
LEAD = {"topic": 0.0, "plugin": 0.13}
"""How much later everything happens: `stream_lead`, and the time between two reports."""
SATURATED = 0.99


@pytest.fixture
def start():
    cores = []

    def receiver(route, drives="geared"):
        if route == "plugin":
            cores.append(Core())
        return Receiver(Handled(drives, cores[-1] if route == "plugin" else None))

    yield receiver
    for core in cores:
        core.close()


@pytest.mark.parametrize("route", ROUTES)
def test_a_near_point_that_is_due_too_soon_is_approached_gently(start, route):
    to = start(route)
    target = to.pose + 0.09
    run = to.send([Message(0, [Waypoint(0.033, target)])], settle=0.8)
    assert run.load < 0.6 and np.abs(run.v).max() < 0.7
    assert run.reference.max(axis=0) == pytest.approx(target)
    assert_allclose(run.q[-1], target, atol=0.03)  # On untuned gains the gears hunt for a while.


@pytest.mark.parametrize("route", ROUTES)
def test_a_pause_in_a_stream_of_points_is_made_up_for_gently(start, route):
    to = start(route)
    times = [t for t in np.arange(30) / 30 if not 0.5 < t < 0.62]
    run = to.send(singles(jog(to.pose, np.full(6, 0.6)), times, 1 / 30), settle=0.6)
    assert run.load < 0.8 and np.abs(run.v).max() < 1.3
    assert run.overrun < 0.02 and run.lateness < 0.35 + LEAD[route]


@pytest.mark.parametrize("route", ROUTES)
def test_points_with_velocities_that_are_due_at_once_are_kept_up_with(start, route):
    to = start(route)
    home, first = to.pose, np.eye(6)[0]

    def path(t):
        return home + first * 0.3 * (1 - np.cos(2 * t))

    times = np.arange(48) / 30
    run = to.send(singles(path, times, 0, lambda t: first * 0.6 * np.sin(2 * t)), settle=0.5)
    assert_allclose(run.at(1 + LEAD[route]), path(1), atol=0.03)
    assert run.overrun < 0.02


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("route", "drives", "options"),
    [
        ("plugin", "geared", {}),
        ("topic", "geared", {}),
        ("plugin", "quasi_direct", {"velocities": False}),
        ("plugin", "geared", {"rate": 30, "latency": 0.3}),
        ("topic", "geared", {"rate": 50, "transport": 0.1}),
    ],
)
def test_the_arm_keeps_up_with_servo_and_stops_when_it_does(start, route, drives, options):
    to = start(route, drives)
    path = jog(to.pose, 0.5 * np.eye(6)[0])
    run = to.send(servo(path, 1.5, **options), settle=0.6)
    behind = options.get("latency", 0.1) + options.get("transport", 0)
    assert run.refusals == [] and run.load < 0.6 and run.overrun < 0.03
    assert abs(run.at(1.2)[0] - path(1.2 - behind)[0]) < 0.02 + 0.5 * LEAD[route]
    assert run.lateness < 0.25 + LEAD[route]
    assert_allclose(run.reference[-1], run.messages[-1].points[-1].positions, atol=1e-3)


@pytest.mark.parametrize("route", ROUTES)
def test_a_brisk_trajectory_is_followed_and_a_brisker_one_is_refused(start, route):
    to = start(route)
    rest, home = np.zeros(6), to.pose

    def there_and_back(span):
        stops = (0, home), (span, home + 0.2 * np.eye(6)[1]), (2 * span, home), (0.6 + span, home)
        return [Message(0, [Waypoint(t, q, rest) for t, q in stops])]

    run = to.send(there_and_back(0.15), settle=0)
    assert "shoulder_lift_joint needs" in run.refusals[0] and np.abs(run.q - home).max() < 0.02
    run = to.send(there_and_back(0.28), settle=0.6)
    assert 0.6 < run.load < SATURATED and run.goals[0].outcome is Outcome.SUCCEEDED


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("route", "drives", "seed"),
    [
        ("plugin", "geared", 0),
        ("topic", "geared", 1),
        ("plugin", "quasi_direct", 2),
        ("topic", "torque_sensing", 3),
    ],
)
def test_no_request_saturates_a_joint_or_carries_the_arm_away(start, route, drives, seed):
    to, random = start(route, drives), np.random.default_rng(seed)
    for kind in requests.KINDS:
        run = to.send(kind(random, to), settle=1.2)
        assert run.load < SATURATED, kind.__name__
        if kind in requests.STREAMS:
            assert run.overrun < 0.2 and run.lateness < 1 + LEAD[route], kind.__name__
        else:  # These can end or be replaced at any speed, and the arm needs room to brake.
            braking = np.max(run.v**2 / to.handled.supervisor.gentle.acceleration)
            assert run.overrun < 0.08 + braking, kind.__name__
        to.go_home()
