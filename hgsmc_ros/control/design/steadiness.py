"""The limit that gravity sets the search: every slow pole of the loop must be damped."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.design.balance import Balance, damping
from hgsmc_ros.control.design.gravity import leanings
from hgsmc_ros.control.design.problem import Design
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm

LEAST_DAMPING = 0.03
"""What is asked of each pole, with half the viscous friction and no Coulomb friction."""
_WATCHED = 0.15
"""A pole that has this much more is too far from the limit to reach it in one step."""
_RANKS = [0, 1, 3, 8, 20]
"""Which of the least damped leanings come into sight. Neighbours in rank tend to be alike."""
_STEP = 1e-6


class Shortfall(NamedTuple):
    """How much damping some poles lack, and its gradient: a row for each pole."""

    size: Array
    jacobian: Array


class Steadiness:
    """Works on the few leanings that have been the least damped, and looks at all on request."""

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self._leanings = leanings(arm)
        self._balance_in = partial(Balance, arm, loop)
        self._whole = self._in_sight = self._balance_in(self._leanings)
        self._chosen = np.zeros(0, int)

    def survey(self, x: Array) -> float:
        """The least damping in any leaning at the search's point `x`. The worst come into sight."""
        least = _least_damping(self._whole, x)
        self._chosen = np.union1d(self._chosen, np.argsort(least, kind="stable")[_RANKS])
        self._in_sight = self._balance_in(self._leanings.only(self._chosen))
        return float(least.min())

    def worst(self, x: Array) -> float:
        """How much damping the worst pole in sight lacks at `x`; zero if none does."""
        return max(LEAST_DAMPING - float(_least_damping(self._in_sight, x).min()), 0.0)

    def near(self, x: Array) -> Shortfall:
        """Of the poles in sight that are near the limit at `x`, or beyond it."""
        system = self._in_sight.system(*Design.unpack(x))
        poles, right = np.linalg.eig(system)
        i, k = np.nonzero((damping(poles) < LEAST_DAMPING + _WATCHED) & (poles.imag >= 0))
        # A pole moves by left · dA · right, with its own two eigenvectors.
        poles, left, right = poles[i, k], np.linalg.inv(right)[i, k], right[i, :, k]
        weight, columns = left[:, :, None] * right[:, None, :], []
        for nudge in _STEP * np.eye(len(x)):
            change = self._in_sight.system(*Design.unpack(x + nudge)) - system
            moved = poles + np.einsum("pij,pij->p", weight, change[i])
            columns.append((damping(poles) - damping(moved)) / _STEP)
        return Shortfall(LEAST_DAMPING - damping(poles), np.transpose(columns))


def _least_damping(balance: Balance, x: Array) -> Array:
    return np.asarray(damping(np.linalg.eigvals(balance.system(*Design.unpack(x)))).min(axis=1))
