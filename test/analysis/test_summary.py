"""Figures against closed forms, and the findings that follow from them."""

import numpy as np
import pytest

from hgsmc_ros.analysis.signals import thin
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.run import Run

T = np.arange(10_001) / 1000


def test_the_figures_of_known_signals(two_link):
    error, torque = np.c_[np.exp(-T), 0 * T], np.c_[5 * np.sin(100 * np.pi * T), 20 * (T < 1.2)]
    summary = summarize(
        Run("x", two_link.joints, T, error, q_ref=0 * error, command=torque, arm=two_link)
    )
    expected = {
        "rms_error": np.sqrt(1 / 20),
        "iae": 1,
        "peak_error": 1,
        "settling_time": np.log(100),
        "mean_effort": 10 / np.pi,
        "peak_effort": 5,
        "torque_variation": 1000,
        "vibration_frequency": 50,
        "saturation": 0,
    }
    assert {key: summary.joints[0][key] for key in expected} == pytest.approx(expected, rel=0.01)
    assert any("elbow saturated 12 % of the time" in finding for finding in summary.findings)


def test_gaps_and_jitter_are_counted_and_the_rest_is_left_out_with_reasons(random):
    t = np.delete(T + random.normal(0, 1e-5, len(T)), np.s_[500:540])
    summary = summarize(Run("x", ("a",), t, 0 * t[:, None]))
    expected = {"rate": 1000, "jitter": 1.41e-5, "gaps": 1, "longest_interval": 0.041}
    assert {key: summary.loop[key] for key in expected} == pytest.approx(expected, rel=0.03)
    assert "1 gaps" in summary.findings[0]
    assert {"Tracking error", "Torque", "Latency", "Replay"} <= set(summary.left_out)


@pytest.mark.parametrize(
    ("controller", "plant", "finding", "reason"),
    [
        ({}, {}, None, ""),
        ({"gains.switching": "sign"}, {}, "Set gains.switching to implicit", "sign chatters"),
        ({"gains.floor": False}, {}, "Set gains.floor to true", "without the floor"),
        ({}, {"disturbance.constant": [0, 1.5]}, "Raise gains.k0", "least gain of elbow"),
        ({"effort_limit": [6, 20]}, {}, "shoulder saturated", "shoulder saturates"),
    ],
)
@pytest.mark.sweep
def test_findings_and_bounds_follow_what_happened(controller, plant, finding, reason):
    summary = summarize(simulate(Experiment.load().changed(controller, plant | {"duration": 12})))
    assert finding in " ".join(summary.findings) if finding else not summary.findings
    for milestone in summary.reaching.milestones:
        if reason:
            assert milestone.bound.value is None and reason in milestone.bound.reason
        else:
            assert milestone.measured < milestone.bound.value < 4 * milestone.measured


def test_thinning_keeps_every_peak(random):
    values = random.normal(size=(100_003, 2))
    values[[17, 50_000, -1], [0, 1, 0]] = [99, -99, -50]
    t, thinned = thin(np.arange(len(values)), values)
    assert len(t) <= 4000 and np.all(np.diff(t) >= 0)
    assert {99, -99, -50} <= set(thinned.ravel())


def test_zero_commands_do_not_hide_the_reported_effort():
    ones = np.ones((len(T), 1))
    assert (
        summarize(Run("x", ("a",), T, ones, effort=ones, command=0 * ones)).joints[0]["peak_effort"]
        == 1
    )


def test_a_run_that_overruns_its_bounds_says_so():
    run = simulate(Experiment.load().changed(plant={"duration": 16}))
    run.q_ref += 0.02  # As if something that the recording does not show had held the arm back.
    assert "Do not rely on the bounds (error within 0.01)" in summarize(run).findings[-1]
