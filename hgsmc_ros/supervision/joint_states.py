"""Picking our joints out of joint states as drivers really send them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Index, within
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.parts import Parts

FARTHEST = 1e6
"""No position or velocity is larger than this."""
_WRAPS_WITHIN = 0.5
"""A step is a wrap if it is this near to a whole turn, rad. Any other is left to the checks."""


class Reading(NamedTuple):
    """What the driver says of the arm. A position or velocity of no use is NaN."""

    stamp: int
    q: Array
    v: Array | None


class StateReader:
    """Maps by name on every message, joins parts, and undoes the wrapping of angles."""

    def __init__(self, arm: Arm, period: float = 0.001, timeout: float = 0.1) -> None:
        """States are due every `period`, and a part is used for at most `timeout`, s."""
        self._arm, self._parts = arm, Parts(arm.n, period, timeout)
        self._names: Sequence[str] | None = None
        self._ours = self._theirs = np.zeros(0, np.intp)
        """Where the joints that the last message named stand in the arm, and in that message."""
        self._previous = np.full(arm.n, math.nan)
        self._turns = np.zeros(arm.n)
        self._half_turn = np.where(arm.prismatic, FARTHEST, math.pi)
        self._plausible = np.full(arm.n, FARTHEST)
        self.problem = "none arrive"
        """Why the last message that was of no use was of no use."""

    def restart(self) -> None:
        """Forget the last position, after a time in which the arm may have moved far."""
        self._previous = np.full(self._arm.n, math.nan)

    def read(
        self, names: Sequence[str], position: Array, velocity: Array
    ) -> tuple[Array, Array | None] | None:
        """`take` for a caller that needs every position. A velocity with a gap is None."""
        reading = self.take(0, names, position, velocity)
        if reading is None or np.isnan(reading.q).any():
            return None
        return reading.q, None if reading.v is None or np.isnan(reading.v).any() else reading.v

    def take(
        self, stamp: int, names: Sequence[str], position: Array, velocity: Array
    ) -> Reading | None:
        """The arm's state, if this message has it or completes it."""
        if names != self._names:
            self._map(names)
        if len(position) != len(names):
            self.problem = f"a message had {len(position)} positions for {len(names)} names"
            return None
        q, v = position[self._theirs], None
        if len(velocity) == len(names):
            v = velocity[self._theirs]
        if len(q) < self._arm.n:
            if (joined := self._join(stamp, q, v)) is None:
                return None
            stamp, q, v = joined
        if v is not None and not within(v, self._plausible):
            v = _usable(v)
        return Reading(stamp, self._unwrapped(q), v)

    def _map(self, names: Sequence[str]) -> None:
        ours = [i for i, joint in enumerate(self._arm.joints) if joint in names]
        theirs = [names.index(self._arm.joints[i]) for i in ours]
        self._names, self._ours, self._theirs = names, _index(ours), _index(theirs)

    def _join(self, stamp: int, q: Array, v: Array | None) -> tuple[int, Array, Array] | None:
        joined = None
        if len(q):
            joined = self._parts.add(stamp, self._ours, q, q * math.nan if v is None else v)
        if missing := [self._arm.joints[i] for i in self._parts.unseen]:
            had = ", ".join(self._names or ())
            self.problem = f"messages lack {', '.join(missing)}; one had {had}"
        return joined

    def _unwrapped(self, measured: Array) -> Array:
        q = measured + self._turns
        if within(q - self._previous, self._half_turn):
            self._previous = q
            return q
        if np.isnan(measured := _usable(measured)).any():
            joints = ", ".join(np.array(self._arm.joints)[np.isnan(measured)])
            self.problem = f"the position of {joints} was not a usable number"
        self._turns = np.where(np.isnan(measured), self._turns, self._turns_for(measured))
        q = measured + self._turns
        self._previous = np.where(np.isnan(q), self._previous, q)
        return q

    def _turns_for(self, measured: Array) -> Array:
        """The whole turns that keep each joint near its last position, or else in its range."""
        arm = self._arm

        def turns_toward(near: Array) -> Array:
            return math.tau * np.rint((near - measured) / math.tau) * ~arm.prismatic

        kept = np.where(np.isnan(self._previous), 0.0, self._turns)
        near = np.clip(measured + kept, arm.lower, arm.upper)
        placed = turns_toward(np.where(np.abs(near - measured - kept) > 0.1, arm.middle, near))
        fits = (arm.lower <= measured + placed) & (measured + placed <= arm.upper)
        following = turns_toward(self._previous)
        follows = np.abs(measured + following - self._previous) < _WRAPS_WITHIN
        return np.where(follows, following, np.where(fits, placed, kept))


def _index(places: list[int]) -> Index:
    return np.array(places, np.intp)


def _usable(values: Array) -> Array:
    return np.where(np.abs(values) <= FARTHEST, values, math.nan)
