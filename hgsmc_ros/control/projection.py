"""The point of a box or a ball that is nearest to a wanted torque in the metric M⁻¹."""

import numpy as np
from scipy.linalg.lapack import dposv

from hgsmc_ros.arrays import Array, any_true, clip, first_true


def solve(mass: Array, torque: Array) -> Array:
    """``M⁻¹ torque`` by Cholesky, at a quarter of the cost of ``np.linalg.solve``."""
    acceleration: Array
    _, acceleration, failed = dposv(mass, torque)
    if failed:
        raise np.linalg.LinAlgError("the mass matrix is not positive definite")
    return acceleration


class BoxProjection:
    """Minimises ``(u - wanted)ᵀ M⁻¹ (u - wanted)`` over ``low ≤ u ≤ high``, exactly.

    Write u = wanted + M y. At the optimum y is zero on free joints, and on a joint at a bound it
    points into the box. The solver guesses which joints are at a bound, solves for their y, and
    changes the guesses that were wrong. It starts from the previous answer, so one pass is usual.
    Changing all wrong guesses at once can cycle; after a few passes it changes only the first,
    which ends for every positive definite M (Murty's rule).
    """

    _BLOCK_PASSES = 6

    def __init__(self, n: int) -> None:
        self._identity = np.eye(n)
        self._guess(np.zeros(n))

    def __call__(self, mass: Array, wanted: Array, low: Array, high: Array) -> Array:
        for attempt in range(self._BLOCK_PASSES + 100 * len(wanted)):
            gap = (np.where(self._at_top, high, low) - wanted) * self._bound
            y = solve(np.where(self._both_bound, mass, self._identity), gap)
            u = wanted + mass.dot(y)
            allowed = clip(u, low, high)
            # Positive on a bound joint that pulls inward, and on a free one that is outside.
            wrong = self._side * y + self._free * np.abs(u - allowed) > self._zero
            if not any_true(wrong):
                break
            if attempt >= self._BLOCK_PASSES:
                wrong[first_true(wrong) + 1 :] = False
            self._guess(np.where(wrong, self._free * np.sign(u - allowed), self._side))
        # Only rounding at a tie can use up the passes, and then either guess is the optimum.
        return allowed

    def _guess(self, side: Array) -> None:
        """-1 for a joint at its lower bound, +1 at its upper, and 0 for a free one."""
        self._side, self._at_top, self._bound = side, side > 0, np.abs(side)
        self._free, self._zero = 1 - self._bound, 0 * side
        self._both_bound = self._bound[:, None] * self._bound > 0


def project_on_ball(mass: Array, wanted: Array, radius: float) -> Array:
    """Minimises ``(u - wanted)ᵀ M⁻¹ (u - wanted)`` over ``‖u‖ ≤ radius``.

    The answer is ``(I + μ M)⁻¹ wanted``. Newton's method on 1/‖u‖ finds μ from below.
    """
    if wanted.dot(wanted) <= radius**2:
        return wanted
    inertias, axes = np.linalg.eigh(mass)
    target, mu = axes.T @ wanted, 0.0
    for _ in range(50):
        shrink = 1 / (1 + mu * inertias)
        u = target * shrink
        norm = float(np.sqrt(u.dot(u)))
        if norm <= radius * (1 + 1e-12):
            break
        mu += (norm / radius - 1) * norm**2 / (u * u * inertias).dot(shrink)
    return np.asarray(axes @ u * (radius / norm))
