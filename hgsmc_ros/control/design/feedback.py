"""The inner loop on real drives as a frequency response, while no bound is reached.

With ė the fused velocity error and F the low-pass of `DriveObserver`, the torque is

    -M Λ F ė - N (1/H + ω² ∫) F (ė + Λ e)        N = ρ M + (1 - ρ) diag(lightest inertia)
"""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Complex
from hgsmc_ros.control.filters import fusion_share, low_pass_weights
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.model.drives import Drives
from hgsmc_ros.parameters.section import spread


class Rates(NamedTuple):
    """The gains that shape the linear loop, each in 1/s and for each joint."""

    slope: Array
    decay: Array
    """1/H."""
    observer: Array
    filter: Array

    @classmethod
    def from_gains(cls, gains: Gains, n: int) -> "Rates":
        """Those of derived gains."""
        values = (gains.slope, gains.horizon, gains.observer_bandwidth, gains.filter_bandwidth)
        slope, horizon, observer, cutoff = (spread(value, n) for value in values)
        return cls(slope, 1 / horizon, observer, cutoff)


class Feedback:
    """The controller's response at the frequencies `omega`."""

    def __init__(self, drives: Drives, lightest: Array, period: float, omega: Array) -> None:
        self.lightest = np.diag(lightest)
        self._period = period
        self._back = back = np.exp(-1j * omega * period)[:, None]  # z⁻¹
        share = fusion_share(period)
        fused = (1 - back) / (1 - (1 - share) * back)
        from_position, from_velocity = fused * share / period, fused * (1 - share)
        s = 1j * omega[:, None]
        self._rate = from_position + from_velocity * s / (1 + s * drives.velocity_lag)

        noise = np.abs(from_position * drives.encoder_step) ** 2 / 12
        noise = noise + np.abs(from_velocity * drives.velocity_noise) ** 2
        bands = (np.gradient(omega) * period / np.pi)[:, None]
        self._noise_slope = noise * np.abs((1 - back) / period) ** 2 * bands

    def inertia(self, mass: Array, share: float) -> Array:
        """N."""
        return share * mass + (1 - share) * self.lightest

    def paths(self, rates: Rates) -> tuple[Complex, Complex]:
        """What multiplies M, and what multiplies N: each of shape (frequencies, joints)."""
        low_pass = self._low_pass(rates.filter)
        integral = rates.observer**2 * self._period / (1 - self._back)
        return (
            low_pass * rates.slope * self._rate,
            low_pass * (rates.decay + integral) * (self._rate + rates.slope),
        )

    def response(self, mass: Array, rates: Rates, share: float) -> Complex:
        """From position error to the torque against it, for each of several mass matrices."""
        on_mass, on_inertia = self.paths(rates)
        inertia = self.inertia(mass, share)
        return mass[:, None] * on_mass[:, None, :] + inertia[:, None] * on_inertia[:, None, :]

    def variation(self, mass: Array, rates: Rates, share: float) -> Array:
        """The mean |dτ/dt| that sensor noise causes in each joint, N m/s."""
        damping = mass * rates.slope + self.inertia(mass, share) * rates.decay
        passed = (np.abs(self._low_pass(rates.filter)) ** 2 * self._noise_slope).sum(axis=0)
        return np.sqrt(2 / np.pi * (damping**2 @ passed))

    def _low_pass(self, bandwidth: Array) -> Complex:
        pull, keep = low_pass_weights(bandwidth, self._period)
        return pull / (1 - (1 + keep - pull) * self._back + keep * self._back**2)
