"""What every baseline shares."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.control.bristle import Bristle
from hgsmc_ros.control.design.feedback import Rates
from hgsmc_ros.control.drive_observer import ErrorFilter
from hgsmc_ros.control.outer import drive_constants
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import derive_gains
from hgsmc_ros.model.arm import Arm

View = tuple[Array, Array, Array, Array, Array]
"""q, the error, its rate, v_ref and a_ref."""


class Baseline:
    """A law with a few positive `knobs` that a search can turn.

    All of them may give light joints other gains than heavy ones (`spread`: 1 treats them alike).
    On rigid joints `filter` (rad/s) low-passes the velocity error. On real drives they have what
    our own law has: its filter, its lead over the delay, its friction with memory, and its
    proportions between the joints' gains.
    """

    KNOBS: ClassVar[dict[str, float]]
    """Where the search starts, for a 1 kHz loop."""

    def __init__(self, arm: Arm, loop: LoopSettings, knobs: Mapping[str, float]) -> None:
        self.arm, self.loop, self.knobs = arm, loop, knobs
        # The inertia that a joint feels when the others are free: the one that limits its gain.
        self.inertia: Array = 1 / np.diag(np.linalg.inv(arm.inertia_samples[0]))
        agility = np.log(arm.effort_limit / self.inertia)
        self.spread: Array = knobs["spread"] ** ((agility - agility.mean()) / 4)
        self._smoothing = -np.expm1(-knobs.get("filter", np.inf) * loop.period)
        self._rate: Array | None = None
        self._least = -arm.effort_limit
        self._filter: ErrorFilter | None = None
        if arm.drives:
            ours = Rates.from_gains(derive_gains(arm, loop), arm.n)
            self.spread = self.spread * _proportions(ours.slope + ours.decay)
        if arm.drives and "filter" in knobs:
            constants = drive_constants(arm, loop)
            self._filter = ErrorFilter(arm, constants.lead)
            self._filter.retime(loop.period)
            self._filter.set_bandwidth(knobs["filter"] * _proportions(ours.filter), loop.period)
            self._bristle = Bristle(constants.coulomb, constants.presliding, constants.stiction)
            self._bristle.retime(loop.period)

    def update(
        self, t: float, q: Array, v: Array, q_ref: Array, v_ref: Array, a_ref: Array
    ) -> Array:
        """The torque, as for `Controller.update`."""
        torque = self.law(t, *self.look(q, v, q_ref, v_ref, a_ref))
        if self.loop.hardware_compensates_gravity:
            torque = torque - self.arm.gravity(q) * self.adds_gravity
        return self.limited(torque)

    adds_gravity = True

    def look(self, q: Array, v: Array | None, q_ref: Array, v_ref: Array, a_ref: Array) -> View:
        """What the law acts on."""
        if state := self._filter:
            state.update(q, v, q_ref, v_ref, a_ref)
            self._bristle.drag(state.v_ref)
            return state.q, state.error, state.error_rate, state.v_ref, state.a_ref
        assert v is not None
        rate = v - v_ref
        if self._rate is not None:
            rate = self._rate + self._smoothing * (rate - self._rate)
        self._rate = rate
        return q, self.arm.difference(q, q_ref), rate, v_ref, a_ref

    def law(self, t: float, q: Array, e: Array, rate: Array, v_ref: Array, a_ref: Array) -> Array:
        """The torque before its limits, for the error `e` and its `rate`."""
        raise NotImplementedError

    def limited(self, torque: Array) -> Array:
        """Within the effort limits."""
        return clip(torque, self._least, self.arm.effort_limit)

    def model(self, q: Array, v: Array, v_r: Array, a_r: Array) -> tuple[Array, Array]:
        """M, and the model's torque as our own law computes it."""
        mass, coriolis, gravity = self.arm.terms(q, v)
        torque = mass.dot(a_r) + coriolis.dot(v_r) + gravity + self.arm.offset
        if self.loop.hardware_compensates_friction:
            return mass, torque
        if self._filter:
            return (
                mass,
                torque + self.arm.friction.viscous * self._filter.v_ref + self._bristle.torque,
            )
        return mass, torque + self.arm.friction(v_r)


def _proportions(values: Array) -> Array:
    return values / np.exp(np.log(values).mean())


class Integral:
    """An integral torque with anti-windup: clamped, and frozen where it would deepen saturation."""

    def __init__(self, baseline: Baseline) -> None:
        self._limited, self._period = baseline.limited, baseline.loop.period
        self._value = np.zeros(baseline.arm.n)

    def added_to(self, torque: Array, rate: Array) -> Array:
        """`torque` plus the integral, which then grows at `rate` (N m/s)."""
        total = torque + self._value
        may_grow = (total - self._limited(total)) * rate <= 0
        self._value = self._limited(self._value + self._period * rate * may_grow)
        return total
