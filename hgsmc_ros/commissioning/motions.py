"""The motions of commissioning. Each starts at time zero, and goes from rest to rest."""

import math
from typing import Protocol

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.commissioning.envelope import Envelope

_GOLDEN = (math.sqrt(5) - 1) / 2


class Path(Protocol):
    """A reference that is at rest from `duration` on."""

    duration: float

    def __call__(self, t: float) -> Motion: ...


def smooth_step(t: float, duration: float) -> tuple[float, float, float]:
    """A quintic from 0 to 1, and its first two derivatives."""
    x = min(max(t / duration, 0.0), 1.0)
    value = x**3 * (10 - 15 * x + 6 * x * x)
    return value, 30 * (x * (1 - x)) ** 2 / duration, 60 * x * (1 - x) * (1 - 2 * x) / duration**2


class Move:
    """A straight line in joint space, at half the envelope's speed."""

    def __init__(self, start: Array, end: Array, envelope: Envelope, least: float = 0.5) -> None:
        self._start, self._change = start, end - start
        size = np.abs(self._change)
        times = 3.75 * size / envelope.speed, np.sqrt(11.6 * size / envelope.acceleration)
        self.duration = max(least, float(np.max(times)))

    def __call__(self, t: float) -> Motion:
        done, rate, bend = smooth_step(t, self.duration)
        return self._start + done * self._change, rate * self._change, bend * self._change


class Wander:
    """Two sines on each joint, at frequencies of its own, faded in and out.

    Another `variant` has other frequencies and phases.
    """

    _SHARES, _RATIOS = np.array([[0.75], [0.25]]), np.array([[1.0], [2.7]])

    def __init__(
        self, centre: Array, reach: Array, envelope: Envelope, duration: float, variant: int
    ) -> None:
        self._centre, self.duration, self._fade = centre, duration, min(duration / 3, 3.0)
        self._size = self._SHARES * reach
        speed, acceleration = ((self._size * self._RATIOS**k).sum(axis=0) for k in (1, 2))
        fastest = np.minimum(envelope.speed / speed, np.sqrt(envelope.acceleration / acceleration))
        scatter = (np.arange(len(centre)) + 0.5 * variant) * _GOLDEN % 1
        self._omega = self._RATIOS * np.minimum(fastest, 3.0) * (0.8 - 0.25 * scatter)
        self._phase = math.tau * self._RATIOS * (scatter + 0.3 * variant)
        self._fade = min(max(self._fade, float(np.max(4 * reach / envelope.speed))), duration / 2)

    def __call__(self, t: float) -> Motion:
        level, rate, bend = smooth_step(min(t, self.duration - t), self._fade)
        rate *= 1 if t < self.duration / 2 else -1
        angle = self._omega * t + self._phase
        sine, cosine = self._size * np.sin(angle), self._size * self._omega * np.cos(angle)
        q, v, a = sine.sum(axis=0), cosine.sum(axis=0), -(self._omega**2 * sine).sum(axis=0)
        return self._centre + level * q, level * v + rate * q, level * a + 2 * rate * v + bend * q


class Pass:
    """Every joint glides at a constant velocity, so that its friction is constant too."""

    TURN, GLIDE = 0.3, 1.7
    """The time to get up to speed, and the time at that speed, s."""
    duration = GLIDE + 2 * TURN

    def __init__(self, centre: Array, velocity: Array) -> None:
        self._centre, self.velocity = centre, velocity
        self.start, self.end = self(0)[0], self(self.duration)[0]

    def __call__(self, t: float) -> Motion:
        from_middle = t - self.duration / 2
        x = min(max((self.duration / 2 - abs(from_middle)) / self.TURN, 0.0), 1.0)
        turning = self.TURN * (0.5 - x**3 + x**4 / 2)
        travel = math.copysign(min(abs(from_middle), self.GLIDE / 2) + turning, from_middle)
        speeding = -math.copysign(6 * x * (1 - x) / self.TURN, from_middle)
        velocity = self.velocity
        return self._centre + travel * velocity, x * x * (3 - 2 * x) * velocity, speeding * velocity
