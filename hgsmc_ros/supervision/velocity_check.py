"""Holding a driver's velocities against its positions before they are believed."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, any_true
from hgsmc_ros.model.arm import Arm

_EVERY, _LONGEST = 0.004, 0.2
"""A span is looked at this often, and given up after this long, s."""
_TRAVEL = 0.004
"""A span is judged once either account has a joint travel this far, rad."""
_LAG = 0.004
"""By how much a reported velocity may be late, s."""
_STRIKES = 3
"""So many spans in a row must disagree. A position that jumps spoils only one."""


class VelocityCheck:
    """Passes velocities on until some joint's contradict its positions, and none from then on.

    Drivers without a velocity reading send zeros, and others have the wrong unit or sign. Damping
    on such a number does nothing, or drives the joint.
    """

    def __init__(self, arm: Arm) -> None:
        self._joints = arm.joints
        steps = arm.drives.encoder_step if arm.drives else np.zeros(arm.n)
        self._travel = np.maximum(_TRAVEL, 10 * steps)
        self._strikes = np.zeros(arm.n)
        self._t = self._looked = math.nan
        self.problem = ""
        """What is wrong with the velocities, once anything is."""

    def restart(self) -> None:
        """After a gap, hold no velocity against the travel during it."""
        self._t = math.nan

    def __call__(self, t: float, q: Array, v: Array | None) -> Array | None:
        """`v`, or None if it is not to be believed."""
        if v is None or self.problem:
            self._t = math.nan
            return None
        dt, self._t = t - self._t, t
        if not 0 <= dt < _LONGEST:
            self._began, self._looked = np.full(len(q), t), t
            self._q, self._v, self._claimed = q, v, np.zeros(len(q))
            return v
        self._claimed += v * dt
        if t - self._looked >= _EVERY:
            self._looked = t
            self._judge(t, q, v, dt)
        return None if self.problem else v

    def _judge(self, t: float, q: Array, v: Array, dt: float) -> None:
        moved, claimed = q - self._q, self._claimed
        size = np.maximum(np.abs(moved), np.abs(claimed))
        judged = size > self._travel
        if not any_true(over := judged | (t - self._began > _LONGEST)):
            return
        wrong = np.abs(moved - claimed) > 0.4 * size + (_LAG + dt / 2) * np.abs(v - self._v)
        self._strikes = np.where(judged, (self._strikes + 1) * wrong, self._strikes * ~over)
        if self._strikes[i := int(self._strikes.argmax())] >= _STRIKES:
            self.problem = (
                f"the reported velocity of {self._joints[i]} {_fault(moved[i], claimed[i])}, so "
                "all are estimated from the positions"
            )
        self._q, self._v = np.where(over, q, self._q), np.where(over, v, self._v)
        self._claimed, self._began = claimed * ~over, np.where(over, t, self._began)


def _fault(moved: float, claimed: float) -> str:
    if claimed == 0:
        return "is zero while it moves"
    if moved == 0:
        return "is not zero while it stands"
    if claimed * moved < 0:
        return "has the wrong sign"
    return f"is about {claimed / moved:.2g} times what its positions show"
