"""Choosing the gains for real drives: the least error that the margins allow."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from hgsmc_ros.arrays import Array, Mask
from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.design.problem import NOISE_VARIATION, Design, Local, Problem
from hgsmc_ros.control.design.steadiness import LEAST_DAMPING, Shortfall, Steadiness
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm

_CUTOFFS = (math.inf, 32.0, 16.0)
"""Where the low-pass starts from, rad/s. The first two that give a stable loop are used."""
_LEAST_SLOPE = 5.0
"""Λ is not traded away below this, or the last of a large error would take seconds, 1/s."""
_IN_SIGHT = 12
_BEARABLE = 0.8
"""From a larger excess than this, a linear step does not find its way back."""
_PENALTY, _CLEARANCE = 40.0, 0.01
_REPAIR = 3.0
"""About how much the cost rises when a unit of excess is taken out afterwards."""
_TIPPING = 20.0
"""The cost of a unit of damping that gravity leaves lacking. The margins come before it."""
_ANSWERS: dict[Hashable, Design] = {}


def design(
    arm: Arm,
    loop: LoopSettings,
    peak: float,
    fastest: float,
    share: float = 1.0,
    noise: float = NOISE_VARIATION,
) -> Design:
    """Gains whose sensitivity stays under `peak`, with no rate but the filter's over `fastest`.

    ρ is at most `share`, and sensor noise varies the torque by at most `noise`. As far as those
    limits allow, the gains keep the arm up against gravity, with undeclared mass too. The search
    takes a few seconds, so its answers are kept.
    """
    timing = loop.period, loop.delay, loop.delay_jitter, loop.hardware_compensates_friction
    model = arm.settings, arm.inertia_samples.tobytes(), arm.effort_limit.tobytes()
    gravity = tuple(arm.model.gravity.linear), bool(loop.hardware_compensates_gravity)
    wishes = peak, fastest, share, noise
    if (key := (model, timing, gravity, wishes)) not in _ANSWERS:
        _ANSWERS[key] = _search(arm, loop, *wishes)
    return _ANSWERS[key]


def _search(
    arm: Arm, loop: LoopSettings, peak: float, fastest: float, share: float, noise: float
) -> Design:
    """The better of two local optima.

    A resonance can be kept quiet by a slow filter, which takes the gain away from it, or by a fast
    one, which leaves the phase that damps it. No small step leads from one to the other.

    Gravity seldom binds gains that are as stiff as they can be, so it is looked at last.
    """
    top = np.append(np.log(np.repeat([fastest, fastest, fastest, 2 / loop.period], arm.n)), share)
    search = _Search(partial(Problem, arm, loop, peak, noise=noise), Plants(arm, loop), top)
    paths: list[_Path] = []
    for cutoff in _CUTOFFS:
        rates = np.repeat([*[min(cutoff / 8, fastest / 2, 8.0)] * 3, cutoff], arm.n)
        start = np.minimum(np.append(np.log(rates), 0.5), top)
        if len(paths) < 2 and (path := search.begin(start)):
            for steps, reach in ((5, 0.35), (6, 0.3), (6, 0.2)):
                search.advance(path, steps, reach)
            paths.append(path)
    if paths:
        path = min(paths, key=lambda each: each.merit)
        search.finish(path)
    if search.best is not None:
        search.steady(Steadiness(arm, loop))
        return Design.unpack(search.best)
    raise ParameterError(
        "sensitivity_peak",
        f"no gains keep it under {peak:g} on this arm; check drives, armature and joint_stiffness",
    )


@dataclass
class _Path:
    """Where one descent has got to."""

    x: Array
    verdicts: Array
    stable: Array
    """The last point at which every variant was stable."""
    merit: float = math.inf


class _Search:
    """Works on the few variants that are nearest to their limits, and looks at all in between."""

    def __init__(
        self, problem: Callable[[Plants, Mask], Problem], plants: Plants, top: Array
    ) -> None:
        self._problem, self._plants, self._top = problem, plants, top
        self._whole = problem(plants, plants.nominal)
        described = np.flatnonzero(plants.nominal)
        by_size = np.argsort(np.trace(plants.mass[described], axis1=1, axis2=2), kind="stable")
        self._for_cost = described[by_size[[0, -1]]]
        self._grudge = np.zeros(len(plants.nominal))
        """Variants that have broken their limits before stay in sight."""
        self._steadiness: Steadiness | None = None
        self._least = math.inf
        self.best: Array | None = None
        """The least costly point at which every variant kept its limits."""

    def begin(self, x: Array) -> _Path | None:
        """A path from `x`, slowed until it is stable, if it ever is."""
        for _ in range(3):
            if (verdicts := self._whole.verdicts(x)).max() <= _BEARABLE:
                return _Path(x, verdicts, x)
            if (slower := _slowed_to_fit(self._hardest(verdicts), x, 0.3, 0.5)) is None:
                break
            x = slower
        return None

    def finish(self, path: _Path) -> None:
        """Take the last, small steps, until every variant keeps its limits."""
        for reach in (0.15, 0.1, 0.06, 0.04, 0.03):
            self.advance(path, 4, reach)
            if reach < 0.15 and path.verdicts.max() <= 0:
                break
        self.make_safe(path)

    def steady(self, steadiness: Steadiness) -> None:
        """Go on from the best point, if gravity leaves it under half the damping that is asked."""
        self._steadiness = steadiness
        for _ in range(2):
            x = self.best
            assert x is not None
            if steadiness.survey(x) >= LEAST_DAMPING / 2:
                return
            path, self._least = _Path(x, np.zeros(0), x), math.inf
            self._arrive(path, x, self._hardest(self._whole.verdicts(x)))  # At its new cost.
            self.advance(path, 4, 0.2)
            self.finish(path)
            if self.best is x:
                return

    def advance(self, path: _Path, steps: int, reach: float) -> None:
        """Descend, after going back as far as the variants that were out of sight demand."""
        problem, x = self._hardest(path.verdicts), path.x
        for share in (0.75, 0.5, 0.25, 0.0) if path.verdicts.max() > _BEARABLE else ():
            x = path.stable + share * (path.x - path.stable)
            if (local := problem.near(x)) and local.excess.max() <= _BEARABLE:
                break
        path.merit, x = _descend(problem, self._steadiness, x, self._top, steps, reach)
        self._arrive(path, x, problem)

    def make_safe(self, path: _Path) -> None:
        """Slow the path's gains until every variant keeps its limits."""
        for _ in range(3):
            if path.verdicts.max() <= 0:
                return
            problem = self._hardest(path.verdicts)
            if (x := _slowed_to_fit(problem, path.x, 0.005, 0.0)) is None:
                return
            self._arrive(path, x, problem)

    def _arrive(self, path: _Path, x: Array, problem: Problem) -> None:
        path.x, path.verdicts = x, self._whole.verdicts(x)
        if path.verdicts.max() <= _BEARABLE:
            path.stable = x
        if path.verdicts.max() <= 0 and (local := problem.near(x)):
            cost = local.cost + (_TIPPING * self._steadiness.worst(x) if self._steadiness else 0.0)
            if cost < self._least:
                self._least, self.best = cost, x

    def _hardest(self, verdicts: Array) -> Problem:
        self._grudge += np.clip(verdicts, 0, 1) / 4
        urgency = np.minimum(verdicts, 1) + np.minimum(self._grudge, 0.5) + (verdicts > 0)
        chosen = np.union1d(np.argsort(-urgency, kind="stable")[:_IN_SIGHT], self._for_cost)
        return self._problem(self._plants.only(chosen), np.isin(chosen, self._for_cost))


def _slowed_to_fit(problem: Problem, x: Array, step: float, excess: float) -> Array | None:
    """`x` with its gains lowered in growing steps until it is within `excess` of the margins."""
    lower = np.append(np.repeat([1.0, 1.0, 1.2, 0.0], len(x) // 4), 0.0)
    fallen = 0.0
    while fallen < 2.5:
        local = problem.near(x - fallen * lower)
        if local and local.excess.max() <= excess:
            return x - fallen * lower
        fallen, step = fallen + step, min(1.6 * step, 0.4)
    return None


def _descend(
    problem: Problem, steadiness: Steadiness | None, x: Array, top: Array, steps: int, reach: float
) -> tuple[float, Array]:
    """Sequential linear programming from `x`: the best merit seen, and where.

    Each variable may move by `reach` at first, and by less once it has turned back.
    """
    bottom, n = np.append(top[:-1] - 7, 0.0), len(x) // 4
    bottom[:n] = np.minimum(x[:n], math.log(_LEAST_SLOPE))
    best, reaches, move = (math.inf, x), np.full(len(x), reach), np.zeros(len(x))
    weightless = Shortfall(np.zeros(0), np.zeros((0, len(x))))
    for _ in range(steps):
        if (local := problem.near(x)) is None:  # Unstable: go half the way back.
            move, reaches = move / 2, 0.7 * reaches
            x = x - move
            continue
        lacking = steadiness.near(x) if steadiness else weightless
        merit = local.cost + _REPAIR * local.excess.max(initial=0.0)
        merit += _TIPPING * lacking.size.max(initial=0.0)
        if merit < best[0]:
            best = merit, x
        low, high = np.clip([x - reaches, x + reaches], bottom, top) - x
        if (step := _best_step(local, lacking, low, high)) is None:
            break
        turned, move = step * move < 0, step
        x, reaches = x + move, np.clip(reaches * np.where(turned, 0.6, 1.2), reach / 10, reach)
    return best


def _best_step(local: Local, lacking: Shortfall, low: Array, high: Array) -> Array | None:
    """The step between `low` and `high` that lowers the linearised merit most, if one is found."""
    from scipy.optimize import linprog  # noqa: PLC0415  (slow to load; rigid arms do without)

    room = -local.excess - _CLEARANCE
    slack = np.eye(len(room))[:, room < 0]  # Only what is broken may stay so, at a price.
    prices = np.full(slack.shape[1], _PENALTY)
    if len(lacking.size):  # All poles share one slack, which is the worst shortfall.
        slack, prices = (
            block_diag(slack, np.ones((len(lacking.size), 1))),
            np.append(prices, _TIPPING),
        )
    for method in ("highs-ds", "highs-ipm"):  # SciPy 1.8's simplex now and then gives up.
        found = linprog(
            np.append(local.gradient, prices),
            np.hstack([np.vstack([local.jacobian, lacking.jacobian]), -slack]),
            np.append(room, -lacking.size - _CLEARANCE),
            bounds=[*zip(low, high, strict=True), *[(0, None)] * len(prices)],
            method=method,
        )
        if found.status != 4:
            break
    return np.asarray(found.x[: len(low)]) if found.success else None
