"""Holding positions against the joints' ranges, and velocities against the positions."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, rms
from hgsmc_ros.sim.run import MOTION, Run

_WINDOW, _LEAST_TRAVEL = 0.2, 0.002
"""Travel is compared over so many seconds. Less than this in that time says nothing, rad."""
_APART = 0.2
_UNITS = {
    -1: "has the opposite sign",
    math.degrees(1): "is in deg/s",
    60 / math.tau: "is in rpm",
    1 / math.tau: "is in turns a second",
    1000: "is in thousandths",
}
_SMOOTHING = 0.004
"""A derived velocity looks this far to either side, s."""


def check_positions(run: Run) -> None:
    """Withhold everything if a joint goes where it cannot, by far."""
    low, high = np.fmin.reduce(run.q), np.fmax.reduce(run.q)
    if (arm := run.arm) is None:
        if far := ", ".join(np.array(run.joints)[np.fmax(high, -low) > 2 * math.tau]):
            run.findings.append(
                f"The positions of {far} are beyond two turns. If they are in degrees, so are the "
                "figures that say rad."
            )
        return
    turn = np.where(arm.prismatic, 1.0, math.tau)  # A driver may count from another zero.
    too_far = high - low > 1.5 * (arm.upper - arm.lower) + turn / 8
    too_far |= (low < arm.lower - 1.5 * turn) | (high > arm.upper + 1.5 * turn)
    if too_far.any():
        names, i = ", ".join(np.array(run.joints)[too_far]), too_far.argmax()
        run.withheld[MOTION] = f"the positions of {names} do not look like rad or m"
        run.findings.append(
            f"The positions of {names} do not look like rad or m: {run.joints[i]} goes from "
            f"{low[i]:.3g} to {high[i]:.3g}, and its limits are {arm.lower[i]:.3g} and "
            f"{arm.upper[i]:.3g}. Check the URDF; in a CSV, state the unit, as in [deg]."
        )


def check_velocities(run: Run) -> None:
    """Put the derivative of the position in place of each velocity that disagrees with it."""
    factors = velocity_factors(run)
    if run.v is None or not (wrong := {i: x for i, x in enumerate(factors) if x not in (None, 1)}):
        return
    run.v, reach = run.v.copy(), max(round(_SMOOTHING / run.period), 1)
    joints: dict[str, list[str]] = {}
    for i, factor in wrong.items():
        run.v[:, i] = _derivative(run.t, run.q[:, i], reach)
        joints.setdefault(_describe(factor), []).append(run.joints[i])
    run.notes += [
        f"The velocity of {', '.join(names)} {fault}, so the derivative of the position is used."
        for fault, names in joints.items()
    ]
    found = np.array([x for x in factors if x is not None])
    if found.min() > 0 and np.ptp(found) < 0.1 * found[0] and "times" in _describe(found[0]):
        run.findings.append(
            f"Every joint's velocity is {found.mean():.3g} times what its positions give. "
            "If the times are on another clock than the arm's, as beside a slow simulator, then "
            "speeds, friction and inertias are wrong by such a factor."
        )


def velocity_factors(run: Run) -> list[float | None]:
    """How many times too large each velocity is: 1 if right, NaN if unrelated, None if unknown."""
    if run.v is None or len(run.t) < 2:
        return []
    period, steps = run.period, np.diff(run.t)
    steps[steps > 5 * period] = np.nan  # Nothing is known of the velocity in a gap.
    return [
        _factor(steps, q, v, max(round(_WINDOW / period), 1))
        for q, v in zip(run.q.T, run.v.T, strict=True)
    ]


def _factor(steps: Array, q: Array, v: Array, stride: int) -> float | None:
    reported, moved = (v[1:] + v[:-1]) / 2 * steps, np.diff(q)
    known = np.isfinite(reported + moved)
    starts = np.arange(0, len(steps), stride)
    reported, moved = (np.add.reduceat(np.where(known, x, 0), starts) for x in (reported, moved))
    if len(starts) < 3 or (size := max(rms(reported), rms(moved))) < _LEAST_TRAVEL:
        return None
    if rms(reported - moved) < _APART * size + _LEAST_TRAVEL:
        return 1
    factor = float(reported @ moved / (moved @ moved + 1e-300))
    return factor if rms(reported - factor * moved) <= _APART * rms(reported) else math.nan


def _describe(factor: float | None) -> str:
    if not factor:
        return "is always zero"
    if math.isnan(factor):
        return "disagrees with its positions"
    unit = next((text for size, text in _UNITS.items() if abs(factor / size - 1) < 0.05), None)
    return unit or f"is {factor:.2g} times what its positions give"


def _derivative(t: Array, q: Array, reach: int) -> Array:
    rows = np.arange(len(t))
    before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(t) - 1)
    return np.asarray((q[after] - q[before]) / (t[after] - t[before]))
