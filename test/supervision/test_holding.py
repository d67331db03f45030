"""Loads, brakes and a receiver that comes and goes, on a UR5 under gravity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from hgsmc_ros.model.settings import Payload
from hgsmc_ros.motion.goal import Constraints, Goal, Outcome, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from hgsmc_ros.supervision.health import Health, Level
from hgsmc_ros.supervision.load import CarriedLoad, Load
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Mode, Supervisor
from hgsmc_ros.supervision.velocity_check import VelocityCheck
from support.arms import urdf_of

POSE = np.array([0.3, -1.0, 1.2, -0.5, 0.4, 0.2])
LOADED = {"disturbance.payload.mass": 1.5, "disturbance.payload.com": [0, 0.1, 0]}
KINDS = {
    "rigid": ({"armature": 0.1}, {"armature": 0.1, "coulomb_friction": 0.3}),
    "geared": ({"drives": "geared"}, {"drives": "geared"}),
}


class Rig:
    def __init__(self, kind="rigid", plant=None, sensor=lambda q, v: (q, v), **controller):
        both = {"urdf": str(urdf_of("ur5")), "period": 0.002, "hardware_compensates_gravity": False}
        start = {"initial_position": POSE, "link.delay": 0.004}
        self.plant = Plant(PlantSettings().updated(both | start | KINDS[kind][1] | (plant or {})))
        values = both | {"delay": 0.004} | KINDS[kind][0] | controller
        self.supervisor, self._sensor = Supervisor(ControllerSettings().updated(values)), sensor
        self.supervisor.activate()

    def run(self, seconds, *, braked=False, torque=None):
        """How far the arm went. With a `torque`, that stays applied and nothing is answered."""
        plant, start, furthest, self.torques = self.plant, self.plant.q, 0.0, []
        for _ in range(round(seconds / 0.002)):
            state = self._sensor(*plant.measure())
            self.torques.append(
                self.supervisor.answer(plant.t, *state) if torque is None else torque
            )
            plant.command(self.torques[-1])
            plant.step(braked=braked)
            furthest = max(furthest, np.abs(plant.q - start).max())
        return furthest

    def send(self, change, seconds=2):
        arm = self.supervisor.arm
        trajectory = Trajectory(
            arm, arm.joints, [Waypoint(seconds, self.plant.q + change, [0] * 6)]
        )
        self.supervisor.follow(goal := Goal(trajectory, Tolerances(arm, Constraints())))
        return goal

    def report(self):
        return Health(self.supervisor).report("")


@pytest.mark.parametrize("kind", KINDS)
def test_the_last_command_holds_a_load_that_nobody_declared(kind):
    rig = Rig(kind, LOADED)
    rig.run(1)
    rig.send(0.3)
    rig.run(4)
    rig.supervisor.deactivate("")
    assert rig.run(5, torque=rig.supervisor.safe_torque(damped=False)) < 0.02


def test_a_load_is_carried_to_other_poses_as_a_payload(random):
    arm = Arm.from_urdf(urdf_of("ur5"))
    loaded, carried = arm.copy(payload=Payload(1.5, (0, 0.1, 0))), CarriedLoad(arm)
    carried.adopt(Load(POSE, loaded.gravity(POSE) - arm.gravity(POSE)))
    assert_allclose(carried.torque(POSE), carried.known.torque)
    for q in POSE + random.uniform(-0.7, 0.7, (20, 6)):
        assert_allclose(carried.torque(q), loaded.gravity(q) - arm.gravity(q), atol=0.6)


def test_a_stop_in_mid_move_keeps_the_load():
    rig = Rig(plant=LOADED)
    rig.run(1)
    rig.send(0.6)
    rig.run(1)
    rig.supervisor.latch("for the test")
    assert rig.run(3) < 0.06 and np.abs(rig.plant.v).max() < 2e-3


def test_a_push_that_was_taken_for_a_load_does_not_drive_the_arm_for_long():
    rig = Rig()
    rig.plant.injected = np.array([12.0, 0, 0, 0, 0, 2])
    rig.run(1.5)
    rig.supervisor.deactivate("")
    rig.plant.injected *= 0
    assert rig.run(3) < 0.25 and np.abs(rig.plant.v).max() < 0.01


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("active", [True, False])
def test_after_another_controller_has_moved_the_arm_it_stays_there(kind, active):
    rig = Rig(kind, LOADED)
    rig.run(1)
    rig.send(0.1, 1)
    rig.run(3)
    if not active:
        rig.supervisor.deactivate("")
        rig.run(0.2)
    rig.supervisor.set_obeyed(False)
    rig.run(0.1, braked=True)
    assert rig.supervisor.mode is (Mode.STANDBY if active else Mode.INACTIVE)
    with pytest.raises(InputError, match="standing by" if active else "inactive"):
        rig.send(0.1)
    rig.plant.q = rig.plant.q + np.array([0.3, 0.05, 0.05, 0, 0, 0.3])
    rig.run(1, braked=True)
    rig.supervisor.set_obeyed(True)
    assert rig.run(2) < 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_a_goal_against_brakes_is_aborted_and_leaves_no_kick(kind):
    rig = Rig(kind)
    rig.run(0.5)
    goal = rig.send(0.5)
    rig.run(3, braked=True)
    assert goal.outcome is Outcome.INTERRUPTED and "brakes" in goal.reason
    assert "brakes" in rig.report().message and "k0" not in rig.report().message
    assert rig.run(1) < 0.005


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("offset", [0, 2e-5, 2e-3])
def test_nothing_builds_up_while_brakes_hold_a_resting_arm(kind, offset):
    rig = Rig(kind, {"sensor.velocity_noise": 0.002})
    rig.run(0.3)
    rig.plant.q = rig.plant.q + offset
    rig.run(12, braked=True)
    beyond = np.abs(rig.torques[-2500:] - rig.plant.arm.gravity(rig.plant.q))
    assert np.all(beyond < 0.13 * rig.plant.arm.effort_limit) and rig.run(1) < 0.005


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (0, "is zero while it moves"),
        ([1, 1, 0, 1, 1, 1], "elbow_joint is zero"),
        (-1, "wrong sign"),
        (180 / np.pi, "times what"),
        ([1, 1, 1, 1, 1, 1 / 6.28], "wrist_3_joint is about 0."),
    ],
)
def test_velocities_that_contradict_the_positions_are_replaced(kind, factor, words):
    rig = Rig(kind, sensor=lambda q, v: (q, v * factor))
    rig.run(0.1)
    goal = rig.send(0.4)
    rig.run(4)
    report = rig.report()
    assert goal.outcome is Outcome.SUCCEEDED and report.level is Level.WARN
    assert words in report.message


@pytest.mark.parametrize("kind", KINDS)
def test_a_noisy_late_velocity_and_a_jumping_position_are_no_contradiction(kind):
    late = {"velocity_lag": 0.005} if kind == "geared" else {}
    rig = Rig(kind, {"sensor.velocity_noise": 0.01, "sensor.position_step": 1e-4} | late)
    rig.run(0.5)
    rig.plant.q = rig.plant.q + 0.02
    rig.run(0.5)
    rig.send(0.5, 0.8)
    rig.run(1.5)
    assert not rig.supervisor.velocity_check.problem


def test_stamps_from_a_stalling_machine_are_no_contradiction(random):
    """A manager that is held up stamps an old reading late, and the next ones catch up."""
    check, t, late = VelocityCheck(Arm.from_urdf(urdf_of("ur5"))), 0.0, 0.0
    for _ in range(5000):
        late = random.uniform(0, 0.02) if random.random() < 0.2 and not late else late
        t, late = t + 0.002, max(late - 0.0019, 0.0)
        check(t + late, np.full(6, 0.8 * t), np.full(6, 0.8))
    assert not check.problem


@pytest.mark.parametrize("scale", [1, 2])
def test_long_pauses_in_a_row_are_no_contradiction_and_hide_none(scale):
    """Readings fall 46 ms behind their stamps, and then catch up."""
    check, stamp, age = VelocityCheck(Arm.from_urdf(urdf_of("ur5"))), 0.0, 0.0
    steady, stalled = [(2, 0)] * 5, [(16, 12), (16, 10), (26, 14), (18, 10), (7, -20), (5, -26)]
    for step, older in np.array(steady + stalled + steady * 20) / 1e3:
        stamp, age = stamp + step, age + older
        check(stamp, np.full(6, 0.8 * (stamp - age)), np.full(6, 0.8 * scale))
    assert bool(check.problem) == (scale != 1)


@pytest.mark.parametrize("unpowered", [0, 0.002, 0.006])
@pytest.mark.parametrize("friction", [1.0, 0.5])
def test_taking_over_catches_a_load_that_friction_does_not_hold(unpowered, friction):
    """A switch of controllers leaves the joints without torque for a cycle or a few."""
    coulomb = friction * 0.05 * Arm.from_urdf(urdf_of("ur5")).effort_limit
    rig = Rig("geared", {"disturbance.payload.mass": 1.5, "coulomb_friction": coulomb})
    rig.supervisor.set_obeyed(False)
    rig.run(0.2, braked=True)
    fallen = rig.run(unpowered, torque=np.zeros(6)) + rig.run(0.01)
    rig.supervisor.set_obeyed(True)
    assert fallen + rig.run(1.5) < 0.01 / friction


def test_catching_leaves_an_arm_without_friction_quiet():
    rig = Rig(
        "geared", {"coulomb_friction": 0.0, "viscous_friction": 0.0, "initial_velocity": 0.05}
    )
    assert rig.run(3) < 0.01 and rig.supervisor.controller.backoff == 1


@pytest.mark.parametrize("floats", [False, True])
def test_the_first_command_is_one_step_from_what_holds_the_arm(floats):
    setting = {"hardware_compensates_gravity": floats}
    rig = Rig(plant=setting | {"initial_velocity": 0.05}, torque_slope_limit=400, **setting)
    rig.run(0.002)
    held = rig.plant.arm.gravity(POSE) * (not floats)
    assert np.abs(rig.torques[0] - held).max() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("floats", [False, True])
def test_a_wrong_gravity_setting_is_named_and_no_gain_is_advised(floats):
    upright = {"initial_position": [0, -1.2, 0.3, 0, 0, 0], "hardware_compensates_gravity": floats}
    rig = Rig(plant=upright, hardware_compensates_gravity=not floats)
    rig.run(2)
    message = rig.report().message
    assert (
        f"hardware_compensates_gravity to {str(floats).lower()}" in message and "k0" not in message
    )


def test_too_little_gain_on_several_joints_is_one_sentence():
    rig = Rig(plant={"disturbance.constant": [32, 0, 0, 0, 0, 6]})
    rig.run(1)
    assert rig.report().message.count("raise gains.k0") == 1
    assert "shoulder_pan_joint, wrist_3_joint" in rig.report().message


def test_the_observed_delay_is_reported_and_warned_of_when_it_lasts():
    health = Health(Rig().supervisor)
    for window in range(3):
        assert "later than delay" not in health.report("").message
        for k in range(10):
            health.note(window + 0.002 * k, 0.0003, age=0.0091)
        health.close_window()
    health._supervisor.answer(0, POSE, 0 * POSE)
    report = health.report("")
    assert report.values["observed_delay_ms"] == "10" and "later than delay" in report.message


def test_states_are_called_stale_only_once_they_have_stopped():
    rig = Rig()
    rig.supervisor.set_obeyed(False)
    rig.run(0.1)
    rig.supervisor.set_obeyed(True)
    assert rig.supervisor.mode is Mode.WAITING and rig.report().level is Level.OK
    rig.supervisor.lose_track("", resumed=True)  # The plugin reports nothing while it is inactive.
    assert rig.report().level is Level.OK
    rig.supervisor.lose_track("")
    assert rig.report().level is Level.ERROR and "stale" in rig.report().message
    rig.run(0.1)
    rig.supervisor.lose_track("", resumed=True)
    assert rig.report().level is Level.ERROR
