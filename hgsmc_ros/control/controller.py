"""The controller: computed torque plus the hybrid-gain sliding-mode term."""

import math
import os
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Mask, PerJoint, Values
from hgsmc_ros.control.backoff import Backoff
from hgsmc_ros.control.design.balance import Balance
from hgsmc_ros.control.design.gravity import steepest_leanings
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.handover import Fade, share_held
from hgsmc_ros.control.inner import DriveLoop, Feed, InnerLoop, Outcome, RigidLoop
from hgsmc_ros.control.outer import FeedForward, drive_constants
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.torque_limits import TorqueLimits
from hgsmc_ros.control.tuning import derive_gains, safe_acceleration
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.settings import Payload
from hgsmc_ros.parameters.section import spread


class TorqueParts(NamedTuple):
    """What the last torque was made of, for each joint."""

    push: Array
    """All of it beyond what the model asks for on the reference, N m."""
    friction: Array
    """The part of that which is meant for Coulomb friction, N m."""
    inertia: Array
    """What it acts on while the other joints are held, kg m²."""
    learns: Mask
    """Whether the joint has an observer."""


class Controller:
    """Computes ``τ = M(q) a_r + C(q, v) v_r + g(q) + friction + u``, with ``|u| ≤ K(s)``.

    Here ``e = q - q_ref``, ``v_r = v_ref - φ(e)``, a_r is its rate of change, and ``s = v - v_r``.
    Near the reference φ(e) is Λe. docs/method.md has the law and its guarantees.

    It joins two loops. The outer one has the model and the tuning (`FeedForward`, `Backoff`), and
    the `InnerLoop` has the rest.

    The arguments after `arm` and `gains` are the fields of `LoopSettings`.
    """

    def __init__(
        self,
        arm: Arm,
        period: float = 0.001,
        delay: float = 0.001,
        gains: Gains | None = None,
        *,
        hardware_compensates_gravity: bool = False,
        hardware_compensates_friction: bool = False,
        torque_slope_limit: PerJoint = math.inf,
        protect_limits: bool = False,
        delay_jitter: float = 0.0,
    ) -> None:
        self.arm = arm
        self.tuned_for = arm
        """The arm that gains are derived for. It keeps the first payload."""
        self.loop = loop = LoopSettings(
            period=period,
            delay=delay,
            hardware_compensates_gravity=hardware_compensates_gravity,
            hardware_compensates_friction=hardware_compensates_friction,
            torque_slope_limit=torque_slope_limit,
            protect_limits=protect_limits,
            delay_jitter=delay_jitter,
        )
        loop.check_sizes(arm.joints)
        slope_limit = spread(loop.torque_slope_limit, arm.n)
        self.limits = TorqueLimits(arm.effort_limit, slope_limit, loop.period)
        self.excitation: Array | None = None
        """A torque that is added to the model's, within the limits, to measure the arm by."""
        self.last_reset: tuple[int, Array | None] = 0, None
        """How often it has been `reset`, and with what load."""
        self._switching = ""
        self._t: float | None = None
        self._fade: Fade | None = None
        self._last: tuple[Feed, Array] | None = None
        self.retune(gains)

    @classmethod
    def from_settings(cls, arm: Arm, loop: LoopSettings, gains: Gains) -> "Controller":
        """The controller that a parameter file describes."""
        return cls(arm, gains=gains, **loop.values())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Controller":
        """The controller of a parameter file, such as `hgsmc commission` and `hgsmc tune` write."""
        # Imported here, since reading files builds on this module.
        from hgsmc_ros.configuration.roles import controller_of  # noqa: PLC0415

        return controller_of(path)

    def retune(self, gains: Gains | None) -> None:
        """Change the gains and keep the estimates. Gains that are refused change nothing."""
        self.gains = gains = derive_gains(self.tuned_for, self.loop, gains)
        if gains.switching != self._switching:
            self._switching = gains.switching
            self._feed = FeedForward(self.arm, self.loop, gains.switching)
            self._inner, self._t = self._make_inner_loop(), None
        self._inner.retune(gains)
        self.law = self._inner.law
        balance = Balance(self.tuned_for, self.loop, steepest_leanings(self.tuned_for, gains))
        self.guard = Backoff(self.arm, gains, self.loop.period, self._inner, balance)
        """Knows whether the loop has oscillated since the gains were set."""

    def reset(self, load: Array | None = None) -> None:
        """Forget the past, as after a time in which the commands were not this controller's.

        A `load` that is known to take this torque beyond the model's is held from the start.
        """
        self._inner.restart(load)
        self.last_reset = self.last_reset[0] + 1, load
        self._t = self._fade = None

    def ease(self, joints: Mask, torque: Array, estimate: Array) -> None:
        """Take back what has built up on some `joints`, and leave the others as they are.

        They go on from `torque` beyond the model's, of which the observer holds `estimate`.
        """
        self._inner.ease(joints, torque, estimate)

    def torque_parts(self) -> TorqueParts:
        """Of the last `update`."""
        assert self._last
        inner, ((mass, _, bias, _), torque) = self._inner, self._last
        push = torque - mass.dot(inner.state.a_ref) - bias
        return TorqueParts(push, inner.friction, mass.diagonal(), inner.learns)

    def set_payload(self, mass: float, com: Values = (0.0, 0.0, 0.0), link: str = "") -> None:
        """Declare another payload while running, in place of the last. The torque does not jump."""
        self.remodel(self.arm.with_payload(Payload(mass, com, link)))

    def remodel(self, arm: Arm) -> None:
        """Go on with the model of `arm`, which differs only in its masses. The gains stay.

        What the estimate had learnt of the difference moves to the model. The rest fades in.
        """
        inner, feed = self._inner, FeedForward(arm, self.loop, self._switching)
        if self._t is not None:
            before = self._feed(inner, self.fading(self._t))
            change = inner.model_torque(feed(inner)) - inner.model_torque(before)
            share = share_held(inner.load, change, arm.effort_limit)
            inner.carry(inner.load - share * change)
            self._fade = Fade(self._t, (share - 1) * change)
        self.arm, self._feed = arm, feed

    def fading(self, t: float) -> Array | None:
        """What is left at time `t` of the torque that hides the last change of the model."""
        return self._fade.at(t) if self._fade else None

    def update(
        self, t: float, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> Array:
        """The torque for the state measured at time `t`: finite, and within the limits.

        Pass None for `v` to have it estimated. Input that is not finite raises InputError.
        """
        inner = self._inner
        inner.observe(t, q, v, q_ref, v_ref, a_ref)
        if self.limits.lacks_start:  # The robot is taken to be holding itself against gravity.
            floats = self.loop.hardware_compensates_gravity
            self.limits.remember(np.nan_to_num(self.arm.gravity(inner.state.q)) * (not floats))
        extra, self._t = self.excitation, t
        if self._fade and (left := self._fade.at(t)) is not None:
            extra = left if extra is None else extra + left
        else:
            self._fade = None
        torque = inner.command(feed := self._feed(inner, extra))
        self._last = feed, torque
        if self._switching == "implicit":  # Sign switching chatters by design.
            self.guard.watch(t)
        return torque

    def mirror(self, t: float, outcome: Outcome, q_ref: Array, v_ref: Array) -> None:
        """In place of `update`, when the inner loop runs elsewhere: watch and show what it did."""
        self._inner.mirror(outcome, q_ref, v_ref)
        self._t = t
        self.limits.remember(outcome.torque)
        self.guard.watch(t)

    @property
    def slowed_by(self) -> tuple[float, float]:
        """The factors by which all bandwidths are lowered, and the observer's besides."""
        return self._inner.slowed_by

    @property
    def sliding(self) -> Array:
        """s as the last update saw it, rad/s."""
        return self._inner.sliding

    @property
    def correction(self) -> Array:
        """u in the last update, N m."""
        return self._inner.correction

    @property
    def saturated(self) -> bool:
        """Whether an effort or slope limit shaped the last torque."""
        return self._inner.saturated

    @property
    def backoff(self) -> float:
        """By what factor oscillation has made the controller lower its bandwidths; 1 if none."""
        return self.guard.factor

    @property
    def velocity(self) -> Array:
        """The filtered velocity, rad/s."""
        return self._inner.state.v.copy()

    @property
    def gain(self) -> Array:
        """K(s) in the last update: the bound on `correction`, N m."""
        return self.law.gain(self.sliding)

    @property
    def disturbance(self) -> Array:
        """The estimate of the torque that the model does not explain, N m."""
        return np.asarray(self._inner.inertia.dot(self._inner.disturbance))

    @property
    def margin(self) -> Array:
        """How much more disturbance the least gain could hold, N m. Negative: it cannot."""
        return self.law.least - np.abs(self.disturbance)

    def _make_inner_loop(self) -> InnerLoop:
        shared = self.arm, self.loop, self.limits, safe_acceleration(self.tuned_for)
        if self._switching == "sign":
            return RigidLoop(*shared, delay=0.0)
        if self.arm.drives is None:
            return RigidLoop(*shared, delay=self.loop.delay)
        return DriveLoop(*shared, drive_constants(self.tuned_for, self.loop))
