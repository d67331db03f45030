"""Picking our joints out of joint states as drivers really send them."""

import math
from collections.abc import Sequence

import numpy as np

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.model.arm import Arm


class StateReader:
    """Maps by name on every message, and undoes the wrapping of angles."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._names: Sequence[str] | None = None
        self._index: np.typing.NDArray[np.int_] | None = None
        self._previous = np.full(arm.n, math.nan)
        self._turns = np.zeros(arm.n)
        self._half_turn = np.where(arm.prismatic, 1e6, math.pi)
        self._plausible = np.full(arm.n, 1e6)
        self.problem = "none arrive"
        """Why the last message that was of no use was of no use."""

    def restart(self) -> None:
        """Forget the last position, after a time in which the arm may have moved far."""
        self._previous = np.full(self._arm.n, math.nan)

    def read(
        self, names: Sequence[str], position: Array, velocity: Array
    ) -> tuple[Array, Array | None] | None:
        """Our joints' position and velocity; None for a velocity or a message of no use."""
        if names != self._names:
            self._map(names)
        if self._index is None:
            return None
        if len(position) != len(names):
            self.problem = f"a message had {len(position)} positions for {len(names)} names"
            return None
        measured = position[self._index]
        q = measured + self._turns
        if not within(q - self._previous, self._half_turn):
            if not within(measured, self._plausible):
                self.problem = f"a position was not a usable number: {measured.tolist()}"
                return None
            q = self._unwrap(measured)
        self._previous = q
        if len(velocity) != len(names) or not within(v := velocity[self._index], self._plausible):
            return q, None
        return q, v

    def _map(self, names: Sequence[str]) -> None:
        self._names, self._index = names, None
        if missing := [joint for joint in self._arm.joints if joint not in names]:
            self.problem = f"messages lack {', '.join(missing)}; one had {', '.join(names)}"
        else:
            self._index = np.array([names.index(joint) for joint in self._arm.joints])

    def _unwrap(self, measured: Array) -> Array:
        """Add the whole turns that keep the joint near its last position, or at first in range."""
        arm = self._arm
        if first := math.isnan(self._previous[0]):
            near = np.clip(measured, arm.lower, arm.upper)
            near = np.where(np.abs(near - measured) > 0.1, arm.middle, near)
        else:
            near = self._previous
        turns = math.tau * np.rint((near - measured) / math.tau) * ~arm.prismatic
        if first:
            turns *= (arm.lower <= measured + turns) & (measured + turns <= arm.upper)
        self._turns = turns
        return np.asarray(measured + turns)
