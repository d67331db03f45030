"""The pace of the joint states, and the noise in them."""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.analysis.uncertainty import Estimate
from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning.recording import Stretch

_BLOCKS = 8
_ORDER = 4
"""Differences of this order leave next to nothing of the motion."""


class Pacing(NamedTuple):
    """How the states came."""

    period: float
    jitter: float
    """The standard deviation of the time between two states, s."""
    missed: float
    """The share of states that went unanswered."""


def pacing(t: Array, declared: float | None = None) -> Pacing:
    """The pace of states at times `t`. The `declared` period stands if they bear it out."""
    intervals = np.diff(t)
    counts = np.rint(intervals / np.median(intervals))
    usual = intervals[counts == 1]
    period = float(f"{np.median(intervals):.3g}")
    round_rate = 1 / float(f"{1 / period:.2g}")
    period = next((x for x in (declared, round_rate) if x and abs(x / period - 1) < 0.02), period)
    missed = max(1 - len(intervals) * period / float(t[-1] - t[0]), 0.0)
    return Pacing(period, float(usual.std()), missed)


def noise(moving: Stretch) -> dict[str, Estimate]:
    """`velocity_noise`, and the `encoder_step` whose rounding would be the positions' noise."""
    signals = {"velocity_noise": moving.velocity(), "encoder_step": math.sqrt(12) * moving.q}
    quick = np.abs(moving.v_ref) > 0.3 * np.abs(moving.v_ref).max(axis=0)
    found = {}
    for name, signal in signals.items():
        rough = np.diff(signal, _ORDER, axis=0) / math.sqrt(math.comb(2 * _ORDER, _ORDER))
        sizes = np.array(
            [_sizes(column[rows]) for column, rows in zip(rough.T, quick[_ORDER:].T, strict=True)]
        )
        error = 2.4 * sizes.std(axis=1, ddof=1) / math.sqrt(_BLOCKS)  # Student's t.
        found[name] = Estimate(sizes.mean(axis=1), error, np.full(len(error), True))
    return found


def _sizes(rough: Array) -> list[float]:
    """The RMS of each block, without the spikes that a missed state leaves."""
    rough = rough[np.abs(rough) <= 4 * np.quantile(np.abs(rough), 0.8)]
    return [math.sqrt(np.mean(block**2)) for block in np.array_split(rough, _BLOCKS)]
