"""What a run shows of the bounds' assumptions. Joints are taken one by one, to spare memory."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.bounds.sampled import Noise
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.sim.run import Run

_MOST = 20_000
"""So many samples say enough about noise."""


def peak(values: Array | None) -> Array:
    """The largest size in each column, leaving out NaN."""
    assert values is not None
    return np.nan_to_num(np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values)))


def irregularity(run: Run, period: float) -> str:
    """What is wrong with the run's sampling, if anything."""
    late = np.abs(np.diff(run.t) / period - 1).max() > 0.25
    return "the states did not all come at the declared period" * bool(late)


def noise(run: Run) -> Noise:
    """The sensors' noise, from differences too high for smooth motion to show in."""

    def deviation(values: Array, order: int) -> Array:
        sizes = np.abs(np.diff(values[:_MOST], order, axis=0))
        # Nine tenths of a normal variable's sizes are under 1.645; the rest may be real jolts.
        return np.nanquantile(sizes, 0.9, axis=0) / 1.645 / math.sqrt(math.comb(2 * order, order))

    has_velocity = run.v is not None and np.isfinite(run.v[:_MOST]).all()
    return Noise(
        deviation(run.q, 4), deviation(run.v, 3) if has_velocity and run.v is not None else None
    )


def disturbance(run: Run, start: int, weights: Array) -> tuple[Array, float, float]:
    """Each joint's peak; and a burst and a drift that bound its weighted variation in any span."""
    peaks, variation = [], np.zeros(len(run.t) - start)
    for weight, column in zip(weights, _disturbances(run, slice(start, None)), strict=True):
        peaks.append(np.abs(column).max())
        variation += weight * np.cumsum(np.abs(np.diff(column, prepend=0.0)))
    elapsed, half = run.t[start:] - run.t[start], len(variation) // 2
    drift = (variation[-1] - variation[half]) / (elapsed[-1] - elapsed[half])
    ahead = variation - drift * elapsed
    burst = np.max(ahead - np.minimum(np.minimum.accumulate(ahead), 0.0))
    return np.array(peaks), float(burst), float(drift)


def changes(run: Run, since: float, window: float) -> tuple[Array, Array]:
    """The most that the disturbance and the reference's acceleration change within a `window`.

    A run that ends soon after `since` is judged by its second half.
    """
    assert run.q_ref is not None
    rows = slice(min(int(np.searchsorted(run.t, since)), len(run.t) // 2), None)
    t, size = run.t[rows], math.ceil(window / run.period - 1e-6) + 1

    def most(column: Array) -> float:
        column = column[np.isfinite(column)]
        spans = maximum_filter1d(column, size) - minimum_filter1d(column, size)
        return float(spans.max(initial=0.0))

    steps = np.diff(t)
    curves = (np.diff(np.diff(q) / steps) * 2 / (steps[1:] + steps[:-1]) for q in run.q_ref[rows].T)
    return np.array(list(map(most, _disturbances(run, rows)))), np.array(list(map(most, curves)))


def may_bind_after(run: Run, since: float, horizon: float) -> bool:
    """Whether ``|M s/H + d̂|`` may have exceeded the least gain from some time on."""
    assert run.arm and run.settings and run.sliding is not None and run.estimate is not None
    if (first := int(np.searchsorted(run.t, since))) >= len(run.t):
        return False
    heaviest = np.abs(run.arm.inertia_samples).max(axis=0)
    wanted = heaviest @ peak(run.sliding[first:]) / horizon + peak(run.estimate[first:])
    return not make_law(run.settings.gains, run.arm.n).surely_allows(wanted)


def _disturbances(run: Run, rows: slice) -> Iterator[Array]:
    """Each joint's disturbance as the observer meets it: with what friction at v_r leaves."""
    assert run.arm and run.settings and run.sliding is not None and run.estimate is not None
    friction = run.arm.friction
    for i in range(run.arm.n):
        if run.disturbance is None or run.v is None:
            column = run.estimate[rows, i]
        else:
            column, v, s = (x[rows, i] for x in (run.disturbance, run.v, run.sliding))
            if not run.settings.loop.hardware_compensates_friction:
                turned = np.tanh((v - s) / friction.speed) - np.tanh(v / friction.speed)
                column = column - friction.viscous[i] * s + friction.coulomb[i] * turned
        known = np.isfinite(column)
        yield (
            np.interp(run.t[rows], run.t[rows][known], column[known]) if known.any() else 0 * known
        )
