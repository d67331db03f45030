"""The safety state machine, on a UR5 under gravity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.motion.goal import Constraints, Goal, Outcome, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Mode, Supervisor

POSE = np.array([0.3, -1.0, 1.2, -0.5, 0.4, 0.2])


class Rig:
    def __init__(self, arm, speed=0.0, velocity=True, **values):
        self.arm, self._velocity = arm, velocity
        floats = {k: x for k, x in values.items() if k == "hardware_compensates_gravity"}
        start = {"initial_position": POSE, "initial_velocity": speed}
        self.plant = Plant(PlantSettings().updated(start | floats), arm)
        settings = ControllerSettings().updated({"hardware_compensates_gravity": False} | values)
        self.supervisor = Supervisor(settings, arm)
        self.supervisor.activate()

    def run(self, seconds):
        torques = []
        for _ in range(round(seconds * 1000)):
            q, v = self.plant.measure()
            torques.append(self.supervisor.answer(self.plant.t, q, v if self._velocity else None))
            self.plant.command(torques[-1])
            self.plant.step()
        return np.array(torques)

    def move(self):
        self.run(0.01)
        trajectory = Trajectory(self.arm, self.arm.joints, [Waypoint(2, POSE + 1, [0] * 6)])
        self.supervisor.follow(goal := Goal(trajectory, Tolerances(self.arm, Constraints())))
        self.run(1)
        assert np.abs(self.plant.v).min() > 0.7
        return goal


def test_nothing_is_commanded_before_activation(ur5):
    supervisor = Supervisor(ControllerSettings(), ur5)
    assert supervisor.answer(0, POSE, 0 * POSE) is supervisor.safe_torque(damped=False) is None
    with pytest.raises(InputError, match="inactive"):
        supervisor.check_tracking()


def test_it_engages_at_rest_without_a_bump(ur5):
    assert_allclose(Rig(ur5).run(0.2) - ur5.gravity(POSE), 0, atol=1e-9)


def test_it_engages_in_motion_by_braking_and_does_not_go_back(ur5):
    rig = Rig(ur5, speed=1.0)
    torques = rig.run(0.5)
    assert np.all(rig.plant.q > POSE + 0.03) and np.abs(rig.plant.v).max() < 1e-4
    assert np.abs((torques - ur5.gravity(POSE)) / ur5.effort_limit).max() < 0.3


@pytest.mark.parametrize(
    "options",
    [{}, {"velocity": False}, {"hardware_compensates_gravity": True}, {"torque_slope_limit": 1000}],
    ids=str,
)
def test_deactivation_ends_the_goal_and_damps_the_arm_to_rest(ur5, options):
    rig = Rig(ur5, **options)
    goal, before = rig.move(), rig.plant.q
    rig.supervisor.deactivate("asked to")
    torques = rig.run(1)
    assert (goal.outcome, goal.reason) == (Outcome.INTERRUPTED, "asked to")
    assert np.abs(rig.plant.v).max() < 1e-4 and np.abs(rig.plant.q - before).max() < 0.1
    floats = "hardware_compensates_gravity" in options
    assert_allclose(torques[-1], ur5.gravity(rig.plant.q) * (not floats), atol=0.01)
    if "torque_slope_limit" in options:
        assert np.abs(np.diff(torques, axis=0)).max() <= 1 + 1e-9


def test_after_a_gap_it_holds_where_the_arm_is(ur5):
    rig = Rig(ur5)
    rig.run(0.1)
    rig.supervisor.disengage("stale")
    assert rig.supervisor.mode is Mode.WAITING
    rig.plant.q = POSE + 1
    rig.run(0.5)
    assert_allclose(rig.plant.q, POSE + 1, atol=1e-3)


def test_a_runaway_latches_until_reset(ur5):
    rig = Rig(ur5)
    goal = rig.move()
    rig.plant.injected = np.array([0, 0, 0, 0, 0, -13.0])
    while not goal.outcome:
        rig.run(0.001)
    rig.plant.injected *= 0
    rig.supervisor.deactivate("")
    rig.supervisor.activate()
    rig.run(1)
    assert rig.supervisor.mode is Mode.FAULT and "runaway: wrist_3_joint" in goal.reason
    assert "runaway" in rig.supervisor.reset()
    stopped = rig.plant.q
    rig.run(0.2)
    assert rig.supervisor.mode is Mode.TRACKING
    assert_allclose(rig.plant.q, stopped, atol=1e-4)


def test_a_large_first_error_is_no_runaway(ur5):
    rig = Rig(ur5, **{"reference.center": POSE + 1})
    rig.run(1.5)
    assert_allclose(rig.plant.q, POSE + 1, atol=1e-3)


@pytest.mark.parametrize("broken", [lambda *_: 1 / 0, lambda *_: np.full(6, np.nan)])
def test_an_internal_error_latches_and_still_gives_a_safe_torque(ur5, broken):
    rig = Rig(ur5)
    goal = rig.move()
    rig.supervisor.controller.update = broken
    assert np.isfinite(rig.run(0.5)).all() and np.abs(rig.plant.v).max() < 1e-4
    assert "internal error" in rig.supervisor.fault and goal.outcome is Outcome.INTERRUPTED


def test_an_arm_found_beyond_a_limit_is_held_and_not_yanked_back(ur5):
    rig = Rig(ur5)
    rig.plant.q = np.array([0, -1, 3.3, 0, 0, 0])
    rig.run(0.3)
    assert rig.plant.q[2] == pytest.approx(3.3, abs=2e-3)


def test_travel_during_a_gap_is_not_taken_for_speed(ur5):
    rig = Rig(ur5, velocity=False)
    rig.run(0.1)
    rig.supervisor.lose_track("stale")
    rig.plant.q = POSE + 0.15
    rig.run(0.5)
    assert_allclose(rig.plant.q, POSE + 0.15, atol=1e-3)


def test_the_law_does_not_engage_while_nobody_hears_it(ur5):
    supervisor = Rig(ur5).supervisor
    supervisor.set_heard(False)
    assert supervisor.answer(0, POSE, 0 * POSE) is None and supervisor.mode is Mode.UNHEARD
    supervisor.set_heard(True)
    assert_allclose(supervisor.answer(1, POSE + 1, 0 * POSE), ur5.gravity(POSE + 1))
