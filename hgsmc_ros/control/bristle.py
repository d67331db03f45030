"""Feed-forward for friction that sticks."""

import numpy as np

from hgsmc_ros.arrays import Array, any_true, clip

_AT_REST, _SLIDING = 1e-4, 0.1
"""A reference slower than the first is at rest. Past the second nothing is left of stiction."""


class Bristle:
    """Friction as a stiff spring that the reference drags along, and that slips at ±Fc.

    It turns over within `2 presliding` of a reversal, however slow that is, and it keeps its load
    at rest, as the joint's own friction does. Near rest it slips only at `stiction` times Fc. The
    measured velocity does not drive it, so it cannot start an oscillation.
    """

    def __init__(self, coulomb: Array, presliding: Array, stiction: Array) -> None:
        self._coulomb, self._static = coulomb, coulomb * (stiction - 1)
        self._stiffness = coulomb / presliding
        self._sliding, self._at_rest = (np.full_like(coulomb, x) for x in (_SLIDING, _AT_REST))
        self._limits = self._sliding_limits = -coulomb, coulomb
        self.torque = np.zeros_like(coulomb)
        """N m."""
        self.may_stick = False
        """Whether the reference is slow enough on any joint for `absorb` to matter."""

    def restart(self, v_ref: Array) -> None:
        """Start from sliding at `v_ref`, or unloaded where that is zero."""
        self.torque = clip(self._coulomb * v_ref / _SLIDING, *self._sliding_limits)

    def retime(self, dt: float) -> None:
        """Set the time between samples."""
        self._rate = dt * self._stiffness

    def drag(self, v_ref: Array) -> None:
        """Follow the reference for one sample."""
        self._speed = speed = np.abs(v_ref)
        self.may_stick, self._limits = any_true(speed < self._sliding), self._sliding_limits
        if self.may_stick:
            slowness = 1 - np.minimum(speed / self._sliding, 1)
            most = self._coulomb + self._static * slowness**3
            self._limits = -most, most
        self.torque = clip(self.torque + self._rate * v_ref, *self._limits)

    def absorb(self, torque: Array, v: Array) -> Array:
        """Take on as much of a further `torque` as static friction can explain, and return that.

        What is learnt against a stuck joint is then forgotten when it slides. Left in the
        disturbance estimate, it would kick the joint at every start.
        """
        speed, before = self._speed, self.torque
        stuck = (speed < self._at_rest) | ((2 * np.abs(v) < speed) & (speed < self._sliding))
        self.torque = clip(before + torque * stuck, *self._limits)
        return self.torque - before
