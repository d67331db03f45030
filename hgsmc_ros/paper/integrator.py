"""The perturbed integrator ``ẋ = u + d``, under the same laws as the arm."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hgsmc_ros.analysis.metrics import first_time, time_from_which
from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.control.gains import ERF_SCALE, Gains
from hgsmc_ros.control.laws import make_law

STEP, DISTURBANCE_BOUND, SETTLE_RADIUS = 1e-3, 0.5, 1e-3
TABLE_DURATION = 8.0
"""The published table is over 8 s, although the paper's settings say 6 s."""

_POLY = Gains(switching="sign", k0=0.8, k1=0.8, a=2.5, b=1.2, sato_gain=1.4)
_ERF = replace(_POLY, inner="erf", u=0.8 / ERF_SCALE)
_SATO = replace(_POLY, law="sato")
LAWS = {
    "hybrid_poly": _POLY,
    "hybrid_erf": _ERF,
    "sato": _SATO,
    "hybrid_poly_printed": replace(_POLY, floor=False),
    "hybrid_erf_printed": replace(_ERF, u=1.2),
    "hybrid_poly_implicit": replace(_POLY, switching="implicit"),
    "hybrid_erf_implicit": replace(_ERF, switching="implicit"),
    "sato_implicit": replace(_SATO, switching="implicit"),
}
PUBLISHED = {
    "hybrid_poly": {"rms": 0.9145, "iae": 3.3160, "mean_effort": 0.9663},
    "hybrid_erf": {"rms": 0.9145, "iae": 3.3161, "mean_effort": 0.9621},
    "sato": {"rms": 0.9318, "iae": 3.4052, "mean_effort": 1.4000},
}
"""The paper's comparison table, for x0 = 3. Shown beside our results, and used for nothing else."""

Disturbance = Callable[[float, Array], Array | float]


def paper_disturbance(t: float, x: Array) -> float:
    """``0.8 d̄ sin 5t`` on every component."""
    return 0.8 * DISTURBANCE_BOUND * math.sin(5 * t)


@dataclass(frozen=True)
class Trace:
    """State and input of one run, a row a step."""

    t: Array
    x: Array
    u: Array

    def metrics(self, eps: float, over: float = TABLE_DURATION) -> dict[str, float | None]:
        """The paper's three figures over the first `over` s, the times, and the last 2 s."""
        rows, step = self.t < over - 1e-9, float(self.t[1])
        x, u, size = self.x[rows], self.u[rows], np.abs(self.x).max(axis=1)
        late = self.t >= self.t[-1] - 2
        # Sign switching cannot stay within the radius: one step moves x by about as much.
        return {
            "rms": float(np.sqrt(np.mean(np.sum(x * x, axis=1)))),
            "iae": float(np.abs(x).sum() * step),
            "mean_effort": float(np.linalg.norm(u, axis=1).mean()),
            "chatter": float(np.abs(np.diff(self.u[late], axis=0)).mean() / step),
            "entry_time": time_from_which(self.t, size <= eps),
            "settling_time": first_time(self.t, size <= SETTLE_RADIUS),
            "residual": float(size[late].max()),
        }


def simulate_integrator(
    gains: Gains,
    x0: PerJoint,
    duration: float = TABLE_DURATION,
    step: float = STEP,
    disturbance: Disturbance = paper_disturbance,
) -> Trace:
    """Euler's method, as in the paper. The implicit step looks one step ahead, with no observer."""
    x = np.array(x0, dtype=float, ndmin=1)
    n, t = len(x), np.arange(round(duration / step), dtype=np.float64) * step
    law, identity, unlimited = make_law(gains, n), np.eye(n), np.full(n, np.inf)
    states, inputs = np.empty((len(t), n)), np.empty((len(t), n))
    for k, now in enumerate(t.tolist()):
        if gains.switching == "sign":
            u = law.sign(x)
        elif not law.surely_allows(u := -x / step):
            u = law.implicit(x, identity, u, -unlimited, unlimited)
        states[k], inputs[k] = x, u
        x = x + step * (u + disturbance(now, x))
    return Trace(t, states, inputs)
