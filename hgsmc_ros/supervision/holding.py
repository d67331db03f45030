"""Telling a load that the arm holds from brakes that hold the arm."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint, within
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.oscillation import GLANCE
from hgsmc_ros.supervision.load import CarriedLoad, Load
from hgsmc_ros.supervision.obedience import Obedience
from hgsmc_ros.supervision.stillness import Stillness

_RESTING = 0.02
"""A resting arm's reference is slower than this, and its error smaller; rad/s and rad."""
_HELD_FAST = 0.4
"""Nothing is learnt from an arm that has not moved at all for this long, s."""
_BUILD_UP = 0.03
"""Nor once the estimate has strayed by this share of the effort limit without moving it."""


class Holding:
    """Learns the load of a resting arm. Its `obedience` watches for one that is held fast."""

    def __init__(
        self, controller: Controller, load: CarriedLoad, max_displacement: PerJoint | None = None
    ) -> None:
        self._controller, self._carried = controller, load
        self.obedience = Obedience(controller, max_displacement)
        self._stillness, self._glanced = Stillness(controller.arm), -math.inf
        self._resting = np.full(controller.arm.n, _RESTING)
        self._free = self._last = np.zeros(controller.arm.n)
        """The correction from before the arm stood still."""
        self.overloaded_for = np.zeros(controller.arm.n)
        """For how long each joint's disturbance has exceeded its gain, s."""
        self.blocked = False
        """Whether the arm has not moved since `is_blocked` was true."""

    def learn(self, t: float, q: Array, v_ref: Array, error: Array) -> None:
        """Look at a sample that the law has answered."""
        if 0 <= t - self._glanced < GLANCE:
            return
        controller, still = self._controller, self._stillness(t, q)
        dt, self._glanced = min(t - self._glanced, 2 * GLANCE), t
        self.overloaded_for = (self.overloaded_for + dt) * (controller.margin < 0)
        load, least = -controller.disturbance, controller.law.least
        rests = within(v_ref, self._resting) and within(error, self._resting)
        believable = still < _HELD_FAST and not controller.saturated and within(load, least)
        if not still:
            self._free, self.blocked = self._last, False
        self._last = controller.correction
        # What has built up since the arm stood still is borne by friction or brakes.
        allowed = _BUILD_UP * controller.arm.effort_limit
        believable &= not still or within(load - self._free, allowed)
        self._carried.note(t, Load(q, load) if rests and believable else None)

    def is_blocked(self, t: float, q: Array, v_ref: Array, error: Array) -> bool:
        """`learn`, and watch by the positions alone. True if the law should start afresh here."""
        self.learn(t, q, v_ref, error)
        if self.obedience.see(t, q, None, error, v_ref) is None:
            return False
        self.obedience.restart()
        self.blocked = True
        return True
