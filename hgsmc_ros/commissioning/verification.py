"""Judging a controller on a motion that nothing was fitted to."""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, rms, within
from hgsmc_ros.commissioning.recording import Stretch

MOVING, RESTING = 6.0, 1.0
"""The times of the motion and of the rest after it, s."""
_RESTLESS = 1.5
"""Torque variation at rest, in effort limits a second, that counts as ringing on any arm."""
_SHAKING, _MEMORY = 4.0, 0.15
"""So much variation on one joint, over so many seconds, ends a trial at once."""


class Shaking:
    """Notices a ringing that grows too fast to wait for the controller's own back-off."""

    def __init__(self, effort_limit: Array, period: float) -> None:
        self._most, self._fading = _SHAKING * _MEMORY * effort_limit, math.exp(-period / _MEMORY)
        self._torque: Array | None = None
        self._varied, self.seen = 0 * effort_limit, False

    def __call__(self, torque: Array) -> bool:
        if self._torque is not None:
            self._varied = self._fading * self._varied + np.abs(torque - self._torque)
        self._torque, self.seen = torque, self.seen or not within(self._varied, self._most)
        return self.seen


class Trial(NamedTuple):
    """How one controller did."""

    name: str
    stretch: Stretch
    error: float
    """RMS while moving, rad."""
    variation: float
    """The mean |dτ/dt| while moving, in effort limits a second."""
    resting_variation: float
    objection: str = ""
    """Why it was turned down."""

    @classmethod
    def of(cls, name: str, stretch: Stretch, effort_limit: Array) -> "Trial":
        """The figures of a trial, which may have been cut short."""

        def variation(part: Stretch) -> float:
            if len(part.t) < 2:
                return 0.0
            change = np.abs(np.diff(part.torque, axis=0)).sum(axis=0) / effort_limit
            return float(change.mean() / (part.t[-1] - part.t[0]))

        moving, resting = stretch.between(0, MOVING), stretch.between(MOVING + RESTING / 2, np.inf)
        error = rms(moving.q - moving.q_ref)
        return cls(name, stretch, error, variation(moving), variation(resting))

    def judged(self, before: "Trial", rang: bool) -> "Trial":
        """With an objection, if it rang or did worse than the cautious gains did `before`."""
        if rang or self.resting_variation > max(_RESTLESS, 2 * before.resting_variation):
            return self._replace(objection="it rang")
        if self.stretch.t[-1] < MOVING or self.error > before.error:
            return self._replace(objection="it did worse than the cautious gains")
        return self
