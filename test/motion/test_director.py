"""The reference as goals and setpoints come and go, for an arm that follows it perfectly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.director import Director
from hgsmc_ros.motion.goal import Constraints, Goal, JointTolerance, Outcome, Tolerances
from hgsmc_ros.motion.references import Hold
from hgsmc_ros.motion.setpoint import Setpoint
from hgsmc_ros.motion.trajectory import Trajectory, TrajectorySettings, Waypoint
from support.arms import chain_urdf

STEP, REST = 0.002, [0, 0]


class Stage:
    def __init__(self, start=REST):
        self.arm = Arm(ArmSettings(robot_description=chain_urdf(["revolute", "continuous"])))
        self.director = Director(
            self.arm, Gentle(np.ones(2), np.full(2, 5.0)), Hold(np.array(start, float)), 0
        )
        self.log = [self.director.sample(0)]

    def send(self, *points, names=None, wait=0.0, since=None, **tolerances):
        settings = TrajectorySettings(allow_partial_joints_goal=True)
        waypoints = [Waypoint(*point) for point in points]
        trajectory = Trajectory(self.arm, names or self.arm.joints, waypoints, settings)
        goal = Goal(trajectory, Tolerances(self.arm, Constraints(), **tolerances), wait, since)
        self.director.follow(goal)
        return goal

    def run(self, seconds, offset=0.0):
        for _ in range(round(seconds / STEP)):
            self.log.append(motion := self.director.sample(len(self.log) * STEP))
            self.director.judge(motion[0] + offset, motion[1], motion)
        return self.log[-1][0]

    def assert_smooth(self, speed=1.6, acceleration=6.5):
        q, v, _ = np.array(self.log).transpose(1, 0, 2)
        assert np.abs(self.arm.difference(q[1:], q[:-1])).max() <= speed * STEP
        assert np.abs(np.diff(v, axis=0)).max() <= acceleration * STEP


@pytest.fixture
def stage():
    return Stage()


def test_a_lead_in_goes_to_the_first_point_and_the_goal_succeeds_at_the_end(stage):
    goal = stage.send((1, [1, -0.5], REST))
    assert_allclose(stage.run(0.5 + STEP), [0.5, -0.25])
    assert goal.outcome is None
    assert_allclose(stage.run(0.6), [1, -0.5])
    assert goal.outcome is Outcome.SUCCEEDED
    stage.assert_smooth()


@pytest.mark.parametrize("time", [0, 0.01, 0.2])
def test_a_far_point_that_is_due_too_soon_is_approached_gently(stage, time):
    goal = stage.send((time, [1, 0]))
    stage.run(0.5)
    assert goal.outcome is None
    assert_allclose(stage.run(2), [1, 0])
    assert goal.outcome is Outcome.SUCCEEDED
    stage.assert_smooth(speed=1.0)


def test_a_past_stamp_joins_part_way_without_a_jump(stage):
    stage.send((0, [0, 0]), (4, [2, 0]), wait=-1)
    assert_allclose(stage.run(2), [1.5, 0])
    stage.assert_smooth()


def test_a_future_stamp_lets_the_old_goal_go_on_until_then(stage):
    old = stage.send((2, [1, 0], REST))
    stage.run(0.1)
    new = stage.send((1, [0, 0], REST), wait=0.9)
    assert stage.run(0.89)[0] > 0.48 and old.outcome is None
    assert_allclose(stage.run(1.1), 0, atol=1e-12)
    assert (old.outcome, new.outcome) == (Outcome.INTERRUPTED, Outcome.SUCCEEDED)
    stage.assert_smooth()


def test_joints_may_be_reordered_or_left_out(stage):
    stage.send((1, [0.2, 0.7], REST), names=["joint2", "joint1"])
    assert_allclose(stage.run(1.1), [0.7, 0.2])
    stage.send((1, [0.5], [0]), names=["joint2"])
    assert_allclose(stage.run(1.1), [0.7, 0.5])
    stage.assert_smooth()


def test_a_continuous_joint_takes_the_short_way(stage):
    stage.send((1, [0, 2 * np.pi - 0.3], REST))
    stage.run(1.1)
    stage.assert_smooth(speed=0.5)


def test_a_moving_end_is_braked_and_brought_back(stage):
    goal = stage.send((1, [0.5, 0], [1, 0]))
    assert stage.run(1.2)[0] > 0.5 and goal.outcome is None
    assert_allclose(stage.run(1), [0.5, 0])
    assert goal.outcome is Outcome.SUCCEEDED
    stage.assert_smooth()


def test_cancelling_brakes_and_holds(stage):
    goal = stage.send((2, [2, 0], REST))
    stage.run(1 + STEP)
    stage.director.cancel(goal)
    assert_allclose(stage.run(1), [1 + 1.5**2 / 10, 0])
    assert goal.outcome is Outcome.CANCELLED
    stage.assert_smooth()


def test_leaving_the_path_aborts_and_holds_where_the_arm_is(stage):
    goal = stage.send((2, [1, 0], REST), path=[JointTolerance("joint2", 0.05)])
    assert stage.run(1, offset=0.06)[1] == pytest.approx(0.06)
    assert goal.outcome is Outcome.LEFT_PATH and "position error of joint2" in goal.reason


@pytest.mark.parametrize(("offset", "off"), [(0.02, []), (0.2, ["joint1", "joint2"])])
def test_a_goal_never_succeeds_far_from_its_target(stage, offset, off):
    goal = stage.send((1, [0.5, 0], REST), goal=[JointTolerance(name, -1) for name in off])
    stage.run(2.9, offset)
    assert goal.outcome is None
    stage.run(0.2, offset)
    assert goal.outcome is Outcome.MISSED_GOAL


@pytest.mark.parametrize("kind", ["trajectories", "setpoints"])
def test_a_jittery_stream_is_followed_smoothly_and_ends_at_rest(stage, random, kind):
    for _ in range(200):
        t = len(stage.log) * STEP + random.uniform(-1e-3, 1e-3)
        q, v = [0.5 * (1 - np.cos(t)), 0], [0.5 * np.sin(t), 0]
        if kind == "trajectories":
            stage.send((0.01, q, v))
        else:
            stage.director.chase(Setpoint(stage.arm, stage.arm.joints, q, v, False), 0.1)
        reached = stage.run(0.01)
    assert_allclose(reached, q, atol=0.01)
    assert_allclose(stage.run(1), q, atol=0.08)
    assert not stage.log[-1][1].any()
    stage.assert_smooth()


def test_a_slow_goal_that_preempts_a_fast_one_does_not_swing_wide(stage):
    stage.send((2, [2, 0], REST))
    stage.run(1)
    goal = stage.send((20, [0.5, 0], REST))
    assert_allclose(stage.run(20.1), [0.5, 0])
    assert max(q[0] for q, _, _ in stage.log) < 1.35 and goal.outcome is Outcome.SUCCEEDED
    stage.assert_smooth()


def test_a_lead_in_that_would_peak_over_the_velocity_limit_is_slowed(stage):
    stage.send((1, [2.4, 0], REST, REST))
    assert_allclose(stage.run(5), [2.4, 0])
    stage.assert_smooth(speed=1.0)


def test_a_stream_stamped_a_little_ahead_is_followed(stage):
    for k in range(200):
        stage.send((0.01, [0.005 * k, 0], [0.5, 0]), wait=0.015)
        reached = stage.run(0.01)
    assert reached[0] == pytest.approx(1, abs=0.02)


def test_cancelling_a_goal_that_has_not_started_stops_the_arm(stage):
    running = stage.send((2, [2, 0], REST))
    stage.run(0.5)
    stage.director.cancel(stage.send((1, REST), wait=0.5))
    assert stage.run(2)[0] < 0.5 and running.outcome is Outcome.INTERRUPTED


def test_a_stop_ends_running_and_waiting_goals_and_holds(stage):
    goals = stage.send((2, [2, 0], REST)), stage.send((1, REST), wait=1.5)
    stage.run(1 + STEP)
    stage.director.stop()
    assert_allclose(stage.run(3), [1 + 1.5**2 / 10, 0])
    assert [goal.outcome for goal in goals] == [Outcome.INTERRUPTED] * 2
    stage.assert_smooth()


@pytest.mark.parametrize("first", [0, 0.1])
def test_a_start_beyond_the_path_tolerance_aborts_before_the_arm_moves(stage, first):
    points, path = [(first, [2, 0], REST), (1, [2.1, 0], REST)], [JointTolerance("joint1", 0.2)]
    goal = stage.send(*points, path=path)
    assert_allclose(stage.run(1), 0, atol=1e-9)
    assert goal.outcome is Outcome.LEFT_PATH and "starts too far from the arm" in goal.reason


@pytest.mark.parametrize("first", [(0, [0.15, 0], REST), (1, [1, 0], REST)])
def test_a_near_start_or_a_lead_in_is_within_the_path_tolerance(stage, first):
    goal = stage.send(first, (2, [0.5, 0], REST), path=[JointTolerance("joint1", 0.2)])
    stage.run(2.1)
    assert goal.outcome is Outcome.SUCCEEDED


@pytest.mark.parametrize(
    "points",
    [[(2, [0, 160])], [(9, [0, -7])], [(9, [0, 4 * np.pi])], [(0, [0, 160]), (1, [0, 160])]],
)
def test_turns_that_the_short_way_would_leave_out_are_refused(stage, points):
    running = stage.send((1, [0.5, 0], REST))
    with pytest.raises(InputError, match=r"continuous joint joint2 is .* rad from it"):
        stage.send(*points)
    stage.run(1.1)
    assert running.outcome is Outcome.SUCCEEDED


def test_turns_are_made_from_a_first_point_where_the_joint_is(stage):
    start = 4 * np.pi
    stage.send((0, [0, start]), (4, [0, start + 8]))
    stage.send((2, [0, start + 9]), wait=4)
    assert_allclose(stage.run(2 + STEP), [0, start + 4], atol=0.01)
    assert_allclose(stage.run(4.1), [0, start + 9])


def test_a_plan_may_start_outside_a_limit_only_if_the_arm_is_there():
    points = (0, [-2.504, 0], REST), (2, [-2, 0], REST)
    with pytest.raises(InputError, match=r"point 0: joint1 at -2\.504 is outside its limits"):
        Stage().send(*points)
    stage = Stage([-2.504, 0])
    stage.send(*points)
    assert_allclose(stage.run(2.1), [-2, 0])


def test_a_point_that_is_late_by_its_transport_is_blended_to(stage):
    goal = stage.send((0, [0.1, 0]), wait=-0.02)
    assert_allclose(stage.run(1), [0.1, 0])
    assert goal.outcome is Outcome.SUCCEEDED
    stage.assert_smooth()


@pytest.mark.parametrize("wait", [0.0, 0.3])
def test_the_time_spent_on_checking_a_goal_does_not_delay_its_start(stage, wait):
    stage.run(0.02)
    stage.send((0, REST), (2, [1, 0]), wait=wait, since=0.0)
    assert stage.run(0.98)[0] == pytest.approx((1 - wait) / 2)


def test_pieces_that_follow_on_without_overlap_are_played_exactly(stage):
    for k in range(5):
        points = [(t, [(0.2 * k + t) ** 2, 0], [2 * (0.2 * k + t), 0]) for t in (0, 0.2)]
        stage.send(*points, wait=0.2 * k, since=0.0)
    assert stage.run(0.9)[0] == pytest.approx(0.81)


def test_a_stream_for_one_joint_stops_the_other_and_takes_the_short_way(stage):
    stage.send((2, [2, 0], REST))
    stage.run(1)
    for k in range(100):
        points = [(t, [2 * np.pi - 0.2 * (0.01 * k + t)]) for t in (0, 0.05, 0.1)]
        goal = stage.send(*points, names=["joint2"])
        stage.run(0.01)
    assert_allclose(stage.run(1), [1 + 1.5**2 / 10, 2 * np.pi - 0.218], atol=0.01)
    assert goal.outcome is Outcome.SUCCEEDED


def test_a_lead_in_begins_at_its_stamp_even_if_no_state_comes_then(stage):
    stage.send((1, [1, 0], REST), wait=0.1)
    stage.director.sample(0.12)
    assert stage.director.sample(0.6)[0][0] == pytest.approx(0.5)
