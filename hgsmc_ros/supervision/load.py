"""The load that the arm carries beyond its model, for the commands that must not drop it."""

from collections import deque
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.handover import share_held
from hgsmc_ros.model.arm import Arm

_PROOF = 0.2
"""An estimate counts once the arm has gone on resting for this long, s. A collision does not."""
_NEARBY = 0.2
"""What no payload explains is taken to hold only this far from where it was seen, rad."""
_REACH = 0.15
"""A payload's centre is expected about this far from the last joint, m."""


class Load(NamedTuple):
    """The torque that held the arm still beyond its model's, and the pose in which it did."""

    q: Array
    torque: Array


class CarriedLoad:
    """Learns the load while the arm rests, and carries it to other poses as a payload.

    In motion the disturbance estimate holds friction, which would drive the arm on after a stop.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm, self._data = arm, arm.model.createData()
        self._recent: deque[tuple[float, Load]] = deque()
        self._fit: tuple[Array, Array] | None = None
        self.known: Load | None = None
        self.trust = np.ones(arm.n)
        """The share of it that each joint still gets. Whoever sees it drive a joint lowers this."""

    def note(self, t: float, load: Load | None) -> None:
        """Take what holds the resting arm at time `t`, or None if it is not resting."""
        if load is None:
            self._recent.clear()
            return
        self._recent.append((t, load))
        if t - self._recent[0][0] >= _PROOF:
            proven = [each.torque for _, each in self._recent][: len(self._recent) // 2 + 1]
            self.adopt(Load(load.q, np.mean(proven, axis=0)))
            self._recent.popleft()

    def adopt(self, load: Load) -> None:
        """Take a load as it is."""
        self.known, self._fit, self.trust = load, None, np.ones(self._arm.n)

    def remodel(self, arm: Arm, *, floats: bool) -> None:
        """Go on with other masses, and stop carrying what they explain.

        If the hardware `floats` the arm, they change no command, and so explain nothing yet.
        """
        if (known := self.known) and not floats:
            change = arm.gravity(known.q) - self._arm.gravity(known.q)
            share = share_held(known.torque, change, arm.effort_limit)
            self.known, self._fit = Load(known.q, known.torque - share * change), None
        self._arm = arm
        self._recent.clear()

    def torque(self, q: Array) -> Array:
        """The load in pose `q`, N m."""
        if (known := self.known) is None:
            return np.zeros(self._arm.n)
        if self._fit is None:
            there, weights = self._per_payload(known.q), 1 / self._arm.effort_limit
            scaled = there * weights[:, None]
            gram = scaled.T @ scaled
            ridge = np.eye(4) * (1e-3 * np.trace(gram) + 1e-12)
            payload = np.linalg.solve(gram + ridge, scaled.T @ (weights * known.torque))
            self._fit = payload, known.torque - there @ payload
        payload, rest = self._fit
        away = self._arm.difference(q, known.q) / _NEARBY
        return self.trust * (self._per_payload(q) @ payload + rest * np.exp(-away.dot(away)))

    def _per_payload(self, q: Array) -> Array:
        """The gravity torque of 1 kg on the last link, and of moving it along each axis."""
        arm, still = self._arm, np.zeros(self._arm.n)
        whole = pin.computeJointTorqueRegressor(
            arm.model, self._data, arm.in_tree_order(q), still, still
        )
        return np.atleast_2d(whole)[arm.tree_index, -10:-6] * [1, _REACH, _REACH, _REACH]
