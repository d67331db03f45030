"""Bounds for ``ẋ = u + d`` with ``|d| ≤ d̄``, where each component obeys ``ṙ ≤ d̄ - G(r)``."""

import math
from collections.abc import Callable

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.control.bounds.result import NO_FLOOR, Bound, TimeBounds
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.laws import HybridLaw, make_law
from hgsmc_ros.parameters.kinds import NOT_NEGATIVE, EachJoint
from hgsmc_ros.parameters.section import checked, spread


def integrator_bounds(gains: Gains, x0: PerJoint, disturbance: PerJoint) -> TimeBounds:
    """The times to enter the layer and to reach zero. ``d = d̄ sgn(x)`` attains the hybrid law's."""
    start = np.abs(np.atleast_1d(checked("x0", EachJoint(), x0)))
    n = len(start)
    bound = spread(checked("disturbance", EachJoint(NOT_NEGATIVE), disturbance), n)
    law = make_law(gains, n)
    if not isinstance(law, HybridLaw):
        return _sato_bounds(law.radius, gains.eps, start, bound)
    if np.any(law.k0 <= bound):
        return TimeBounds.refused("k0 does not exceed the disturbance bound")
    from scipy import integrate  # noqa: PLC0415  (slow to load)

    def time(gain: Callable[[Array], Array], i: int, low: float, high: float) -> float:
        """∫ dr / (G(r) - d̄), over log r so that any range of sizes is resolved."""
        if high <= low:
            return 0.0
        return float(
            integrate.quad(
                lambda x: math.exp(x) / (gain(np.full(n, math.exp(x)))[i] - bound[i] + 1e-300),
                math.log(low) if low else -np.inf,
                math.log(high),
            )[0]
        )

    outside = np.array([time(law.outer, i, gains.eps, start[i]) for i in range(n)])
    entry = Bound(float(outside.max()))
    if np.any((law.centre <= bound) & (bound > 0)):
        reason = (
            NO_FLOOR if gains.inner == "poly" else "√π U / 2 does not exceed the disturbance bound"
        )
        return TimeBounds(entry, Bound(None, reason), Bound(None, reason))
    inside = [time(law.inner, i, 0.0, min(start[i], gains.eps)) for i in range(n)]
    reach = Bound(float((outside + inside).max()))
    return TimeBounds(entry, reach, reach)


def residual_set(gains: Gains, disturbance: float) -> Bound:
    """The radius that a scalar x ends up within: where the inner gain beats d̄, at most ε."""
    law = HybridLaw(gains, 1)
    if law.k0[0] <= disturbance:
        return Bound(None, "k0 does not exceed the disturbance bound")

    def excess(r: float) -> float:
        return float(law.inner(np.array([r]))[0] - disturbance)

    if excess(0) >= 0:
        return Bound(0.0)
    from scipy.optimize import brentq  # noqa: PLC0415  (slow to load)

    return Bound(gains.eps if excess(gains.eps) <= 0 else float(brentq(excess, 0, gains.eps)))


def peak_correction(gains: Gains, n: int = 1) -> Array:
    """The corrective torque that is never exceeded. The inner gain at ε may top k0 + k1."""
    return make_law(gains, n).peak


def _sato_bounds(gain: float, eps: float, start: Array, bound: Array) -> TimeBounds:
    """For σ → 0: ‖x‖ falls at K - ‖d̄‖ or faster, and the largest |x| at K/√n - max d̄."""
    rate = gain - float(np.linalg.norm(bound))
    if rate <= 0:
        return TimeBounds.refused("K does not exceed the norm of the disturbance bound")
    size = float(np.linalg.norm(start))
    entry = max(size - eps, 0) / rate
    if (largest_rate := gain / math.sqrt(len(start)) - bound.max()) > 0:
        entry = min(entry, max(start.max() - eps, 0) / largest_rate)
    return TimeBounds(Bound(float(entry)), Bound(size / rate), Bound(size / rate))
