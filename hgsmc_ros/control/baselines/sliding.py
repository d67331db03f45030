"""Other sliding-mode laws, on the same computed torque as ours."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.baselines.base import Baseline, Integral
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.laws import HybridLaw, SatoLaw
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm


class SlidingBaseline(Baseline):
    """``M a_r + C v_r + g + friction`` on ``s = ė + Λe``, plus a correction."""

    def law(self, t: float, q: Array, e: Array, rate: Array, v_ref: Array, a_ref: Array) -> Array:
        slope = self.knobs["slope"]
        mass, torque = self.model(q, v_ref + rate, v_ref - slope * e, a_ref - slope * rate)
        return self.corrected(torque, rate + slope * e, mass)

    def corrected(self, torque: Array, s: Array, mass: Array) -> Array:
        """The model's torque plus the law's own."""
        raise NotImplementedError


class BoundaryLayer(SlidingBaseline):
    """``-K sat(s / φ)``, with K a `share` of the effort limit and φ set by `bandwidth`."""

    KNOBS: ClassVar = {"bandwidth": 100, "slope": 30, "share": 0.3, "filter": 500, "spread": 1}

    def corrected(self, torque: Array, s: Array, mass: Array) -> Array:
        gain = self.knobs["share"] * self.arm.effort_limit
        linear = self.knobs["bandwidth"] * self.spread * self.inertia * s
        return torque - np.minimum(np.maximum(linear, -gain), gain)


class SuperTwisting(SlidingBaseline):
    """``M (-k1 √|s| sgn s - k2 ∫ sgn s)``, with k1 the knob `root` and k2 the knob `twist`."""

    KNOBS: ClassVar = {"root": 8, "twist": 50, "slope": 30, "filter": 500, "spread": 1}

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        super().__init__(arm, loop, knobs)
        self._k1, self._k2 = knobs["root"] * self.spread, knobs["twist"] * self.spread**2
        self._integral = Integral(self)

    def corrected(self, torque: Array, s: Array, mass: Array) -> Array:
        sign = np.sign(s)
        torque = torque - mass.dot(self._k1 * np.sqrt(np.abs(s)) * sign)
        return self._integral.added_to(torque, -mass.dot(self._k2 * sign))


class Sato(SlidingBaseline):
    """``-K s / (‖s‖ + σ)``, with K a `share` of ‖L‖ and σ set by `bandwidth`."""

    KNOBS: ClassVar = {"bandwidth": 100, "slope": 30, "share": 0.2, "filter": 500, "spread": 1}

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        super().__init__(arm, loop, knobs)
        gain = knobs["share"] * float(np.linalg.norm(arm.effort_limit))
        sigma = gain / (knobs["bandwidth"] * float(self.inertia.min()))
        self._law = SatoLaw(Gains(law="sato", sato_gain=gain, sato_sigma=sigma), arm.n)

    def corrected(self, torque: Array, s: Array, mass: Array) -> Array:
        return torque + self._law.sign(s)


class AsPrinted(SlidingBaseline):
    """The paper's `poly` law with no floor and sign switching. `root` sets a and b."""

    KNOBS: ClassVar = {
        "root": 20,
        "slope": 40,
        "share": 0.2,
        "layer": 0.6,
        "filter": 40,
        "spread": 8,
    }

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        super().__init__(arm, loop, knobs)
        k, a = knobs["share"] * arm.effort_limit, knobs["root"] * self.spread * self.inertia
        eps = min(knobs["layer"], 5.0)
        gains = Gains(floor=False, k0=k, k1=k, a=a, b=0.48 * a, eps=eps, eps0=3.125 * eps)
        self._law = HybridLaw(gains, arm.n)

    def corrected(self, torque: Array, s: Array, mass: Array) -> Array:
        return torque + self._law.sign(s)
