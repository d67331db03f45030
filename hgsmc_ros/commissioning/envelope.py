"""How far and how fast commissioning may move each joint."""

import numpy as np

from hgsmc_ros.arrays import Array, Mask
from hgsmc_ros.control.tuning import safe_acceleration, safe_speed
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.kinds import Number
from hgsmc_ros.parameters.section import checked

SPAN = Number(least=0.05, most=3)
_PLANNED, _TOLERATED, _FENCED = 0.6, 0.2, 0.9
"""Shares of the span: for the motion, for its error, and beyond which the arm is stopped."""
_METRES_A_RADIAN = 0.2
_FAR_OUTSIDE = 0.1


class Envelope:
    """The bounds for any start pose. A prismatic joint gets 0.2 m for each rad."""

    def __init__(self, arm: Arm, span: float) -> None:
        self._arm, span = arm, checked("span", SPAN, span)
        self.unit = np.where(arm.prismatic, _METRES_A_RADIAN, 1.0)
        self.span = span * self.unit
        self.tolerance = np.minimum(_TOLERATED * self.span, 0.15 * self.unit)
        """The room that is left for an error, rad."""
        self.nudge = np.minimum(0.01 * self.unit, self.tolerance / 4)
        """How far a joint must go to show that it moves: more than a gear winds up, rad."""
        self.speed = np.minimum(safe_speed(arm), min(2 * span, 1) * self.unit)
        self.acceleration = np.minimum(safe_acceleration(arm), 4 * self.speed)
        self._refuse(arm.upper - arm.lower < 0.05 * self.unit, "{} has too short a range to move")

    def around(self, start: Array) -> tuple[Array, Array]:
        """The centre of the motions from `start`, and how far they go to either side of it."""
        arm = self._arm
        outside = np.maximum(arm.lower - start, start - arm.upper)
        self._refuse(
            outside > np.minimum(_FAR_OUTSIDE * self.unit, self.tolerance),
            "{} is outside its limits: are the units of the positions rad and m, and is the URDF "
            "this arm's?",
        )
        clearance = np.minimum(self.tolerance, (arm.upper - arm.lower) / 5)
        low = np.maximum(start - _PLANNED * self.span, arm.lower + clearance)
        high = np.minimum(start + _PLANNED * self.span, arm.upper - clearance)
        return (low + high) / 2, (high - low) / 2

    def fence(self, start: Array) -> tuple[Array, Array]:
        """The lowest and highest position at which a joint may be seen to come to rest."""
        lower = np.minimum(self._arm.lower, start - self.tolerance)
        upper = np.maximum(self._arm.upper, start + self.tolerance)
        return np.maximum(start - _FENCED * self.span, lower), np.minimum(
            start + _FENCED * self.span, upper
        )

    def _refuse(self, wrong: Mask, problem: str) -> None:
        if wrong.any():
            raise InputError(problem.format(", ".join(np.array(self._arm.joints)[wrong])))
