"""Closed loops on arms with real drives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller, Gains
from hgsmc_ros.arrays import rms
from hgsmc_ros.model.drives import KINDS
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from support.arms import TWO_LINK, urdf_of
from support.drives import SECOND_ARMS, drawn, on_drives, second_score, variation


@pytest.mark.parametrize("name", SECOND_ARMS)
@pytest.mark.sweep
def test_on_a_second_simulator_the_kind_alone_is_enough(name):
    error, moving, at_rest = second_score(name)
    assert error < 0.08 and moving <= 1.5 and at_rest <= 1.0


@pytest.mark.parametrize("name", SECOND_ARMS)
@pytest.mark.slow
def test_told_within_a_tenth_it_has_an_eighth_of_a_tuned_pids_error(name):
    pid = second_score(name, "pid")
    for rotor, friction in ((0.9, 0.9), (1.1, 1.1)):
        error, moving, at_rest = second_score(name, "told", rotor, friction)
        assert error <= pid[0] / 8 and moving <= max(pid[1], 1) and at_rest <= max(pid[2], 1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_no_arm_within_a_factor_of_two_runs_away_or_buzzes(kind, seed):
    experiment = drawn(on_drives(kind), seed)
    moving = simulate(experiment)
    still = {"reference.amplitude": 0}, {"disturbance.sine.amplitude": 0, "duration": 2.5}
    at_rest = simulate(experiment.changed(*still)).window(-0.5)
    assert not moving.notes and not at_rest.notes and rms(moving.window(-1).error()) < 0.08
    assert variation(moving.window(1).command, moving.arm, moving.period) <= 1.5
    assert variation(at_rest.command, moving.arm, moving.period) <= 1.0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "variant", [{}, {"floor": False}, {"law": "sato"}, {"switching": "sign"}], ids=str
)
def test_for_any_input_the_correction_is_within_the_gain(kind, variant, random):
    arm = Arm.from_urdf(TWO_LINK, drives=kind)
    controller, t = Controller(arm, gains=Gains(**variant), protect_limits=True), 0.0
    for _ in range(300):
        t += random.choice([0.001, 0.001, 0.001, 0.0004, 0.03, 0.0, -1.0, 5.0])
        q, v, *reference = random.normal(size=(5, 2)) * 10 ** random.uniform(-5, 2)
        torque = controller.update(t, q, None if random.random() < 0.1 else v, *reference)
        assert np.all(np.abs(torque) <= arm.effort_limit)
        assert np.all(np.abs(controller.correction) <= controller.gain * (1 + 1e-12))


def test_a_bad_reference_is_refused_and_does_no_lasting_harm():
    controller, zero = Controller(Arm.from_urdf(TWO_LINK, drives="geared")), np.zeros(2)
    controller.update(0, zero, zero, zero, zero, zero)
    with pytest.raises(ValueError, match="finite"), np.errstate(all="ignore"):
        controller.update(0.001, zero, zero, zero, [np.nan, 0], zero)
    assert_allclose(controller.update(0.002, zero, zero, zero, zero, zero), 0, atol=1e-9)


def test_the_estimate_does_not_wind_up_against_a_wall():
    controller, zero = Controller(Arm.from_urdf(TWO_LINK, drives="geared")), np.zeros(2)
    for k in range(8000):
        controller.update(k / 1000, zero, zero, zero + 0.2, zero, zero)
    assert_allclose(controller.correction, controller.gain)
    assert np.all(np.abs(controller.disturbance) < 3 * controller.gain)


def test_friction_turns_over_at_a_slow_reversal_and_ahead_of_the_delay():
    arm = Arm.from_urdf(
        TWO_LINK, drives="geared", viscous_friction=0, stiction=1, torque_lag=0.0025
    )
    controller, torques, t = Controller(arm, 0.001, 0.02), [], np.arange(-500, 500) / 1000
    for now in t:
        motion = np.outer([-0.01 * now**2, -0.02 * now, -0.02], [1, 0])
        torques.append(controller.update(now, *motion[:2], *motion)[0])
    friction = np.array(torques) + 0.02 * arm.mass_matrix(np.zeros(2))[0, 0]
    assert friction[[400, -1]] == pytest.approx([3, -3], abs=0.02)
    assert t[np.argmax(friction[400:] < 0) + 400] == pytest.approx(0.1 - 0.023, abs=0.002)


@pytest.mark.parametrize(
    ("controller", "plant"),
    [
        ({}, {"link.jitter": 0.002, "link.loss": 0.01}),
        ({"hardware_compensates_friction": True}, {"hardware_compensates_friction": True}),
        ({"hardware_compensates_gravity": True}, {"hardware_compensates_gravity": True}),
        ({}, {"backlash": 0.002}),
    ],
    ids=["jitter and loss", "friction cancelled", "gravity added", "backlash"],
)
@pytest.mark.sweep
def test_it_stays_accurate_and_quiet(controller, plant):
    run = simulate(on_drives("geared").changed(controller, plant))
    assert not run.notes and rms(run.window(-1).error()) < 0.015
    assert variation(run.window(-1).command, run.arm, run.period) < 1


@pytest.mark.slow
def test_a_ur10_with_the_rotors_and_friction_of_a_real_one_tracks_with_the_example_file():
    from hgsmc_ros.files import share_directory

    example = share_directory() / "config/examples/ur.yaml"
    plant = {
        "armature": [4.9, 4.9, 1.9, 0.3, 0.3, 0.3],
        "joint_stiffness": [3e4, 3e4, 1.5e4, 5e3, 5e3, 5e3],
    }
    run = simulate(Experiment.load([example], urdf_of("ur10")).changed(plant=plant))
    assert not run.notes and rms(run.window(-1).error()) < 0.035


def test_lost_samples_give_no_kick_when_velocity_is_estimated():
    controller, speed = Controller(Arm.from_urdf(TWO_LINK, drives="geared")), np.ones(2)
    corrections = []
    for t in np.delete(np.arange(2000), np.s_[1500:1560]) / 1000:
        controller.update(t, t * speed - 1, None, t * speed - 1, speed, 0 * speed)
        corrections.append(controller.correction)
    assert np.ptp(corrections[1400:], axis=0).max() < 0.5


@pytest.mark.slow
def test_a_joint_that_another_drags_along_is_not_taken_for_swaying():
    swing = {"reference.amplitude": [0, 0.3, 0, 0, 0, 0], "reference.frequency": 0.8}
    friction = {"hardware_compensates_friction": True}
    run = simulate(on_drives("geared").changed(swing | friction, friction | {"duration": 12}))
    assert not run.notes
