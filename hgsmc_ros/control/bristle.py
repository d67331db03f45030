"""Feed-forward for friction that sticks."""

import numpy as np

from hgsmc_ros.arrays import Array, any_true, clip

_AT_REST, _SLIDING = 1e-4, 0.05
"""A reference slower than the first is at rest. Past the second no joint is taken for stuck."""


class Bristle:
    """Coulomb friction as a stiff spring that the reference drags along, and that slips at ±Fc.

    It turns over within `2 presliding` of a reversal, however slow that is, and it keeps its load
    at rest, as the joint's own friction does. It never sees the measured velocity, so it cannot
    start an oscillation.
    """

    def __init__(self, coulomb: Array, presliding: Array) -> None:
        self._most, self._least = coulomb, -coulomb
        self._stiffness = coulomb / presliding
        self._sliding = np.full_like(coulomb, _SLIDING)
        self.torque = np.zeros_like(coulomb)
        """N m."""

    def restart(self, v_ref: Array) -> None:
        """Start from sliding at `v_ref`, or unloaded where that is zero."""
        self.torque = clip(self._most * v_ref / _SLIDING, self._least, self._most)

    def retime(self, dt: float) -> None:
        """Set the time between samples."""
        self._rate = dt * self._stiffness

    def drag(self, v_ref: Array) -> None:
        """Follow the reference for one sample."""
        self.torque = clip(self.torque + self._rate * v_ref, self._least, self._most)

    def may_stick(self, v_ref: Array) -> bool:
        """Whether the reference is slow enough on any joint for `absorb` to matter."""
        return any_true(np.abs(v_ref) < self._sliding)

    def absorb(self, torque: Array, v: Array, v_ref: Array) -> Array:
        """Take on as much of a further `torque` as static friction can explain, and return that.

        What is learnt against a stuck joint is then forgotten when it slides. Left in the
        disturbance estimate, it would kick the joint at every start.
        """
        speed = np.abs(v_ref)
        stuck = (speed < _AT_REST) | ((2 * np.abs(v) < speed) & (speed < self._sliding))
        before, self.torque = (
            self.torque,
            clip(self.torque + torque * stuck, self._least, self._most),
        )
        return self.torque - before
