"""Tuning every contender and scoring it on seeds that the search never saw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hgsmc_ros.comparison.search import Attempt, best, has_converged, search
from hgsmc_ros.comparison.trial import UNSTABLE, AnyController, Score, seeded_plant, trial
from hgsmc_ros.control.baselines import pid, sliding
from hgsmc_ros.control.baselines.base import Baseline
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.design.feedback import Rates
from hgsmc_ros.control.tuning import derive_gains, time_scale
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import RIGID
from hgsmc_ros.parallel import report_step, run_all
from hgsmc_ros.sim.experiment import Experiment

OURS, OURS_TUNED = "hybrid gain (ours)", "ours, tuned"
BASELINES: dict[str, type[Baseline]] = {
    "plain JTC": pid.PlainPid,
    "PID": pid.Pid,
    "PID + gravity": pid.GravityPid,
    "PID + our model and filters": pid.InformedPid,
    "computed-torque PID": pid.ComputedTorquePid,
    "boundary layer": sliding.BoundaryLayer,
    "super-twisting": sliding.SuperTwisting,
    "SATO": sliding.Sato,
    "paper as printed": sliding.AsPrinted,
    "computed-torque PID, Δq/Δt": pid.DifferencingPid,
}
CONTENDERS = (OURS, OURS_TUNED, *BASELINES)
_RATES = ("bandwidth", "stiffness", "reset", "filter", "slope", "root", "twist")


@dataclass(frozen=True)
class Standing:
    """How one contender did."""

    name: str
    knobs: dict[str, float]
    scores: list[Score]
    """One for each seed."""
    attempts: list[Attempt]
    converged: bool = True
    """Whether its search had stopped gaining. If not, the law can do better than it shows."""

    @property
    def mean(self) -> Score:
        """The scores' mean over the seeds."""
        link = float(np.mean([score.link_error for score in self.scores]))
        return Score(*np.mean(self.scores, axis=0).tolist()).at_link(link)


def trials_needed(seeds: int, budget: int) -> int:
    """How many simulations `compare` runs."""
    return len(CONTENDERS) * (seeds + budget) - budget


def compare(
    experiment: Experiment,
    seeds: int = 3,
    budget: int = 60,
    limit: float | None = None,
    progress: Callable[[int], object] = lambda trials: None,
) -> tuple[float, list[Standing]]:
    """The limit on torque variation, by default our own law's, and the standings under it."""
    if limit is None:
        limit = _score(experiment, OURS, {}, 0).variation
        if not 0 < limit < np.inf:
            raise HgsmcError("our own law gives no usable torque variation; pass --variation-limit")
    settings = experiment.controller  # Derived once, and not again in every process.
    gains = derive_gains(Arm(settings.arm), settings.loop, settings.gains)
    experiment = replace(experiment, controller=replace(settings, gains=gains))
    jobs = [partial(_stand, experiment, name, seeds, budget, limit) for name in CONTENDERS]
    return limit, run_all(jobs, progress)


def _stand(experiment: Experiment, name: str, seeds: int, budget: int, limit: float) -> Standing:
    attempts, knobs = [], {}
    if name != OURS:
        start = _starting_knobs(experiment, name)
        attempts = search(lambda knobs: _score(experiment, name, knobs, 0), start, limit, budget)
        knobs = best(attempts, limit).knobs
    scores = [_score(experiment, name, knobs, 1 + seed) for seed in range(seeds)]
    return Standing(name, knobs, scores, attempts, not attempts or has_converged(attempts, limit))


def _starting_knobs(experiment: Experiment, name: str) -> dict[str, float]:
    loop, gains = experiment.controller.loop, experiment.controller.gains
    elastic = experiment.controller.arm.drives != RIGID
    if name == OURS_TUNED:  # Factors on the gains in force.
        return dict.fromkeys(("slope", "decay", "observer", "filter")[: 3 + elastic], 1.0)
    knobs, slower = dict(BASELINES[name].KNOBS), time_scale(loop.period, loop.delay) / 1e-3
    if elastic:  # From where our own law's damping and filter are.
        ours = Rates.from_gains(gains, np.size(np.asarray(gains.slope)))
        damping, cutoff = np.exp(np.log([ours.slope + ours.decay, ours.filter]).mean(axis=1))
        slower, knobs["spread"] = pid.Pid.KNOBS["bandwidth"] / float(damping), 1.0
        knobs |= {"filter": float(cutoff) * slower} if "filter" in knobs else {}
    return {k: x / slower if k in _RATES else x for k, x in knobs.items()}


def _score(experiment: Experiment, name: str, knobs: Mapping[str, float], seed: int) -> Score:
    report_step()
    try:
        controller = _build(experiment, name, knobs)
    except InputError:  # The search went where the gains are refused.
        return UNSTABLE
    return trial(experiment, controller, seeded_plant(experiment, seed))


def _build(experiment: Experiment, name: str, knobs: Mapping[str, float]) -> AnyController:
    settings = experiment.controller
    arm = Arm(settings.arm)
    if name in BASELINES:
        return BASELINES[name](arm, settings.loop, knobs)
    gains = derive_gains(arm, settings.loop, settings.gains)
    if knobs:
        factors = {"slope": knobs["slope"], "horizon": 1 / knobs["decay"]}
        factors["observer_bandwidth"] = knobs["observer"]
        if "filter" in knobs:
            factors["filter_bandwidth"] = knobs["filter"]
        gains = gains.updated({n: np.multiply(getattr(gains, n), x) for n, x in factors.items()})
    return Controller.from_settings(arm, settings.loop, gains)
