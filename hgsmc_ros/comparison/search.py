"""The one search that tunes every contender."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hgsmc_ros.arrays import Array
from hgsmc_ros.comparison.trial import Score

_PENALTY, _FAILED = 8.0, 1e3


class Attempt(NamedTuple):
    """A setting of the knobs, and how it did."""

    knobs: dict[str, float]
    score: Score


class _BudgetSpentError(Exception):
    pass


def cost(score: Score, limit: float) -> float:
    """log(RMS error), plus a steep penalty on the log of any excess torque variation."""
    excess = math.log(max(score.variation / limit, 1.0))
    return min(math.log(score.rms_error + 1e-12) + _PENALTY * excess, _FAILED)


def search(
    evaluate: Callable[[dict[str, float]], Score],
    start: Mapping[str, float],
    limit: float,
    budget: int,
) -> list[Attempt]:
    """Every attempt of a search for the least RMS error within a limit on torque variation.

    It works on the logarithms of the knobs. A coarse scan scales them all together, and then
    Nelder-Mead runs from the best point so far, again and again with a smaller simplex.
    """
    attempts: list[Attempt] = []
    origin = np.log(list(start.values()))

    def objective(x: Array) -> float:
        if len(attempts) >= budget:
            raise _BudgetSpentError
        knobs = dict(zip(start, np.exp(np.clip(x, origin - 9, origin + 9)).tolist(), strict=True))
        attempts.append(Attempt(knobs, evaluate(knobs)))
        return cost(attempts[-1].score, limit)

    try:
        scaled = np.array([name not in ("spread", "share", "layer") for name in start])
        for octaves in (0, -1, -2, -3, -4, 1):
            objective(origin + octaves * math.log(2) * scaled)
        step = -1.0
        while True:
            lowest = min(attempts, key=lambda attempt: cost(attempt.score, limit))
            centre = np.log(list(lowest.knobs.values()))
            simplex = np.vstack([centre, centre + step * np.eye(len(centre))])
            options = {"initial_simplex": simplex, "maxfev": 80, "xatol": 0.02, "fatol": 0.01}
            minimize(objective, centre, method="Nelder-Mead", options=options)
            step *= -0.7
    except _BudgetSpentError:
        return attempts


def has_converged(attempts: list[Attempt], limit: float) -> bool:
    """Whether the last third of a search, and five runs for each knob, gained under a tenth."""
    stalled = max(len(attempts) // 3, 5 * len(attempts[0].knobs))
    costs = [cost(attempt.score, limit) for attempt in attempts]
    return len(costs) >= 2 * stalled and min(costs[:-stalled]) < min(*costs, _FAILED - 1) + 0.1


def best(attempts: list[Attempt], limit: float) -> Attempt:
    """The least error within the limit; if nothing kept to it, the least cost."""
    return min(attempts, key=lambda a: (a.score.variation > limit, cost(a.score, limit)))
