"""The arm at one instant, as `~/snapshot` carries it: a Float64MultiArray with these in order."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array


class Snapshot(NamedTuple):
    """The reference and the estimate are NaN unless the arm is tracking."""

    t: float
    q: Array
    q_ref: Array
    torque: Array
    estimate: Array

    def numbers(self) -> Array:
        """The message's data."""
        return np.concatenate(((self.t,), *self[1:]))

    @classmethod
    def read(cls, numbers: Array, n: int) -> "Snapshot | None":
        """From the data of a message about `n` joints. None for any other."""
        if len(numbers) != 1 + 4 * n or not np.isfinite(numbers[: 1 + n]).all():
            return None
        return cls(float(numbers[0]), *np.reshape(numbers[1:], (4, n)))
