"""A recording is checked, joint by joint, before it is believed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, InputError
from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.checks.recording import check
from hgsmc_ros.analysis.identification import identify
from hgsmc_ros.analysis.report.page import as_html
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.analysis.text import as_text
from support.arms import FIVE_ARMS, FURTHER_ARMS, urdf_of
from support.bags import joint_state, states_of, write_bag
from support.motion import exact_run, three_joints


@pytest.fixture
def run(tmp_path):
    return exact_run(three_joints(tmp_path)[1])


def assert_true_friction(found, arm):
    assert_allclose(found.parameters["coulomb_friction"], 0.03 * arm.effort_limit, rtol=0.02)
    assert_allclose(found.parameters["viscous_friction"], 0.02 * arm.effort_limit, rtol=0.02)


@pytest.mark.parametrize("joints", [[0, 1, 2], [2]])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda q, v: np.degrees(v), "is in deg/s"),
        (lambda q, v: -v, "has the opposite sign"),
        (lambda q, v: 100 * v, "is 1e+02 times"),
        (lambda q, v: 0 * v, "is always zero"),
        (lambda q, v: q, "disagrees with its positions"),
    ],
)
def test_a_wrong_velocity_gives_way_to_the_derivative(run, joints, fault, words):
    wrong = replace(run, v=run.v.copy())
    wrong.v[:, joints] = fault(run.q, run.v)[:, joints]
    found, summary = identify(wrong), summarize(wrong)
    assert_true_friction(found, run.arm)
    assert f"{', '.join(run.joints[i] for i in joints)} {words}" in " ".join(found.notes)
    assert_allclose([x["peak_speed"] for x in summary.joints], np.abs(run.v).max(0), rtol=0.01)


def test_velocities_that_all_differ_alike_may_mean_a_wrong_clock(run):
    assert "another clock" in summarize(replace(run, t=2 * run.t)).findings[0]


@pytest.mark.parametrize("signs", [[-1, -1, -1], [1, 1, -1], [-1, 1, 1], [1, -1, 1]])
@pytest.mark.parametrize("weighs", [True, False])
def test_an_effort_of_the_opposite_sign_is_turned_round(run, signs, weighs):
    effort = run.effort - (not weighs) * np.array([run.arm.gravity(q) for q in run.q])
    found = identify(replace(run, effort=effort * signs))
    assert_true_friction(found, run.arm)
    names = ", ".join(np.array(run.joints)[np.array(signs) < 0])
    assert any(note.startswith(f"The effort of {names} has the opposite") for note in found.notes)
    assert ("free of gravity" in " ".join(found.notes)) != weighs


@pytest.mark.parametrize(
    ("scale", "named", "kept"),
    [
        ([0.1, 0.1, 0.1], "raise", []),
        ([1000, 1000, 1000], "raise", []),
        ([-0.1, -0.1, -0.1], "raise", []),
        ([1, 1, 0.1], "bend", [0, 1]),
        ([1, 0.005, 1], "raise", [0, 2]),
    ],
)
def test_an_effort_in_another_unit_is_a_finding_and_gives_no_figure(run, scale, named, kept):
    wrong = replace(run, effort=run.effort * scale)
    summary = summarize(wrong)
    assert f"on {named} it is" in summary.findings[0] and "--effort-scale" in summary.findings[0]
    assert [i for i, figures in enumerate(summary.joints) if "peak_effort" in figures] == kept
    assert not any("disturbance_rms" in figures for figures in summary.joints)
    assert named in as_text([summary]) and named in as_html([summary])
    with pytest.raises(InputError, match=f"on {named} it is"):
        identify(wrong)
    assert_true_friction(identify(replace(wrong, command=run.effort)), run.arm)


def test_positions_in_degrees_give_no_figure(run):
    wrong = replace(run, q=np.degrees(run.q), v=np.degrees(run.v))
    summary = summarize(wrong)
    assert summary.joints == [{}] * 3 and "turn, raise, bend do not look" in summary.findings[0]
    assert "beyond two turns" in summarize(replace(wrong, arm=None)).findings[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FIVE_ARMS + FURTHER_ARMS)
def test_a_sound_recording_passes_and_an_unsound_one_does_not(name, seed):
    arm = Arm.from_urdf(urdf_of(name), drives="geared")
    run = exact_run(arm, 6, seed=seed, payload=0.1 * seed * arm.moving_mass, noise=0.01)
    checked, samples, _ = check(run)
    assert not (checked.notes or checked.findings or samples.notes)
    signs = np.where(np.arange(arm.n) == (seed + 1) % arm.n, -1, 1)
    assert check(replace(run, effort=signs * run.effort)).samples.flipped.tolist() == list(
        signs < 0
    )
    assert check(replace(run, effort=run.effort / 12)).samples is None


def test_the_scale_of_the_effort_may_be_negative(hgsmc, run, tmp_path):
    write_bag(tmp_path / "bag", states_of(run, run.effort / [-11, 9, 8]))
    words = "identify", "bag", "--urdf", "three.urdf", "--effort-scale"
    found = json.loads(hgsmc(*words, "-11", "9", "8", "--json"))
    assert_allclose(found["parameters"]["coulomb_friction"], [1.5, 2.1, 0.6], rtol=0.01)
    assert not found["notes"]
    assert "must not be zero" in hgsmc(*words, "0", status=2)


def with_second_publisher(run, folder, every, message):
    times = run.t[::every] + 0.007 if every > 0 else np.arange(0.003, run.t[-1], 0.02 / -every)
    second = [("/joint_states", t, message(t)) for t in times]
    return load_run(write_bag(folder / "bag", sorted(states_of(run) + second, key=lambda m: m[1])))


@pytest.mark.parametrize("every", [5, 1, -3])
@pytest.mark.parametrize("fields", [1, 3])
@pytest.mark.parametrize("extra", [(), ("finger",)])
def test_a_second_publisher_that_cannot_be_the_arm_is_left_out(run, tmp_path, every, fields, extra):
    names = run.joints + extra
    zeros = [[0] * len(names)] * fields
    found = with_second_publisher(run, tmp_path, every, lambda t: joint_state(t, names, *zeros))
    assert_allclose(found.q[:, :3], run.q)
    (finding,) = summarize(found).findings
    assert finding.startswith("Two interleaved streams") and "was left out" in finding


def test_two_streams_that_both_move_give_no_figure(run, tmp_path):
    def other(t):
        return joint_state(t, run.joints, [np.sin(t), 1.9, t / 9], [1] * 3, [1] * 3)

    found = with_second_publisher(run, tmp_path, 2, other)
    summary = summarize(found)
    assert summary.joints == [{}] * 3 and "rate" not in summary.loop
    assert "not known which" in as_text([summary]) and "not known which" in as_html([summary])
    with pytest.raises(InputError, match="Two interleaved streams"):
        identify(replace(found, arm=run.arm))


def test_a_relay_that_repeats_each_state_does_not_double_the_rate(run, tmp_path):
    both = [(topic, t + late, x) for topic, t, x in states_of(run) for late in (0, 0.004)]
    found = load_run(write_bag(tmp_path / "bag", both))
    assert_allclose(found.t, run.t)
    assert "came twice" in found.notes[0]
