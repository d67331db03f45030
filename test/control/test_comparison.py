"""The baselines, and the search that tunes them."""

import numpy as np
import pytest

from hgsmc_ros import Arm
from hgsmc_ros.comparison.contest import BASELINES
from hgsmc_ros.comparison.search import best, has_converged, search
from hgsmc_ros.comparison.trial import Score, trial
from hgsmc_ros.control.baselines.pid import Pid
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from support.arms import TWO_LINK


@pytest.mark.parametrize("name", BASELINES)
def test_every_baseline_tracks_from_where_its_search_starts(name):
    experiment, law = Experiment.load(urdf=TWO_LINK), BASELINES[name]
    baseline = law(Arm(experiment.controller.arm), experiment.controller.loop, law.KNOBS)
    score = trial(experiment, baseline, Plant(experiment.plant))
    assert score.rms_error < 5e-3 and score.peak_torque <= 1


def test_the_integral_does_not_wind_up_in_saturation(two_link):
    pid, zero = Pid(two_link, LoopSettings(), Pid.KNOBS), np.zeros(2)
    for k in range(1000):
        assert pid.update(k / 1000, zero, zero, zero + 1, zero, zero).tolist() == [60, 20]
    assert pid.update(1.0, zero, zero, zero, zero, zero).tolist() == [0, 0]


def test_the_search_finds_a_known_constrained_optimum():
    def evaluate(knobs):
        x, y = knobs["bandwidth"], knobs["reset"]
        return Score((1 + np.log(y / 3) ** 2) / x, x / 40, 0, 0, 0)

    attempts = search(evaluate, {"bandwidth": 100, "reset": 10}, limit=1.0, budget=100)
    assert len(attempts) == 100
    assert has_converged(attempts, 1.0) and not has_converged(attempts[:12], 1.0)
    assert best(attempts, 1.0).knobs == pytest.approx({"bandwidth": 40, "reset": 3}, rel=0.1)
