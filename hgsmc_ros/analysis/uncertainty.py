"""How far a fitted value may be from the truth."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Index, Mask

CONFIDENCE = 0.95
"""The share of true values that should lie within the stated uncertainties."""
_SIGMAS = 2.0
PRIOR = -1
"""The group of a row that says what was expected, and holds no data."""


class Estimate(NamedTuple):
    """Fitted values of one parameter, usually one for each joint."""

    value: Array
    """What to use. Where the data decided nothing, a value that suits the kind of drive."""
    error: Array
    """The truth is within this of `value`, at `CONFIDENCE`."""
    determined: Mask

    @classmethod
    def of(cls, fitted: Array, error: Array, determined: Mask, otherwise: Array) -> "Estimate":
        """Put `otherwise` where `fitted` is not determined, and widen the error to reach it."""
        value = np.where(determined, fitted, otherwise)
        return cls(value, error + np.abs(value - fitted), determined)


def errors(jacobian: Array, misfit: Array, groups: Index) -> Array:
    """The uncertainty of a least-squares solution whose rows have been scaled by their noise.

    Noise alone promises too much, since a wrong model errs alike in many rows. So each group of
    rows is also left out in turn, and the larger of the two accounts is taken.
    """
    information = jacobian.T @ jacobian
    shifts = []
    for group in np.unique(groups[groups != PRIOR]):
        rows, left_over = jacobian[groups == group], misfit[groups == group]
        shifts.append(np.linalg.solve(information - rows.T @ rows, rows.T @ left_over))
    scatter = (len(shifts) - 1) * np.var(shifts, axis=0)
    return np.asarray(_SIGMAS * np.sqrt(np.maximum(np.diag(np.linalg.inv(information)), scatter)))
