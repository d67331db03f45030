"""Recovering what was put into a simulation, and improving on a real arm's URDF."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.identification import identify
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.arrays import rms
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.run import Run
from support.arms import TWO_LINK, chain_urdf, urdf_of
from support.bags import states_of, write_bag
from support.recordings import recording, shared

VISCOUS, COULOMB = [4, 5, 3, 0.8, 0.6, 0.5], [5, 6, 3, 1, 0.8, 0.7]
SCENARIO = f"""
hgsmc_controller:
  ros__parameters:
    reference: {{type: sine, amplitude: 0.8, frequency: [0.21, 0.27, 0.33, 0.39, 0.45, 0.51]}}
    armature: 0.05
hgsmc_plant:
  ros__parameters:
    duration: 12
    initial_position: [0, -1, 1, 0, 1, 0]
    armature: 0.1
    sensor.velocity_noise: 0.002
    disturbance:
      viscous_friction: {VISCOUS}
      coulomb_friction: {COULOMB}
      payload: {{mass: 1.5, com: [0.02, 0.1, 0.05]}}
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    (config := folder / "scenario.yaml").write_text(SCENARIO)
    run = simulate(Experiment.load([config], urdf_of("ur5")))
    return config, run, write_bag(folder / "bag", states_of(run))


@pytest.mark.slow
def test_record_identify_and_run_again(hgsmc, scenario):
    config, before, bag = scenario
    words = ["identify", bag, "--urdf", urdf_of("ur5"), "--json", "--out", "found.yaml"]
    found = json.loads(hgsmc(*words))["parameters"]
    assert_allclose(found["viscous_friction"], VISCOUS, rtol=0.05)
    assert_allclose(found["coulomb_friction"], COULOMB, rtol=0.05)
    assert_allclose(found["armature"], 0.1, rtol=0.15)
    assert found["payload.mass"] == pytest.approx(1.5, rel=0.05)
    assert_allclose(found["payload.com"], [0.02, 0.1, 0.05], atol=0.002)

    after = simulate(Experiment.load([config, "found.yaml"]))
    assert rms(after.window(2).error()) < rms(before.window(2).error()) / 10
    hgsmc("tune", urdf_of("ur5"), "--config", "found.yaml", "--out", "tuned.yaml")
    assert Experiment.load(["tuned.yaml"]).controller.arm.payload == after.settings.arm.payload


def test_the_disturbance_is_reconstructed_from_a_bag(scenario):
    _, run, bag = scenario
    t, found = summarize(load_run(bag, replace(run.arm.settings, armature=0.1))).reconstructed
    for ours, true in zip(found.T, run.disturbance.T, strict=True):
        assert rms(ours - np.interp(t, run.t, true)) < 0.05 * rms(true)


def test_the_real_ur10(hgsmc):
    bag, urdf = recording("ur10_exciting_trajectory"), urdf_of("ur10")
    found = json.loads(hgsmc("identify", bag, "--urdf", urdf, "--json"))
    assert found["held_out_rms_after"] <= 0.33 * found["held_out_rms_before"]
    assert found["held_out_rms_before"] == pytest.approx(13.9, rel=0.02)
    assert min(found["parameters"]["armature"]) >= 0
    assert "hgsmc identify" in " ".join(hgsmc("analyze", bag, "--urdf", urdf).split())


def test_the_check_on_the_second_half_has_never_seen_it(scenario):
    run = scenario[1]
    spoiled = identify(replace(run, effort=run.effort + 3 * (run.t[:, None] > 7)))
    assert spoiled.held_out_rms_after > 2.5 > 25 * identify(run).held_out_rms_after
    found = spoiled.estimates["coulomb_friction"]
    assert np.all(np.abs(found.value - COULOMB) < found.error)


def slow_sines(arm, true_arm, rotor=0.0, seconds=20):
    """A recording of exact torques, with 2 N m s/rad and 1 N m of friction."""
    t = np.arange(0, seconds, 0.01)
    omega = 0.7 + 0.23 * np.arange(arm.n)
    angle = t[:, None] * omega
    q, v, a = 0.6 * np.sin(angle), 0.6 * omega * np.cos(angle), -0.6 * omega**2 * np.sin(angle)
    effort = np.array([true_arm.rigid_body_torque(*state) for state in zip(q, v, a, strict=True)])
    effort += rotor * a + 2 * v + np.tanh(v / 0.05)
    return Run("sines", arm.joints, t, q, v, effort, arm=arm)


@pytest.mark.parametrize("link", [2, 3])
@pytest.mark.parametrize("axis", [0, 2])
def test_a_misplaced_centre_of_mass_is_not_taken_for_a_rotor(link, axis):
    arm = Arm.from_urdf(urdf_of("ur5"))
    true_arm = arm.copy()
    true_arm.model.inertias[link].lever += 0.02 * np.eye(3)[axis]
    found = identify(slow_sines(arm, true_arm))
    rotors = found.estimates["armature"]
    assert np.all(rotors.value <= 1.01 * rotors.error) and not rotors.determined.any()
    assert "torque sensor" in " ".join(found.notes)
    assert_allclose(found.parameters["coulomb_friction"], 1, rtol=0.03)


def test_a_rotor_on_its_bound_is_undetermined_and_gets_the_value_of_its_kind():
    arm = Arm.from_urdf(urdf_of("ur5"), drives="geared")
    found = identify(slow_sines(arm, Arm.from_urdf(urdf_of("ur5")), rotor=-0.05))
    assert {f"armature of {joint}" for joint in arm.joints} <= set(found.unexcited)
    assert_allclose(found.parameters["armature"], 0.009 * arm.effort_limit)
    assert found.parameters["armature_tolerance"] == [2.0] * 6


def test_a_link_without_an_inertia_tensor_is_measured_but_not_tuned(hgsmc, tmp_path):
    text = chain_urdf(["revolute"] * 2).replace('xyz="0.02 0.01 0.1"', 'xyz="0 0 0.1"')
    start, _, end = text.rpartition('ixx="0.02" ixy="0" ixz="0" iyy="0.02" iyz="0" izz="0.01"')
    zero = 'ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"'
    (urdf := tmp_path / "point.urdf").write_text(start + zero + end)
    with pytest.raises(InputError, match="tensor of link2 is zero"):
        Arm.from_urdf(urdf)
    arm = Arm.from_urdf(urdf, armature=0.05)
    bag = write_bag(tmp_path / "bag", states_of(slow_sines(arm, arm)))
    found = json.loads(hgsmc("identify", bag, "--urdf", urdf, "--json"))
    assert found["parameters"]["armature"][1] == pytest.approx(0.05, rel=0.05)


def test_a_bag_from_another_simulator_and_controller(hgsmc):
    words = "identify", shared("cases/jtc-bag/motion"), "--urdf", urdf_of("ur5"), "--json"
    found = json.loads(hgsmc(*words))
    truth = {
        "viscous_friction": [8, 8, 6, 1.5, 1.5, 1.5],
        "coulomb_friction": [6, 6, 5, 1.2, 1.2, 1.2],
        "armature": [2, 2, 2, 0.2, 0.2, 0.2],
        "payload.mass": 1.5,
    }
    for name, true in truth.items():
        assert_allclose(found["parameters"][name], true, rtol=0.1)
        assert np.all(
            abs(np.subtract(found["parameters"][name], true)) < found["uncertainty"][name]
        )


@pytest.mark.parametrize("drives", [["rigid"], ["geared", "--set", "encoder_side:=motor"]])
@pytest.mark.sweep
def test_identifying_the_real_ur10_makes_the_trial_better(hgsmc, drives):
    tune = "tune", urdf_of("ur10")
    loop = "--period", "0.002", "--delay", "0.004", "--drives", *drives
    before = hgsmc(*tune, *loop, "--out", "ur10.yaml")
    hgsmc("identify", recording("ur10_exciting_trajectory"), "--config", "ur10.yaml")
    after = hgsmc(*tune, "--config", "ur10.yaml", "--config", "identified.yaml")
    errors = [float(re.search(r"(\S+) rad RMS,", text)[1]) for text in (before, after)]
    assert errors[1] < errors[0]


def test_what_the_motion_did_not_excite_is_named_and_kept():
    changes = {"reference.amplitude": [0.3, 0]}, {"disturbance.sine.amplitude": 0}
    found = identify(simulate(Experiment.load(urdf=TWO_LINK).changed(*changes)).window(1))
    assert {"viscous_friction of elbow", "armature of elbow"} <= set(found.unexcited)
    assert found.parameters["viscous_friction"] == pytest.approx([1.7, 1.1], rel=0.05)


@pytest.mark.parametrize(
    ("factor", "message"),
    [(0, "all zero"), (np.nan, "NaN"), (0.08, "not look like N m"), (1000, "not look like N m")],
)
def test_effort_that_is_no_torque_is_noticed(scenario, factor, message):
    run = scenario[1]
    with pytest.raises(InputError, match=message):
        identify(replace(run, effort=factor * run.effort, command=None))


def test_effort_without_gravity_is_noticed_and_still_used(scenario):
    run, true_arm = (
        scenario[1],
        scenario[1].arm.copy(
            payload=Experiment.load([scenario[0]], urdf_of("ur5")).plant.disturbance.payload
        ),
    )
    found = identify(replace(run, effort=run.effort - [true_arm.gravity(q) for q in run.q]))
    assert "free of gravity" in found.notes[-1]
    assert_allclose(found.parameters["coulomb_friction"], COULOMB, rtol=0.05)


def test_one_column_of_zeros_is_not_taken_for_data(scenario):
    run, mask = scenario[1], np.array([1, 1, 0, 1, 1, 1])
    found = identify(replace(run, v=run.v * mask))
    assert_allclose(found.parameters["coulomb_friction"], COULOMB, rtol=0.05)
    with pytest.raises(InputError, match="effort of elbow_joint is"):
        identify(replace(run, effort=run.effort * mask, command=None))
