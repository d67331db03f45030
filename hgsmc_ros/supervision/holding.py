"""Telling a load that the arm holds from brakes that hold the arm."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.oscillation import GLANCE
from hgsmc_ros.supervision.load import CarriedLoad, Load
from hgsmc_ros.supervision.stillness import Stillness

_RESTING = 0.02
"""A resting arm's reference is slower than this, and its error smaller; rad/s and rad."""
_HELD_FAST = 0.2
"""An arm that the whole gain does not move for this long is blocked, s."""
_PATIENCE, _BUILD_UP = 1.0, 0.03
"""After this long without motion, s, the estimate may stray by this share of the effort limit."""


class Holding:
    """Learns the load of a resting arm, and lets nothing build up against one that is held fast.

    Brakes and protective stops come unannounced, and what built up would be a kick on release.
    """

    def __init__(self, controller: Controller, load: CarriedLoad) -> None:
        self._controller, self._carried = controller, load
        self._stillness, self._glanced = Stillness(controller.arm), -math.inf
        self._resting = np.full(controller.arm.n, _RESTING)
        self._free = self._last = (np.zeros(controller.arm.n), np.zeros(controller.arm.n))
        """The correction and the error from before the arm stood still."""
        self.blocked = False
        """Whether the arm has not moved since it was found blocked."""

    def is_blocked(self, t: float, q: Array, v_ref: Array, error: Array) -> bool:
        """Look at a sample that the law has answered. True if it should start afresh from here."""
        if 0 <= t - self._glanced < GLANCE:
            return False
        controller, still, self._glanced = self._controller, self._stillness(t, q), t
        load, least, u = -controller.disturbance, controller.law.least, controller.correction
        rests = within(v_ref, self._resting) and within(error, self._resting)
        believable = still < 2 * _HELD_FAST and not controller.saturated and within(load, least)
        if not still:
            self._free, self.blocked = self._last, False
        self._last = u, error
        # What has built up since the arm stood still is borne by friction or brakes.
        allowed = _BUILD_UP * controller.arm.effort_limit
        believable &= not still or within(load - self._free[0], allowed)
        self._carried.note(t, Load(q, load) if rests and believable else None)
        if still < _HELD_FAST:
            return False

        # A load above the least gain also leaves the arm still, but nothing grows meanwhile.
        grown = (np.abs(u - self._free[0]) > least / 2) | (np.abs(error - self._free[1]) > _RESTING)
        known = self._carried.torque(q)
        if np.any(grown & (np.abs(u) >= least) & (least > 0)):
            self._free, self.blocked = (known, 0 * error), True
            return True
        strays = not within(load - known, allowed)
        if still > _PATIENCE and strays and within(u, 0.99 * least):
            controller.reset(known)
        return False
