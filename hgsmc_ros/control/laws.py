"""The corrective term: how large it may be, and which way it points.

Each law has two forms. `sign` is the continuous-time law evaluated at the sample. `implicit`
takes the sign at the end of the horizon H instead (Acary and Brogliato): it chooses the allowed
u that minimises ``(s + H M⁻¹(u + d̂))ᵀ M (s + H M⁻¹(u + d̂))``. That is the allowed u nearest, in
the metric M⁻¹, to ``wanted = -M s / H - d̂``.
"""

import numpy as np

from hgsmc_ros.arrays import Array, any_true, clip, within
from hgsmc_ros.control.gains import ERF_SCALE, Gains
from hgsmc_ros.control.projection import BoxProjection, project_on_ball
from hgsmc_ros.parameters.section import spread


class HybridLaw:
    """``u = -K(s) sgn(s)``, joint by joint. With r = |s|:

    - outside the layer, r > ε: ``K = k0 + k1 r^γ / (ε0^γ + r^γ)``
    - `poly` inside it: ``K = k0 + a r^γ + b r^α``, or without the floor k0 as printed
    - `erf` inside it: ``K = (√π / 2) U exp(r²)``
    """

    def __init__(self, gains: Gains, n: int) -> None:
        self.gains = gains
        self.k0, self.k1 = spread(gains.k0, n), spread(gains.k1, n)
        if gains.inner == "erf":
            self.centre = ERF_SCALE * spread(gains.u, n)
        else:
            self.centre = self.k0 if gains.floor else np.zeros(n)
            self._a, self._b = spread(gains.a, n), spread(gains.b, n)
        # NumPy is quicker with arrays than with numbers.
        constants = gains.eps, gains.gamma, gains.alpha, gains.eps0**gains.gamma
        self._eps, self._gamma, self._alpha, self._knee = (np.full(n, x) for x in constants)
        self.least = np.minimum(self.centre, self.outer(self._eps))
        """The gain never falls below this, N m."""
        self.peak = np.maximum(self.k0 + self.k1, self.inner(self._eps))
        """Nor does it ever exceed this, N m."""
        self._box = BoxProjection(n)

    def outer(self, r: Array) -> Array:
        """The gain outside the boundary layer."""
        power = r**self._gamma
        return self.k0 + self.k1 * power / (self._knee + power)

    def inner(self, r: Array) -> Array:
        """The gain inside the boundary layer."""
        if self.gains.inner == "erf":
            return self.centre * np.exp(r * r)
        return self.centre + self._a * r**self._gamma + self._b * r**self._alpha

    def gain(self, s: Array) -> Array:
        """K(s), N m. The last axis of `s` is the joints."""
        r = np.abs(s)
        if not any_true(outside := r > self._eps):
            return self.inner(r)
        return np.where(outside, self.outer(r), self.inner(np.minimum(r, self._eps)))

    def sign(self, s: Array) -> Array:
        """The continuous-time law."""
        return -self.gain(s) * np.sign(s)

    def surely_allows(self, u: Array) -> bool:
        """Whether `u` is within the gain whatever s is: a test that spares computing K."""
        return within(u, self.least)

    def implicit(
        self,
        s: Array,
        mass: Array,
        wanted: Array,
        low: Array | None = None,
        high: Array | None = None,
    ) -> Array:
        """The u with ``|u| ≤ K(s)`` nearest to `wanted`, kept within [low, high] if K allows."""
        gain = self.gain(s)
        floor = -gain
        if low is None or high is None:
            return self._box(mass, wanted, floor, gain)
        return self._box(mass, wanted, clip(low, floor, gain), clip(high, floor, gain))


class SatoLaw:
    """``u = -K s / (‖s‖ + σ)``: the norm-normalised law that the paper compares with."""

    def __init__(self, gains: Gains, n: int) -> None:
        self.gains = gains
        self.least = self.peak = spread(gains.sato_gain, n)
        self.radius = float(self.peak[0])

    def gain(self, s: Array) -> Array:
        """K, which bounds ‖u‖ and so each joint's share."""
        return np.full_like(s, self.radius)

    def sign(self, s: Array) -> Array:
        """The continuous-time law."""
        return -self.radius * s / (float(np.sqrt(s.dot(s))) + self.gains.sato_sigma)

    def surely_allows(self, u: Array) -> bool:
        """Whether ``‖u‖ ≤ K``."""
        return bool(u.dot(u) <= self.radius**2)

    def implicit(
        self,
        s: Array,
        mass: Array,
        wanted: Array,
        low: Array | None = None,
        high: Array | None = None,
    ) -> Array:
        """The u with ``‖u‖ ≤ K`` nearest to `wanted`. Torque limits are left to the caller."""
        return project_on_ball(mass, wanted, self.radius)


Law = HybridLaw | SatoLaw


def make_law(gains: Gains, n: int) -> Law:
    """The law that derived `gains` select, for `n` joints."""
    return SatoLaw(gains, n) if gains.law == "sato" else HybridLaw(gains, n)
