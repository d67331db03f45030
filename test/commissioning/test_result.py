"""Whole runs: what is measured, what is saved, and what happens when the gains are wrong."""

import json
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller
from hgsmc_ros.commissioning import fitting
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.motions import Move, Pass, Wander
from support.arms import TWO_LINK
from support.commissioning import TRUTH, fly, score, small, stays_stable
from support.drives import SECOND_ARMS, commission_second, second_score


@pytest.mark.parametrize("side", ["motor", "link"])
@pytest.mark.slow
def test_it_finds_the_truth_and_saves_a_file_that_tracks(tmp_path, side):
    machine = small(encoder_side=side)
    job, plant = machine.job(), machine.plant()
    furthest, fastest = fly(job, plant)
    assert not job.failure and furthest.max() < 0.5 and np.all(fastest < job.envelope.speed)
    assert_allclose(plant.q, [0.4, 0.8], atol=0.003)

    found = job.result.findings
    assert found.response.encoder_side == side and found.pacing.period == 0.004
    for name, true in (TRUTH | {"delay": 0.008, "payload.mass": 1.0}).items():
        estimate = found.estimates[name]
        assert np.all(np.abs(estimate.value - true) < 1.5 * estimate.error), name
        if name in TRUTH and "lag" not in name:
            assert_allclose(estimate.value, true, rtol=0.1, err_msg=name)

    job.save(path := tmp_path / "arm.yaml")
    cautious = score(job.cautious.controller().update, machine.plant())
    tuned = score(Controller.from_file(path).update, machine.plant())
    assert tuned[0] < cautious[0] / 4 and tuned[1] < 1
    assert stays_stable(Controller.from_file(path), machine, gain=1.5)
    assert stays_stable(Controller.from_file(path), machine, later=0.004)
    assert not stays_stable(Controller.from_file(path), machine, gain=8)


@pytest.mark.slow
def test_a_start_at_a_joint_limit_moves_only_inward():
    machine = small()
    limit = np.array([machine.arm.upper[0], machine.arm.lower[1]])
    job, plant = machine.job(span=0.3), machine.plant(initial_position=limit)
    furthest, _ = fly(job, plant)
    whole = job.recording.stretch()
    assert not job.failure and furthest.max() < 0.3
    assert np.max((whole.q - limit) * [1, -1]) < 0.02 and np.abs(plant.q - limit).max() < 0.005


@pytest.mark.parametrize("variant", ["floats", "no velocity", "rigid"])
@pytest.mark.slow
def test_other_robots(variant):
    machine = small(hardware_compensates_gravity=variant == "floats")
    machine = small("rigid") if variant == "rigid" else machine
    job = machine.job()
    fly(job, machine.plant(), sensor=lambda q, v: (q, None if variant == "no velocity" else v))
    job.notes.append("The door slammed.")
    result = job.result
    assert result.findings.notes[-1] == "The door slammed."
    assert result.trials[-1].error < result.trials[0].error / (1.5 if variant == "rigid" else 5)
    rotors = result.findings.estimates["armature"]
    assert np.all(np.abs(rotors.value - machine.truth.arm.armature) < rotors.error)
    assert variant == "rigid" or np.all(rotors.error < 0.2 * rotors.value)
    assert ("Tell it of the payload" in " ".join(result.findings.notes)) == (variant == "floats")


@pytest.mark.slow
def test_gains_that_ring_give_way_to_softer_ones(monkeypatch):
    monkeypatch.setattr(fitting, "_SOFTER", (0.3, 1.0))
    monkeypatch.setattr(fitting, "margins", lambda *_: None)
    machine = small()
    furthest, _ = fly(job := machine.job(), machine.plant())
    objections = [trial.objection for trial in job.result.trials]
    assert objections == ["", "it rang", ""] and furthest.max() < 0.5
    assert job.result.chosen.name == "tuned gains"


@pytest.mark.slow
def test_the_arm_is_held_while_another_process_fits():
    machine = small()
    job, plant = machine.job(wait=False), machine.plant()
    fly(job, plant, until=lambda: job.done or job.stage == "choosing the gains")
    held, pose = 0, plant.q
    while job.stage == "choosing the gains":
        plant.command(job.update(plant.t, *plant.measure()))
        plant.step()
        time.sleep(0.02)
        held += 1
    assert held > 5 and np.abs(plant.q - pose).max() < 0.01
    fly(job, plant)
    assert job.result.chosen.name == "tuned gains"


@pytest.mark.slow
def test_a_fitting_process_that_dies_stops_the_arm(monkeypatch):
    monkeypatch.setattr(sys, "executable", "true")
    machine = small()
    fly(job := machine.job(wait=False), machine.plant())
    assert "has died" in job.failure


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.sweep
def test_motions_keep_within_the_envelope_and_to_their_derivatives(seed):
    random = np.random.default_rng(seed)
    arm, span = Arm.from_urdf(TWO_LINK), random.choice([0.05, 0.2, 0.5, 2.0])
    envelope, start = Envelope(arm, span), random.uniform(arm.lower, arm.upper)
    centre, reach = envelope.around(start)
    paths = [Wander(centre, reach, envelope, *x) for x in ((24, 0), (6, 1))]
    for path in (*paths, Move(start, centre, envelope), Pass(centre, reach * min(1, 0.2 / span))):
        t = np.linspace(-0.1, path.duration + 0.1, 3000)
        q, v, a = map(np.array, zip(*map(path, t), strict=True))
        assert np.all(np.abs(q - start) < span) and np.all((arm.lower <= q) & (q <= arm.upper))
        assert np.all(np.abs(v) <= envelope.speed) and not (v[0].any() or v[-1].any())
        assert_allclose(np.gradient(q, t, axis=0), v, atol=1e-3)
        assert_allclose(np.gradient(v, t, axis=0), a, atol=0.02)


@pytest.mark.slow
def test_a_rehearsal_writes_a_file_a_report_and_a_bag_that_fits_again(hgsmc, tmp_path):
    pytest.importorskip("rosbags")
    words = "commission", TWO_LINK, "--period", "0.004", "--simulate"
    assert "pass --drives" in hgsmc(*words, status=2)
    printed = hgsmc(*words, "--drives", "geared", "--set", "rehearsal:=false")
    assert "The error fell" in printed and "REHEARSAL" in printed and "was not given" in printed
    folder = tmp_path / "results/rehearsal"
    first = json.loads((folder / "report.json").read_text())
    assert first["trials"][-1]["error"] < first["trials"][0]["error"] / 3
    assert (folder / "report.html").read_text().count("data:image/png") == 3
    assert "rad RMS" in hgsmc("simulate", folder / "arm.yaml", "--duration", "1")
    (analysed,) = json.loads(hgsmc("analyze", folder / "bag", "--json"))["runs"]
    assert "rehearsal" in " ".join(analysed["notes"])

    refit = "commission", "--refit", folder / "bag"
    assert "of a simulated arm" in hgsmc(*refit, "--set", "rehearsal:=false", status=2)
    assert "REHEARSAL" in hgsmc(*refit)
    refitted = tmp_path / "results/rehearsal-2"
    again = json.loads((refitted / "report.json").read_text())
    then, now = ({k: x["value"] for k, x in each["measured"].items()} for each in (first, again))
    for values in (then, now):  # At this period only their sum shows.
        values["delay"] = np.add(values["delay"], values.pop("torque_lag"))
    for name, value in then.items():
        assert_allclose(now[name], value, rtol=0.02, atol=1e-4)
    assert "not been tried" in (refitted / "arm.yaml").read_text()
    assert first["rehearsal"] and again["rehearsal"]
    for each in (folder, refitted):
        assert "REHEARSAL" in (each / "report.html").read_text()
        with pytest.warns(UserWarning, match="REHEARSAL"):
            assert Controller.from_file(each / "arm.yaml").arm.drives.kind == "geared"

    assert "no such" in hgsmc("commission", "--refit", "nothing", status=2).lower()


@pytest.mark.parametrize("name", SECOND_ARMS)
@pytest.mark.slow
def test_on_a_second_simulator_it_has_a_twentieth_of_the_tuned_pids_error(name):
    found, (error, variation, _) = commission_second(name), second_score(name, "pid")
    assert found.seconds < 180 and found.furthest < 0.5
    assert found.score[0] < error / 20 and found.score[1] < max(variation, 1)
