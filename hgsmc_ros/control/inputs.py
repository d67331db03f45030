"""Taking in what the caller of `Controller.update` passes, for either observer."""

import math
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array, Near, Signals, Values
from hgsmc_ros.control.joints import Joints
from hgsmc_ros.errors import InputError

INPUTS = {"q": 1, "v": 1, "q_ref": 1, "v_ref": 1, "a_ref": 1}
"""The signals of a sample."""
_JUMP = 0.05


class Intake:
    """Copies each sample into an observer's signals, or raises InputError with the cause."""

    def __init__(self, joints: Joints, signals: Signals, position: Array) -> None:
        """`position` is where the observer keeps its estimate of q."""
        self._rows = tuple(signals.span("q", "a_ref"))
        self._position = position
        self._wrapping = np.flatnonzero(joints.continuous).tolist()
        self.is_motion = Near(np.full(joints.n, _JUMP))
        """Whether a position is close to its forecast. After a jump an observer starts afresh."""

    def take(
        self, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> None:
        """A velocity that is not measured becomes zero."""
        rows = self._rows
        try:
            if len(q) != len(rows[0]):  # Assignment alone would spread one value over all joints.
                raise ValueError
            rows[0][...] = q
            rows[1][...] = 0.0 if v is None else v
            rows[2][...] = q_ref
            rows[3][...] = v_ref
            rows[4][...] = a_ref
        except (TypeError, ValueError):
            raise self._refusal(q, v, q_ref, v_ref, a_ref) from None
        for i in self._wrapping:
            self._unwrap(i)

    def check_finite(self) -> None:
        """Refuse a sample that holds NaN or infinity."""
        if not np.isfinite(self._rows).all():
            raise self._refusal(*self._rows)

    def _unwrap(self, i: int) -> None:
        """Move a continuous joint's position and reference to the turn of its estimate."""
        q, q_ref = self._rows[0], self._rows[2]
        near = self._position.item(i)
        for row in (q, q_ref):
            if math.pi < abs(offset := row.item(i) - near) < math.inf:
                row[i] = near + math.remainder(offset, math.tau)
            near = q.item(i)

    def _refusal(self, *inputs: Any) -> InputError:
        n = len(self._position)
        for name, value in zip(INPUTS, inputs, strict=True):
            if name == "v" and value is None:
                continue
            if np.shape(value) != (n,):
                return InputError(f"{name} has shape {np.shape(value)}; the arm has {n} joints")
            if np.asarray(value).dtype.kind in "fiu" and not np.isfinite(value).all():
                return InputError(f"{name} is not finite: {value}")
        return InputError(f"{', '.join(INPUTS)} must hold numbers")
