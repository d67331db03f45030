"""Changing the model under a running loop, without a step in the torque."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array

FADE = 0.25
"""What no estimate had learnt of a change is brought in over this time, s."""


def share_held(load: Array, change: Array, effort_limit: Array) -> float:
    """How much of a `change` in the model's torque a `load` beyond that model holds already."""
    load, change = load / effort_limit, change / effort_limit
    return float(np.clip(load.dot(change) / (change.dot(change) + 1e-300), 0, 1))


class Fade(NamedTuple):
    """A torque that is whole until `start`, and has gone `FADE` later."""

    start: float
    torque: Array

    def at(self, t: float) -> Array | None:
        """What is left at time `t`, if anything is."""
        left = 1 - (t - self.start) / FADE
        return self.torque * min(left, 1.0) if left > 0 else None
