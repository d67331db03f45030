"""The point of a box or a ball that is nearest to a wanted torque in the metric M⁻¹."""

import numpy as np
from scipy.linalg.lapack import dposv

from hgsmc_ros.arrays import Array, clip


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
        self._side = np.zeros(n)  # -1 at the lower bound, +1 at the upper, 0 free
        self._identity = np.eye(n)

    def __call__(self, mass: Array, wanted: Array, low: Array, high: Array) -> Array:
        side = self._side
        for attempt in range(self._BLOCK_PASSES + 100 * len(side)):
            bound = side != 0
            gap = (np.where(side > 0, high, low) - wanted) * bound
            y = solve(np.where(bound[:, None] & bound, mass, self._identity), gap)
            u = wanted + mass.dot(y)
            allowed = clip(u, low, high)
            better = np.where(bound, side * (side * y <= 0), np.sign(u - allowed))
            wrong = (better != side).tobytes().find(1)
            if wrong < 0:
                break
            if attempt < self._BLOCK_PASSES:
                side[:] = better
            else:
                side[wrong] = better[wrong]
        # Only rounding at a tie can use up the passes, and then either guess is the optimum.
        return allowed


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
