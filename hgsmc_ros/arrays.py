"""Array types, and the few array helpers that the control loop needs to be quick."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Values = Array | Sequence[float]
PerJoint = float | Values
"""One number for all joints, or one for each."""

Motion = tuple[Array, Array, Array]
"""Position, velocity and acceleration."""


def within(values: Array, limit: Array) -> bool:
    """Whether every ``|value| <= limit``; false for NaN.

    Scanning the mask's bytes costs a tenth of ``ndarray.all`` on a handful of joints.
    """
    return 0 not in (np.abs(values) <= limit).tobytes()


def clip(values: Array, lower: Array, upper: Array) -> Array:
    """``np.clip`` without its microseconds of argument handling."""
    return np.minimum(np.maximum(values, lower), upper)


def shortest_angle(angle: Array) -> Array:
    """The same angle within [-π, π]."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def rms(values: Array) -> float:
    """Root mean square over all entries."""
    return float(np.sqrt(np.mean(np.square(values))))
