"""A torque that sweeps through the frequencies, on one joint of a gliding arm."""

import math

import numpy as np
from numpy.polynomial import polynomial

from hgsmc_ros.arrays import Array, Complex
from hgsmc_ros.commissioning.motions import Pass
from hgsmc_ros.commissioning.recording import Stretch

STRONGEST = 0.08
"""The largest amplitude, as a share of the effort limit."""
ROUNDS = 3
"""So many sweeps on each joint, each up to `_GROWTH` times as strong as the last."""
_FIRST, _GROWTH = 0.012, 3.0
_SHAKE = 0.4
"""Vibration may take this share of the gliding speed. No joint then stops, and sticks."""
_LOWEST, _HIGHEST = 3.0, 150.0
_LEAD_IN, _DURATION, _FADE = 0.05, 1.45, 0.08
_BANDS = 16


class Chirp:
    """A sine whose frequency rises exponentially. Its time is that of a `Pass`."""

    start = Pass.TURN + _LEAD_IN

    def __init__(self, period: float) -> None:
        self.high = math.tau * min(_HIGHEST, 0.2 / period)
        self.low = min(math.tau * _LOWEST, self.high / 4)
        self._rate = math.log(self.high / self.low) / _DURATION

    def __call__(self, t: Array) -> Array:
        """Its value, at an amplitude of one."""
        return np.asarray(self.turning(t).imag)

    def turning(self, t: Array) -> Complex:
        """The same as a complex number, whose angle is the phase."""
        elapsed = t - self.start
        fade = np.minimum(np.maximum(np.minimum(elapsed, _DURATION - elapsed) / _FADE, 0), 1)
        return np.asarray(
            fade * np.exp(1j * self.low * np.expm1(self._rate * elapsed) / self._rate)
        )

    def time_of(self, omega: Array) -> Array:
        """When it passes these frequencies."""
        return np.asarray(self.start + np.log(omega / self.low) / self._rate)


class Sweep:
    """A chirp whose amplitude grows, band by band, as far as the last one's answer allows."""

    def __init__(
        self, chirp: Chirp, joint: int, glide: Array, inertia: float, limits: tuple[float, float]
    ) -> None:
        """`inertia` is the least that the joint has, and `limits` are of its effort and slope."""
        self._chirp, self._glide = chirp, np.abs(glide)
        self._on = np.eye(len(glide))[joint]
        omega = np.geomspace(chirp.low, chirp.high, _BANDS)
        self._times = chirp.time_of(omega)
        gliding = self._glide[joint] * inertia * omega  # Would shake a free joint by that speed.
        self._most = np.minimum(STRONGEST * limits[0], limits[1] / 2 / omega)
        self._amplitude = np.minimum(np.minimum(gliding / 3, _FIRST * limits[0]), self._most / 2)

    def __call__(self, t: float) -> Array:
        """The torque on each joint."""
        size = np.interp(t, self._times, self._amplitude)
        return np.asarray(size * self._chirp(np.array(t)) * self._on)

    def raise_level(self, last: Stretch) -> None:
        """Choose the next amplitudes from the pass that has just ended."""
        last = last.between(Pass.TURN, Pass.TURN + Pass.GLIDE)
        t, v = last.t, last.velocity()
        shake = (v - polynomial.polyval(t, polynomial.polyfit(t, v, 3)).T) / self._glide
        # Only what keeps step with the chirp counts. Noise and ripple are there without it.
        near = np.maximum(1 - np.abs(t - self._times[:, None]) * _BANDS / _DURATION, 0)
        probes = near * self._chirp.turning(t)
        sizes = 2 * np.abs(probes @ shake).max(axis=1) / (np.abs(probes).sum(axis=1) + 1e-9)
        growth = np.clip(_SHAKE / np.maximum(sizes, 1e-9), 0.5, _GROWTH)
        self._amplitude = np.minimum(self._amplitude * growth, self._most)
