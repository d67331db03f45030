"""Noticing that no joint moves at all, as under brakes or in a protective stop."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.model.arm import Arm

_COARSEST = 2e-4
"""Any change beyond this is motion, unless the encoder is declared to be coarser, rad."""
_FLICKER = 2.5
"""An encoder at rest may flicker by up to this many steps."""


class Stillness:
    """Times how long every position has stayed within its encoder's flicker."""

    def __init__(self, arm: Arm) -> None:
        self._declared = arm.drives.encoder_step if arm.drives else np.zeros(arm.n)
        self._step = np.full(arm.n, _COARSEST / _FLICKER)
        self._last = self._anchor = np.full(arm.n, math.nan)
        self._since = math.nan

    def __call__(self, t: float, q: Array) -> float:
        """Take a position, and return for how long the arm has been still, s."""
        change, self._last = np.abs(q - self._last), q
        self._step = np.where((change > 0) & (change < self._step), change, self._step)
        if not within(q - self._anchor, _FLICKER * np.maximum(self._step, self._declared)):
            self._anchor, self._since = q, t
        return t - self._since
