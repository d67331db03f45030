"""What the sampled, delayed loop with its observer guarantees on rigid joints.

The observer is told what was commanded, so its errors obey a linear equation of their own, whatever
the gain and the limits do. Every worst case here is a sum of the sizes of that equation's
responses. docs/method.md has the proofs and the assumptions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.bounds.arm import largest_diagonal, reaching_rate
from hgsmc_ros.control.bounds.result import Bound
from hgsmc_ros.control.design.rigid import usual_setting
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.noise_meter import CROSSOVERS
from hgsmc_ros.control.observer import Setting, step_matrix
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.surface import Approach
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread

_LONGEST_MEMORY = 20_000
"""An observer that needs more samples than this to settle gets no bound."""
NOISE_PEAK = 5.0
"""Sensor noise is taken to stay within this many standard deviations."""


class Noise(NamedTuple):
    """Each joint's standard deviations. The velocity's is None if none is measured."""

    position: Array
    velocity: Array | None


class Band(NamedTuple):
    """How far from zero each joint's s can be, rad/s."""

    seen: Array
    """s as the controller estimates and reports it."""
    true: Array


def why_no_guarantee(arm: Arm, loop: LoopSettings, gains: Gains) -> str:
    """Which assumption about the controller itself fails; empty if none does."""
    if arm.drives:
        return "on elastic joints there are only margins"
    if gains.switching == "sign":
        return "a sampled sign chatters about the surface"
    if np.isfinite(loop.torque_slope_limit).any():
        return "a torque-slope limit keeps the correction from switching"
    if np.ptp(np.asarray(gains.horizon)) > 0:
        return "the joints have different horizons"
    if _LONGEST_MEMORY * loop.period * spread(gains.observer_bandwidth, 1).item() < 30:
        return "the observer is off, or too slow"
    return ""


class SampledLoop:
    """The guarantees for derived gains, where `why_no_guarantee` finds nothing."""

    def __init__(self, arm: Arm, loop: LoopSettings, gains: Gains, noise: Noise) -> None:
        self._arm, self._loop, self._gains = arm, loop, gains
        self.horizon = float(spread(gains.horizon, arm.n)[0])
        self._slope = spread(gains.slope, arm.n)
        self._noise = np.array(
            [noise.position, spread(0.0 if noise.velocity is None else noise.velocity, arm.n)]
        )
        crossovers = [math.inf] if noise.velocity is None else CROSSOVERS
        self._misses = [_misses(usual_setting(gains, loop, x)) for x in crossovers]
        self._inertia = largest_diagonal(arm, lambda mass: mass)
        self.leverage = np.sqrt(largest_diagonal(arm, np.linalg.inv))
        """|s| ≤ leverage √(sᵀ M s), and a torque d counts as at most Σ leverage |d|."""

    def landing(
        self, size: float, disturbance: Array, burst: float, drift: float
    ) -> tuple[Bound, float]:
        """By when ``W = √(sᵀ M s)`` has landed from `size`, and the level that it stays under then.

        `disturbance` bounds |d|. In any span of length t, d varies by at most ``burst + drift t``,
        its first value included, and each joint's part weighted by `leverage`.
        """
        rate, h, horizon = (
            reaching_rate(self._arm, self._gains, disturbance),
            self._loop.period,
            self.horizon,
        )
        if rate.value is None:
            return rate, math.nan
        # φ' differs between the joints, which can stretch a vector this much in the norm of M.
        root = np.sqrt(np.diagonal(self._arm.inertia_samples, 0, 1, 2))
        skew = math.sqrt(
            np.linalg.cond(self._arm.inertia_samples / root[:, None] / root[..., None]).max()
        )
        steepest = skew * float(self._slope.max())
        weights = np.array([steepest / horizon, 1 / horizon + steepest, 1.0])
        step, *noisy = np.max([weights @ np.abs(x).sum(axis=0) for x in self._misses], axis=0)
        noise = float(np.dot(noisy, np.sqrt(self._noise**2 @ self._inertia)))
        speed = (1 - h / horizon / 2) * rate.value - h * step * drift - noise
        if speed <= 0:
            reason = "the disturbance is too quick, or the noise too strong"
            return Bound(None, reason), math.nan
        start = self._loop.delay + h
        setback, edge = (h * step + start) * (burst + drift * start), rate.value * horizon
        return Bound(start + max(size + setback - edge, 0.0) / speed), edge + setback

    def band(self, change: Array, reference_change: Array) -> Band:
        """Where s ends up while the gain does not bind.

        Within any one horizon, d changes by at most `change` (N m), and the reference's
        acceleration by at most `reference_change` (rad/s²).
        """
        h, horizon, loop = self._loop.period, self.horizon, self._loop
        mobility = np.abs(np.linalg.inv(self._arm.inertia_samples)).max(axis=0)
        sizes = np.vstack([mobility @ change, NOISE_PEAK * self._noise])
        worst = np.zeros((2, self._arm.n))
        for misses in self._misses:
            # s⁺ = s - h (ŝ/H + Λ (v̂ - v) + δ̂ - δ), where ŝ = s + (v̂ - v) + Λ (q̂ - q).
            padded = np.pad(misses, ((0, math.ceil(12 * horizon / h)), (0, 0), (0, 0)))
            q, v, a = np.moveaxis(padded[..., None], 1, 0)
            misread = v + self._slope * q
            true = lfilter(
                [0, -h], [1, h / horizon - 1], misread / horizon + self._slope * v + a, axis=0
            )
            for row, response in enumerate((true + misread, true)):
                gains = np.abs(response).sum(axis=0)
                gains[0] = _by_change(response[:, 0], math.ceil(horizon / h - 1e-9))
                worst[row] = np.maximum(worst[row], (gains * sizes).sum(axis=0))
        return Band(*(worst + 2 * (loop.delay + h) * reference_change))

    def closing_time(self, error: Array, tolerance: float, band: Array) -> Bound:
        """How long ``ė = -φ(e) + s`` takes from `error` to `tolerance`, while |s| ≤ `band`."""
        approach = Approach.from_gains(self._gains, self._arm.n)
        if np.any(approach(np.full(self._arm.n, tolerance))[0] <= band):
            return Bound(None, "the disturbance can cause a larger error")
        return Bound(float(approach.closing_time(error, tolerance, against=band).max()))


def _misses(setting: Setting) -> Array:
    """The observer's errors in q, v and δ when a command acts, with shape (samples, 3, causes).

    The causes are a unit step in δ, and one wrong position or velocity sample.
    """
    h, delay, memory = setting.dt, setting.delay, 3 + setting.pending
    matrix, count = step_matrix(setting), math.ceil(30 / (setting.bandwidth * h))
    given, misses = np.zeros((memory + 5, 3)), []
    for k in range(-setting.pending, count):
        now, then = max(k * h, 0.0), max(k * h + delay, 0.0)
        given[memory : memory + 2] = [[now**2 / 2, k == 0, 0], [now, 0, k == 0]]
        found = matrix @ given
        given[:memory] = found[:memory]
        miss = found[[memory + 2, memory + 3, 2]]
        miss[:, 0] -= then**2 / 2, then, np.clip(k + 1 + delay / h, 0, 1)
        misses.append(miss)
    return np.array(misses)


def _by_change(step_response: Array, window: int) -> Array:
    """The most that a response can be, if its input changes by at most 1 in `window` samples.

    A constant input leaves nothing, so each past input counts by how far it is from the one at the
    response's steepest sample.
    """
    pulse = np.abs(np.diff(step_response, axis=0, prepend=0.0))
    distance = np.abs(np.arange(len(pulse))[:, None] - pulse.argmax(axis=0))
    return np.asarray((pulse * np.ceil(distance / window)).sum(axis=0))
