"""Bounds for an arm, from the decay of ``W = √(sᵀ M s)``."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.control.bounds.result import NO_FLOOR, Bound, TimeBounds
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.laws import HybridLaw, make_law
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.surface import Approach
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.kinds import NOT_NEGATIVE, EachJoint
from hgsmc_ros.parameters.section import checked, spread


def arm_bounds(
    arm: Arm,
    gains: Gains,
    *,
    q0: Array,
    e0: Array,
    s0: Array,
    disturbance: PerJoint,
    peak_torque: PerJoint,
    tolerance: float = 0.01,
) -> TimeBounds:
    """The continuous law's times from pose `q0`, error `e0` and sliding variable `s0`.

    `disturbance` bounds the unmodelled torque. `peak_torque` is the most that the motion asks of
    each joint, as a simulation or a recording shows it: the proof needs it below the limit.
    """
    bound = spread(checked("disturbance", EachJoint(NOT_NEGATIVE), disturbance), arm.n)
    if reason := saturation(arm, spread(peak_torque, arm.n)):
        return TimeBounds.refused(reason)
    if (rate := (found := reaching_rate(arm, gains, bound)).value) is None:
        return TimeBounds.refused(found.reason)

    size = float(np.sqrt(s0 @ arm.mass_matrix(q0) @ s0))
    leverage = np.sqrt(largest_diagonal(arm, np.linalg.inv))  # |s| ≤ leverage W
    reach = size / rate
    entry = max(size - gains.eps / float(leverage.max()), 0.0) / rate
    error_then = np.abs(e0) + leverage * size * reach / 2
    closing = Approach.from_gains(gains, arm.n).closing_time(error_then, tolerance)
    return TimeBounds(Bound(entry), Bound(reach), Bound(reach + float(closing.max())))


def saturation(arm: Arm, peak_torque: Array) -> str:
    """Which joints reach their effort limit, as a reason; empty if none does."""
    names = np.array(arm.joints)[~(peak_torque < arm.effort_limit * (1 - 1e-9))]
    return f"the torque of {', '.join(names)} saturates" * bool(len(names))


def reaching_rate(arm: Arm, gains: Gains, disturbance: Array) -> Bound:
    """ρ, the least rate at which the whole gain makes W fall."""
    law, inertia = make_law(gains, arm.n), largest_diagonal(arm, lambda mass: mass)
    if not isinstance(law, HybridLaw):
        if (margin := law.radius - np.linalg.norm(disturbance)) <= 0:
            return Bound(None, "K does not exceed the norm of the disturbance bound")
        return Bound(float(margin / np.sqrt(inertia.sum())))
    if not law.least.all():
        return Bound(None, NO_FLOOR)
    if len(weak := np.array(arm.joints)[law.least <= disturbance]):
        reason = f"the least gain of {', '.join(weak)} does not exceed the disturbance bound"
        return Bound(None, reason)
    return Bound(float(np.min((law.least - disturbance) / np.sqrt(inertia))))


def sampling_allowance(gains: Gains, loop: LoopSettings, s0: Array, radius: float) -> float:
    """About how much later than the continuous law a sampled one has |s| within `radius`, s.

    It starts a delay late and notices arrival a period late. The implicit step also lands
    exponentially, with time constant H. This is an estimate, not a theorem.
    """
    landing = 0.0
    if gains.switching == "implicit" and gains.horizon:
        landing = np.max(gains.horizon) * np.log(max(float(np.abs(s0).max()) / radius, 1.0))
    return float(loop.delay + loop.period + landing)


def largest_diagonal(arm: Arm, of: Callable[[Array], Any]) -> Array:
    """The largest diagonal entries of `of(M)` over all poses: the best sample, climbed from."""
    from scipy.optimize import minimize  # noqa: PLC0415  (slow to load)

    poses, samples = arm.sample_poses(), np.diagonal(of(arm.inertia_samples), 0, 1, 2)
    ranges = np.array([arm.lower, arm.upper]).T.clip(poses.min() - np.pi, poses.max() + np.pi)
    ranges[~arm.prismatic] = -np.inf, np.inf
    largest = samples.max(axis=0)
    for i, best in enumerate(samples.argmax(axis=0)):
        found = minimize(
            lambda q, i=i: -of(arm.mass_matrix(q))[i, i] / largest[i], poses[best], bounds=ranges
        )
        largest[i] *= max(-found.fun, 1.0)
    return np.asarray(largest)
