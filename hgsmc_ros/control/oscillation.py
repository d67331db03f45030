"""Telling an oscillation of the loop from noise, and from the answer to a motion or a push."""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Near, any_true

GLANCE = 0.02
"""The error is looked at this often, s."""


def window_length(period: float) -> int:
    """How many samples of the torque are searched for a tone at a time: about 0.2 s."""
    return min(max(round(0.2 / period), 32), 1024)


class Oscillation(NamedTuple):
    """The joint that shows it most, and its angular frequency, rad/s."""

    joint: int
    omega: float


class Buzz:
    """Finds a loud tone in the torque that lasts for two windows without dying away."""

    _LOUD = 2.5
    """Torque variation, in effort limits per second. A well-tuned PID has about 1."""

    def __init__(self, effort_limit: Array) -> None:
        self._limit = effort_limit
        self._last = (math.nan, math.inf)

    def __call__(self, torques: Array, period: float) -> Oscillation | None:
        """Take the next window, with one row a sample."""
        changes = torques[1:] - torques[:-1]
        variation = np.abs(changes).mean(axis=0) / (period * self._limit)
        (pitch, loudness), self._last = self._last, (math.nan, math.inf)
        if not variation[joint := int(variation.argmax())] > self._LOUD:
            return None
        power = np.abs(np.fft.rfft(changes[:, joint] * np.hanning(len(changes)))) ** 2
        peak = int(power.argmax())
        if peak < 2 or power[peak - 1 : peak + 2].sum() < 0.5 * power.sum():
            return None  # A transient, or noise.
        self._last = peak, variation[joint]
        if abs(peak - pitch) <= 1 + peak / 10 and variation[joint] > 0.7 * loudness:
            return Oscillation(joint, math.tau * peak / (len(changes) * period))
        return None


class Swings:
    """Finds an error that swings to and fro without dying away, more often than its reference."""

    _SIZE = 0.01
    """The least swing from end to end, rad."""
    _SLOWEST = 1.0
    """The longest that it may take, s."""
    _ENOUGH, _EXCUSED = 6, 3
    """So many in a row are an oscillation. Each reversal of the reference excuses some."""

    def __init__(self, n: int) -> None:
        self._joints = [_Swinger() for _ in range(n)]
        self._is_small = Near(np.full(n, self._SIZE / 2))
        self._quiet_since, self._heading = -math.inf, np.zeros(n)

    @property
    def under_way(self) -> int:
        """The most swings in a row that any joint has made so far."""
        return max(joint.count for joint in self._joints)

    def __call__(self, t: float, error: Array, v_ref: Array) -> Oscillation | None:
        """Take a look at the error."""
        if not self._is_small(error):
            self._quiet_since = t
        elif not 0 <= t - self._quiet_since <= 2 * self._SLOWEST:
            return None
        found = None
        # One joint's motion drags the others along, so its reversals excuse theirs too.
        reverses = any_true(v_ref * self._heading < 0)
        self._heading = np.where(v_ref == 0, self._heading, np.sign(v_ref))
        for i, (joint, e) in enumerate(zip(self._joints, error.tolist(), strict=True)):
            joint.count = max(joint.count - self._EXCUSED * reverses, 0)
            if not 0 <= t - joint.turned <= self._SLOWEST:
                joint.count = 0
            if (e - joint.extreme) * joint.direction > 0:
                joint.extreme = e
            elif abs(e - joint.extreme) > self._SIZE:
                took = joint.turn(t, e)
                if joint.count >= self._ENOUGH:
                    found = Oscillation(i, math.pi / took)
        if found:
            for joint in self._joints:
                joint.count = min(joint.count, self._ENOUGH // 3)
        return found


class _Swinger:
    """One joint's latest swings."""

    def __init__(self) -> None:
        self.direction = 1.0
        self.extreme = self._start = 0.0
        self._sizes = (0.0, 0.0)
        self.turned, self.count = -math.inf, 0

    def turn(self, t: float, error: float) -> float:
        """End a swing, and return how long it took."""
        size, took = abs(self.extreme - self._start), t - self.turned
        self.count = self.count + 1 if size > 0.7 * self._sizes[0] else 0
        self._sizes = self._sizes[1], size
        self._start, self.extreme, self.direction = self.extreme, error, -self.direction
        self.turned = t
        return took
