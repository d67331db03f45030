"""Joint friction."""

import numpy as np

from hgsmc_ros.arrays import Array


class Friction:
    """The torque ``viscous v + coulomb tanh(v / speed)`` that opposes a joint's motion, N m."""

    def __init__(self, viscous: Array, coulomb: Array, speed: float) -> None:
        self.viscous = viscous
        self.coulomb = coulomb
        self.speed = speed
        self._sharpness = np.full_like(coulomb, 1 / speed) if coulomb.any() else None

    def __call__(self, v: Array) -> Array:
        if self._sharpness is None:
            return self.viscous * v
        return self.viscous * v + self.coulomb * np.tanh(v * self._sharpness)

    @property
    def steepest(self) -> Array:
        """The largest slope of torque against speed, N m s/rad."""
        return self.viscous + self.coulomb / self.speed
