"""Choosing the gains for real drives: the least error that the margins allow."""

import math
from collections.abc import Hashable

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.design.problem import Design, Problem
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm

_CUTOFFS = (math.inf, 32.0, 16.0)
"""Where the low-pass starts from, rad/s. The first two that give a stable loop are used."""
_LEAST_SLOPE = 5.0
"""Λ is not traded away below this, or the last of a large error would take seconds, 1/s."""
_PENALTY, _CLEARANCE = 40.0, 0.005
_REPAIR = 5.0
"""About how much the cost rises when a unit of excess is taken out afterwards."""
_ANSWERS: dict[Hashable, Design] = {}


def design(arm: Arm, loop: LoopSettings, peak: float, fastest: float) -> Design:
    """Gains whose sensitivity stays under `peak`, with no rate but the filter's over `fastest`.

    The search takes a few seconds, so its answers are kept.
    """
    timing = loop.period, loop.delay, loop.hardware_compensates_friction
    model = arm.settings, arm.inertia_samples.tobytes(), arm.effort_limit.tobytes()
    if (key := (model, timing, peak, fastest)) not in _ANSWERS:
        _ANSWERS[key] = _search(arm, loop, peak, fastest)
    return _ANSWERS[key]


def _search(arm: Arm, loop: LoopSettings, peak: float, fastest: float) -> Design:
    """The best of a few local optima.

    A resonance can be kept quiet by a slow filter, which takes the gain away from it, or by a fast
    one, which leaves the phase that damps it. No small step leads from one to the other. The search
    runs on a coarse model, and ends on a fine one with more poses.
    """
    top = np.append(np.log(np.repeat([fastest, fastest, fastest, 2 / loop.period], arm.n)), 1.0)
    coarse, fine = (
        Problem(arm, loop, peak, Plants(arm, loop, poses=poses, resolution=resolution))
        for poses, resolution in ((2, 0.025), (4, 0.015))
    )
    found: list[tuple[float, Array]] = []
    for cutoff in _CUTOFFS:
        rate = min(cutoff / 8, fastest / 2, 8.0)
        start = np.minimum(
            np.append(np.log(np.repeat([rate, rate, rate, cutoff], arm.n)), 0.5), top
        )
        if (
            len(found) < 2
            and (x := _slowed_to_fit(coarse, start, step=0.4, excess=0.5)) is not None
        ):
            found.append(_descend(coarse, x, top, steps=17, reach=0.35))
    for _, rough in sorted(found, key=lambda item: item[0]):
        if (x := _slowed_to_fit(fine, rough, step=0.05, excess=0.5)) is not None:
            _, x = _descend(fine, x, top, steps=6, reach=0.12)
            if (x := _slowed_to_fit(fine, x, step=0.005, excess=0.0)) is not None:
                return Design.unpack(x)
    raise ParameterError(
        "sensitivity_peak",
        f"no gains keep it under {peak:g} on this arm; check drives, armature and joint_stiffness",
    )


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
    problem: Problem, x: Array, top: Array, steps: int, reach: float
) -> tuple[float, Array]:
    """Sequential linear programming from `x`: the best merit seen, and where.

    Each variable may move by `reach` at first, and by less once it has turned back.
    """
    from scipy.optimize import linprog  # noqa: PLC0415  (slow to load; rigid arms do without)

    bottom, n = np.append(top[:-1] - 7, 0.0), len(x) // 4
    bottom[:n] = np.minimum(x[:n], math.log(_LEAST_SLOPE))
    best, reaches, move = (math.inf, x), np.full(len(x), reach), np.zeros(len(x))
    for _ in range(steps):
        if (local := problem.near(x)) is None:  # Unstable: go half the way back.
            move, reaches = move / 2, 0.7 * reaches
            x = x - move
            continue
        if (merit := local.cost + _REPAIR * max(local.excess.max(), 0.0)) < best[0]:
            best = merit, x
        low, high = np.clip([x - reaches, x + reaches], bottom, top) - x
        room = -local.excess - _CLEARANCE
        slack = np.eye(len(room))[:, room < 0]  # Only what is broken may stay so, at a price.
        step = linprog(
            np.append(local.gradient, np.full(slack.shape[1], _PENALTY)),
            np.hstack([local.jacobian, -slack]),
            room,
            bounds=[*zip(low, high, strict=True), *[(0, None)] * slack.shape[1]],
            method="highs-ds",
        )
        if not step.success:
            break
        turned, move = step.x[: len(x)] * move < 0, step.x[: len(x)]
        x, reaches = x + move, np.clip(reaches * np.where(turned, 0.6, 1.2), reach / 10, reach)
    return best
