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
_NOISE, _MOSTLY = 0.1, 0.05
"""A velocity beyond the first, rad/s, must show in the positions for most of the second, s."""
_STRIKES = 3
"""So many spans in a row must disagree. A position that jumps spoils only one."""
_STALL = 0.03
"""Together they must disagree by more than the travel in this time, s, plus the longest recent
pause between states: stamps can be so late."""


class VelocityCheck:
    """Passes velocities on until some joint's contradict its positions, and none from then on.

    Drivers without a velocity reading send zeros, and others have the wrong unit or sign. Damping
    on such a number does nothing, or drives the joint.
    """

    def __init__(self, arm: Arm) -> None:
        self._joints = arm.joints
        steps = arm.drives.encoder_step if arm.drives else np.zeros(arm.n)
        self._travel = np.maximum(_TRAVEL, 10 * steps)
        self._strikes, self._missing = np.zeros((2, arm.n))
        self._t = self._looked = math.nan
        self._pause = 0.0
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
            self._seen, self._overstated = q, np.zeros(len(q))
            return v
        self._claimed += v * dt
        self._pause = max(dt, self._pause * (1 - dt / _LONGEST))
        if t - self._looked >= _EVERY:
            self._judge_size(q - self._seen, v * (t - self._looked), t - self._looked)
            self._judge(t, q, v, dt)
            self._looked, self._seen = t, q
        return None if self.problem else v

    def _judge_size(self, moved: Array, claimed: Array, span: float) -> None:
        """A velocity that is far too large makes the loop buzz, and then cancels over any span."""
        too_large = np.abs(claimed) > 5 * np.abs(moved) + _NOISE * span
        self._overstated += (too_large - self._overstated) * min(span / _MOSTLY, 0.25)
        if self._overstated[i := int(self._overstated.argmax())] > 0.7:
            self.distrust(self._joints[i], "is many times what its positions show")

    def distrust(self, joint: str, fault: str) -> None:
        """Believe no velocity from now on, since that of a `joint` has this `fault`."""
        self.problem = (
            f"the reported velocity of {joint} {fault}, so all are estimated from the positions"
        )

    def _judge(self, t: float, q: Array, v: Array, dt: float) -> None:
        moved, claimed = q - self._q, self._claimed
        size = np.maximum(np.abs(moved), np.abs(claimed))
        judged = size > self._travel
        if not any_true(over := judged | (t - self._began > _LONGEST)):
            return
        wrong = np.abs(moved - claimed) > 0.4 * size + (_LAG + dt / 2) * np.abs(v - self._v)
        self._strikes = np.where(judged, (self._strikes + 1) * wrong, self._strikes * ~over)
        missing = (moved - claimed) * np.sign(np.where(moved, moved, claimed))
        self._missing = (self._missing + missing * judged) * (self._strikes > 0)
        excused = (_STALL + self._pause) * np.abs(v)
        proven = (self._strikes >= _STRIKES) & (np.abs(self._missing) > excused)
        for i in np.flatnonzero(proven & judged)[:1]:
            self.distrust(self._joints[i], _fault(moved[i], claimed[i]))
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
