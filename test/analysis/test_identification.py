"""Recovering what was put into a simulation, and improving on a real arm's URDF."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import InputError
from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.identification import identify
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.arrays import rms
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from support.arms import TWO_LINK, urdf_of
from support.bags import states_of, write_bag
from support.recordings import recording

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


def test_the_second_half_is_never_fitted(scenario):
    run = scenario[1]
    spoiled = identify(replace(run, effort=run.effort + 3 * (run.t[:, None] > 7)))
    assert_allclose(spoiled.parameters["torque_offset"], 0, atol=0.05)
    assert spoiled.held_out_rms_after > 2.5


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
