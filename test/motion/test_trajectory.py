"""Which trajectories and tolerances are accepted."""

import numpy as np
import pytest

from hgsmc_ros import InputError
from hgsmc_ros.motion.goal import Constraints, Goal, JointTolerance, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, TrajectorySettings, Waypoint

BOTH = ["shoulder", "elbow"]
POINT = Waypoint(1, [0, 0])
STRICT = TrajectorySettings(allow_nonzero_velocity_at_trajectory_end=False, max_trajectory_points=3)


@pytest.mark.parametrize(
    ("names", "points", "message"),
    [
        ([], [POINT], "names no joints"),
        (["shoulder", "elbo"], [POINT], "did you mean 'elbow'"),
        (["elbow", "elbow"], [POINT], "named twice"),
        (["elbow"], [Waypoint(1, [0])], "leaves out shoulder"),
        (BOTH, [], "no points"),
        (BOTH, [POINT] * 4, "max_trajectory_points is 3"),
        (BOTH, [POINT, Waypoint(1, [0, 0.01])], "point 1: time_from_start does not increase"),
        (BOTH, [POINT, POINT, Waypoint(1, [0, 0], [1, 0])], "point 2: time_from_start does not"),
        (BOTH, [Waypoint(-1, [0, 0])], "negative"),
        (BOTH, [Waypoint(np.nan, [0, 0])], "time_from_start is not finite"),
        (BOTH, [Waypoint(np.inf, [0, 0])], "time_from_start is not finite"),
        (BOTH, [Waypoint(1, [])], "0 positions for 2 joints"),
        (BOTH, [Waypoint(1, [0, 0], [0])], "1 velocities for 2 joints"),
        (BOTH, [Waypoint(1, [0, np.nan])], "elbow is not finite"),
        (BOTH, [Waypoint(1, [0, 0], effort=[np.inf, 0])], "effort is not finite"),
        (BOTH, [Waypoint(1, [3.2, 0])], "shoulder at 3.2 is outside its limits"),
        (BOTH, [POINT, Waypoint(1.1, [0, 1])], "elbow needs a speed of 10"),
        (BOTH, [Waypoint(0, [3, 0], [3, 0]), Waypoint(1, [3, 0], [0, 0])], "shoulder swings to"),
        (BOTH, [Waypoint(1, [0, 0], [0.1, 0])], "ends moving"),
    ],
)
def test_a_bad_trajectory_is_refused_with_the_reason(two_link, names, points, message):
    with pytest.raises(InputError, match=message):
        Trajectory(two_link, names, points, STRICT)


def test_moveits_rounded_end_velocity_counts_as_rest(two_link):
    assert not Trajectory(two_link, BOTH, [Waypoint(1, [0, 0], [5e-5, 0])], STRICT).states.any()


@pytest.mark.parametrize("times", [[0, 1, 1], [0, 0, 0, 1], [0, 1, 1, 2], [1, 1]])
def test_a_repeated_point_is_dropped(two_link, times):
    trajectory = Trajectory(two_link, BOTH, [Waypoint(t, [t / 2, 0]) for t in times])
    assert trajectory.times.tolist() == sorted(set(times))
    assert trajectory.position(times[-1]).tolist() == [times[-1] / 2, 0]


@pytest.mark.parametrize("side", [-1, 1])
def test_points_may_be_as_far_outside_a_limit_as_the_arm_is_and_no_further(two_link, side):
    def accepted(position):
        point, pose = Waypoint(1, [side * position, 1]), np.array([side * 3.2, 0])
        return side * Trajectory(two_link, BOTH, [point], poses=[pose]).states[0, 0, 0]

    assert [accepted(position) for position in (3.15, 3.2, 3.2005)] == [3.15, 3.2, 3.2]
    for position in (3.21, -3.15):
        with pytest.raises(InputError, match="outside its limits"):
            accepted(position)


def test_accelerations_without_velocities_give_straight_lines(two_link):
    points = [Waypoint(t, [t, t], accelerations=[9, 9]) for t in (1, 2)]
    assert Trajectory(two_link, BOTH, points).spline(1.5)[0].tolist() == [1.5, 1.5]


@pytest.mark.parametrize("error", [0.0, 0.05])
def test_dense_derivatives_are_replaced_only_if_they_disagree_with_the_positions(two_link, error):
    times = np.arange(200) * 0.008
    points = [
        Waypoint(t, [np.sin(t)] * 2, [np.cos(t) + error] * 2, [-np.sin(t)] * 2) for t in times
    ]
    spline = Trajectory(two_link, BOTH, points).spline
    worst = max(abs(spline(t)[2][0] + np.sin(t)) for t in np.arange(0.05, 1.5, 0.001))
    assert worst < (0.01 if error else 1e-6)


def test_a_trajectory_that_is_over_is_refused(two_link):
    with pytest.raises(InputError, match="ended 2 s ago"):
        Goal(Trajectory(two_link, BOTH, [POINT]), Tolerances(two_link, Constraints()), wait=-3)


def test_a_goals_tolerances_override_keep_or_switch_off_the_defaults(two_link):
    defaults = Constraints().updated({"shoulder.trajectory": 0.3, "elbow.trajectory": 0.4})
    path = [JointTolerance("shoulder", -1, 2), JointTolerance("elbow", 0)]
    tolerances = Tolerances(two_link, defaults, path, [JointTolerance("elbow", -1, -1)], 0.5)
    assert tolerances.path.tolist() == [[np.inf, 0.4], [2, np.inf]]
    assert tolerances.goal.tolist() == [[0.01, 0.1], [0.01, np.inf]]
    assert tolerances.goal_time == 0.5


@pytest.mark.parametrize("tolerance", [("wrist", 1), ("elbow", -2), ("elbow", np.nan)])
def test_a_tolerance_that_means_nothing_is_refused(two_link, tolerance):
    with pytest.raises(InputError, match=tolerance[0]):
        Tolerances(two_link, Constraints(), [JointTolerance(*tolerance)])
