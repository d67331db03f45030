"""Closed loops with derived gains."""

import numpy as np
import pytest

from hgsmc_ros import Arm, Controller
from hgsmc_ros.arrays import rms
from hgsmc_ros.comparison.trial import trial
from hgsmc_ros.motion.goal import Outcome
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.plant import Plant
from support.arms import FIVE_ARMS, FURTHER_ARMS, TWO_LINK, chain_urdf, urdf_of
from support.loops import MujocoPlant, standard, timing, ur10_on_its_recorded_trajectory


@pytest.mark.parametrize("name", FIVE_ARMS + FURTHER_ARMS)
@pytest.mark.sweep
def test_the_standard_scenario(name):
    score = standard(name)
    assert score.rms_error <= 1e-4 and score.overshoot <= 0.02 and score.peak_torque <= 1


@pytest.mark.parametrize("name", FIVE_ARMS)
@pytest.mark.parametrize(
    ("changes", "error"),
    [
        (timing(0.001, 0.006), 1e-3),
        (timing(0.002, 0.002), 1e-3),
        (timing(0.004, 0.004), 5e-3),
        (({}, {"link.jitter": 0.005, "link.loss": 0.01}), 1e-4),
        (({}, {"link.delay": 0.007}), 2e-3),
        (({"torque_slope_limit": 1000}, {}), 2e-3),
    ],
    ids=["delay", "500 Hz", "250 Hz", "jitter and loss", "undeclared delay", "slope limit"],
)
@pytest.mark.sweep
def test_it_stays_accurate_and_quiet_with_poor_timing(name, changes, error):
    score = standard(name, *changes)
    assert score.rms_error <= error and score.variation < 1


@pytest.mark.parametrize("name", FIVE_ARMS)
@pytest.mark.sweep
def test_implicit_switching_is_a_hundred_times_quieter_and_no_less_accurate(name):
    quiet = {"sensor.velocity_noise": 0}
    implicit, sign = (standard(name, {"gains.switching": s}, quiet) for s in ("implicit", "sign"))
    assert implicit.variation * 100 <= sign.variation and implicit.rms_error <= sign.rms_error


@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_the_results_hold_with_mujoco_as_the_plant(name):
    ours, theirs = standard(name), standard(name, plant_type=MujocoPlant)
    assert theirs.rms_error != ours.rms_error
    assert theirs == pytest.approx(ours, rel=0.05)


def test_coarse_encoders_leave_the_measured_velocity_in_charge():
    score = standard("ur5", {}, {"sensor.position_step": 2 * np.pi / 2**17})
    assert score.rms_error <= 1e-4 and score.variation < 6


def test_thirty_hertz_in_place_of_a_thousand_is_sloppy_but_stable():
    score = standard("ur5", {}, {"period": 1 / 30})
    assert score.rms_error < 0.2 and score.variation < 1


def test_prismatic_and_continuous_joints():
    urdf = chain_urdf(["prismatic", "continuous", "revolute", "prismatic"])
    experiment = Experiment.load(overrides={"urdf": "", "robot_description": urdf})
    score = trial(experiment, Controller(Arm(experiment.controller.arm)), Plant(experiment.plant))
    assert score.rms_error <= 1e-4 and score.overshoot <= 0.02


def test_the_estimate_finds_a_disturbance_that_nobody_declared():
    run = simulate(Experiment.load(urdf=urdf_of("ur5"))).window(1)
    assert rms(run.estimate - run.disturbance) < 0.05 * rms(run.disturbance)


def test_joint_limits_hold_whatever_the_reference_asks():
    sine = {"reference.center": None, "reference.amplitude": 2.0, "safety.max_error": 10}
    experiment = Experiment.load(urdf=TWO_LINK).changed(sine, {"initial_position": 2.0})
    free, guarded = (simulate(experiment.changed({"protect_limits": x})) for x in (False, True))
    assert free.q.max() > 3.5 and np.abs(free.v).max() > 5
    assert guarded.q.max() < 3.1 + 2e-3 and np.abs(guarded.v).max() < 4.2


@pytest.mark.parametrize(("told", "error"), [(False, 2e-4), (True, 1e-5)])
@pytest.mark.sweep
def test_a_ur10_with_real_friction_follows_a_real_trajectory_smoothly(told, error):
    errors, torques, goal = ur10_on_its_recorded_trajectory(told=told)
    assert goal.outcome is Outcome.SUCCEEDED and rms(errors) < error
    assert np.abs(np.diff(torques[:, 0])).mean() < 0.5
