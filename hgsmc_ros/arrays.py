"""Array types, and the few array helpers that the control loop needs to be quick."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Complex = NDArray[Any]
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


def any_true(mask: Mask) -> bool:
    """``mask.any()``, as cheaply as `within`."""
    return 1 in mask.tobytes()


def first_true(mask: Mask) -> int:
    """The index of the first true entry, or -1."""
    return mask.tobytes().find(1)


class Near:
    """`within` for values that are usually far inside their limit, at a third of the cost."""

    def __init__(self, limit: Array) -> None:
        self._limit, self._ball = limit, max(float(limit.min()), 0.0) ** 2

    def __call__(self, values: Array) -> bool:
        if values.ndim == 1 and values.dot(values) < self._ball:
            return True
        return within(values, self._limit)


class Signals:
    """Named signals with one entry a joint, kept as rows of one array.

    Equations that are linear, and the same for every joint, can then be written out signal by
    signal and still run as a single product: see `as_matrix`. Assign with ``[...]``.
    """

    def __init__(self, n: int, **heights: int) -> None:
        self.heights = heights
        self.array = np.zeros((sum(heights.values()), n))
        for name, rows in zip(
            heights, np.split(self.array, np.cumsum(list(heights.values()))[:-1]), strict=True
        ):
            setattr(self, name, rows[0] if len(rows) == 1 else rows)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array: ...

    def span(self, first: str, last: str) -> Array:
        """The rows from one signal to another, both included."""
        names, ends = list(self.heights), np.cumsum([0, *self.heights.values()])
        return self.array[ends[names.index(first)] : ends[names.index(last) + 1]]


def as_matrix(equations: Callable[[Signals], Mapping[str, Array]], **heights: int) -> Array:
    """The matrix from `Signals` of these `heights` to the results of linear `equations`."""
    units = Signals(sum(heights.values()), **heights)
    np.fill_diagonal(units.array, 1.0)
    return np.vstack(list(equations(units).values()))


def clip(values: Array, lower: Array, upper: Array) -> Array:
    """``np.clip`` without its microseconds of argument handling."""
    return np.minimum(np.maximum(values, lower), upper)


def shortest_angle(angle: Array) -> Array:
    """The same angle within [-π, π]."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def rms(values: Array) -> float:
    """Root mean square over all entries."""
    return float(np.sqrt(np.mean(np.square(values))))
