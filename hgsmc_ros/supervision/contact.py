"""The torque that acts on the arm from outside, whatever the controller does about it."""

import math

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm

_EVERY, _MEMORY = 0.01, 0.05
"""The balance is drawn this often, and smoothed twice over this time, since joints vibrate, s."""
_BREAKAWAY = 1.3


class OutsideTorque:
    """What the change of the arm's momentum shows, beyond the motors, gravity and friction."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm.copy()
        self._t, self._count = math.nan, 0
        self._v = self._sum = np.zeros(arm.n)
        self._rough, self._smooth = np.zeros((2, 3, arm.n))
        self.torque, self.friction, self.sticking = self._smooth
        """The estimate; the size of the friction that was taken out of it; and how much of it a
        joint that is all but still may owe to friction. All in N m."""

    def see(self, t: float, q: Array, v: Array, command: Array, floats: Arm | None) -> bool:
        """Take a state and its answer. `floats` is the model whose gravity the hardware adds.

        Returns whether the estimate was brought up to date.
        """
        span, arm = t - self._t, self._arm
        if due := not 0 <= span < _EVERY:
            if 0 < span < _MEMORY:
                mean = (v + self._v) / 2
                friction, share = arm.friction(mean), span / _MEMORY
                needed = arm.rigid_body_torque(q, mean, (v - self._v) / span) + arm.offset
                motors = self._sum / self._count + (floats.gravity(q) if floats else 0)
                still = _BREAKAWAY * arm.friction.coulomb * (np.abs(mean) < 2 * arm.friction.speed)
                found = np.array([needed + friction - motors, np.abs(friction), still])
                self._rough += share * (found - self._rough)
                self._smooth += share * (self._rough - self._smooth)
            self._t, self._v, self._sum, self._count = t, v, 0 * command, 0
        self._sum, self._count = self._sum + command, self._count + 1
        return due
