"""What is refused for its torque, what is rounded, and what is left exactly as it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.director import Director
from hgsmc_ros.motion.goal import Constraints, Goal, Outcome, Tolerances
from hgsmc_ros.motion.references import Hold
from hgsmc_ros.motion.trajectory import Trajectory, TrajectorySettings, Waypoint
from hgsmc_ros.supervision.settings import ControllerSettings

HOME, REST, BASE = np.array([0.3, -1.0, 1.2, -0.5, 0.4, 0.2]), np.zeros(6), np.eye(6)[0]
STEP = 0.002


def goal(arm, points, *when, **settings):
    trajectory = Trajectory(arm, arm.joints, points, TrajectorySettings(**settings))
    return Goal(trajectory, Tolerances(arm, Constraints()), *when)


def director_of(arm, lead=0.0):
    """At time 1, with the reference sampled `lead` ahead."""
    director = Director(arm, Gentle(np.ones(6), np.full(6, 4.0)), Hold(HOME), 0)
    director.judge(HOME, REST, director.sample(1 + lead), 1)
    return director


def played(arm, points, seconds):
    """The times, and the base's reference position, velocity and acceleration."""
    director = director_of(arm)
    director.follow(goal(arm, points, 0, 1))
    t = np.arange(0, seconds, STEP)
    return t, *np.array([director.sample(1 + x) for x in t])[:, :, 0].T


def swing(arm, share, way=0.6):
    """Out and back, with about this `share` of the base's effort limit."""
    span = np.sqrt(6 * way * arm.mass_matrix(HOME)[0, 0] / (share * arm.effort_limit[0]))
    return [Waypoint(k * span, HOME + BASE * way * (k % 2), REST) for k in range(3)]


def test_a_trajectory_within_its_share_of_the_torque_is_played_exactly(ur5):
    points = swing(ur5, 0.3)
    t, q, _, _ = played(ur5, points, points[1].time)
    x = t / points[1].time
    assert_allclose(q, HOME[0] + 0.6 * x**2 * (3 - 2 * x), atol=1e-12)


def test_one_beyond_it_is_refused_unless_the_share_is_raised(ur5):
    points = swing(ur5, 0.9)
    with pytest.raises(InputError, match=r"shoulder_pan_joint needs 13\d N m for the acceleration"):
        goal(ur5, points)
    goal(ur5, points, max_effort_share=1)


def test_a_file_in_the_parameters_is_checked_too(ur5, tmp_path):
    header = ",".join(["time", *ur5.joints, *(f"{name}_velocity" for name in ur5.joints)])
    rows = [[t, *q, *v] for t, q, v, *_ in swing(ur5, 0.9)]
    np.savetxt(file := tmp_path / "plan.csv", rows, delimiter=",", header=header, comments="")
    settings = ControllerSettings(ur5.settings)
    settings = settings.updated({"reference.type": "trajectory", "reference.file": str(file)})
    with pytest.raises(InputError, match=r"plan\.csv: point \d: shoulder_pan_joint needs"):
        settings.opening(ur5)
    settings.updated({"max_effort_share": 1.0}).opening(ur5)


def test_one_jolt_among_twenty_thousand_points_is_found(ur5):
    t = np.arange(20_000) * 0.05
    points = [Waypoint(x, HOME + BASE * 0.3 * (1 - np.cos(x)), BASE * 0.3 * np.sin(x)) for x in t]
    goal(ur5, points)
    points[12_345] = points[12_345]._replace(positions=points[12_345].positions + 0.05 * BASE)
    with pytest.raises(InputError, match=r"point 1234[56]: shoulder_pan_joint needs"):
        goal(ur5, points)


def test_mild_corners_stay_as_they_are(ur5):
    t, q, _, _ = played(ur5, [Waypoint(1, HOME + 0.2 * BASE), Waypoint(2, HOME)], 2.5)
    assert_allclose(q - HOME[0], np.interp(t, [0, 1, 2], [0, 0.2, 0]), atol=1e-12)


def test_sharp_corners_are_rounded_within_their_points(ur5):
    points = [Waypoint(1, HOME + 1.2 * BASE), Waypoint(2, HOME)]
    _, q, v, a = played(ur5, points, 2.5)
    assert HOME[0] + 1.15 < q.max() < HOME[0] + 1.2 and q.min() > HOME[0] - 1e-9
    assert q[-1] == pytest.approx(HOME[0])
    most = 0.5 * ur5.effort_limit[0] / ur5.mass_matrix(HOME)[0, 0]
    assert np.abs(a).max() < most and np.abs(np.diff(v)).max() < most * STEP


def test_a_corner_that_would_be_missed_by_far_is_refused(ur5):
    points = [Waypoint(k / 2, HOME + 1.5 * BASE * (k % 2)) for k in range(3)]
    with pytest.raises(InputError, match="point 1: shoulder_pan_joint turns too sharply"):
        goal(ur5, points)


def test_a_stamped_goal_with_time_to_spare_is_not_put_off_by_the_lead(ur5):
    director = director_of(ur5, lead=0.1)
    director.follow(goal(ur5, [Waypoint(0.4, HOME + 0.05, REST)], 0, 1))
    director.sample(1.11)
    assert_allclose(director.sample(1.4)[0], HOME + 0.05)


@pytest.mark.parametrize("late", [0.008, 0.025, 0.2])
def test_short_trajectories_that_each_come_late_do_not_carry_the_arm_away(ur5, late):
    director, path = director_of(ur5), []
    for k in range(20):
        points = [Waypoint(x, HOME + BASE * 0.7 * (0.05 * k + x)) for x in (0, 0.025, 0.05)]
        director.follow(last := goal(ur5, points, -late))
        for i in range(25 if k < 19 else 500):
            path.append(motion := director.sample(1 + 0.05 * k + STEP * (i + 1)))
            director.judge(*motion[:2], motion)
    way = np.array(path)[:, 0, 0] - HOME[0]
    assert way.min() > -1e-3 and way.max() < 0.701 and way[500] > 0.55
    assert last.outcome is Outcome.SUCCEEDED
