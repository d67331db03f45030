"""The inner loop: all that must happen at every sample, and that needs no model of the arm."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Mask, Values, any_true, clip
from hgsmc_ros.control.bristle import Bristle
from hgsmc_ros.control.drive_observer import DisturbanceObserver, ErrorFilter
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.joints import DriveConstants, Joints
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.control.observer import Observer
from hgsmc_ros.control.pace import TICKS, Pace
from hgsmc_ros.control.projection import solve
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.surface import Approach, JointLimitGuard
from hgsmc_ros.control.torque_limits import TorqueLimits
from hgsmc_ros.errors import InputError
from hgsmc_ros.parameters.section import spread

Feed = tuple[Array, Array, Array, Array | None]
"""From the outer loop: M; C; the model's torque besides M a_r; what the hardware adds, if any."""
CATCHING = 0.5
"""For so long after a start, a joint that slips from a resting reference is braked, s."""


class Outcome(NamedTuple):
    """What an inner loop that runs elsewhere made of a sample."""

    torque: Array
    sliding: Array
    correction: Array
    disturbance: Array
    """N m."""
    error: Array
    velocity: Array
    denied: Array | None
    saturated: bool


def grip(lightest: Array, rates: Array, cutoff: Array, lead: float, spacing: float) -> Array:
    """The torque that the bristle takes on for each rad/s of slip, given Λ + 1/H as `rates`.

    A spring that acts late takes damping away. This one takes half of the loop's.
    """
    return spacing * lightest * rates / (2 * (lead + 1.4 / cutoff))


class InnerLoop(ABC):
    """Filters the state, forms s, bounds the correction by K(s), and applies the torque limits.

    At each sample call `observe`, and then `command` with the outer loop's feed. Subclasses
    differ in their observer, and so in the linear behaviour within the bound.
    """

    state: Observer | ErrorFilter
    """The state and the reference at the moment when the next command takes effect."""
    disturbance: Array
    """The acceleration that the commands do not explain, as `inertia` would feel it, rad/s²."""

    def __init__(
        self, joints: Joints, loop: LoopSettings, limits: TorqueLimits, braking: Array
    ) -> None:
        """`braking` is the deceleration that the joint limits are approached with, rad/s²."""
        self._joints, self._loop, self._limits, self._braking = joints, loop, limits, braking
        self._pace = Pace(loop.period)
        self._load: Array | None = None
        self._identity = np.eye(joints.n)
        self._touch = 1e-9 * joints.effort_limit
        self.v_r = self._a_r = self.sliding = self.correction = np.zeros(joints.n)
        self.inertia = np.zeros((joints.n, joints.n))
        """What the correction was scaled by."""
        self.denied: Array | None = None
        """The correction that was wanted, if the gain or a limit may have stood in its way."""
        self.saturated = False

    def retune(self, gains: Gains) -> None:
        """Take derived gains, and keep the estimates."""
        self._gains, self.law = gains, make_law(gains, self._joints.n)
        self._implicit = gains.switching == "implicit"
        self._stretches: tuple[float, ...] = ()
        self.slow_down(1.0, 1.0)

    def slow_down(self, everything: float, observer: float) -> None:
        """Divide all bandwidths by one factor, and the observer's by a second as well."""
        self.slowed_by = everything, observer
        self._retime()

    def restart(self, load: Array | None = None) -> None:
        """Forget the past, but for a `load` that takes this torque beyond the model's."""
        self._pace.restart()
        self.carry(load)

    def carry(self, load: Array | None) -> None:
        """From the next command on, take this torque beyond the model's for the estimate."""
        self._load = load

    def ease(self, joints: Mask, torque: Array, estimate: Array) -> None:
        """On some joints, go back to a `torque` beyond the model's, which has the `estimate`."""
        self.carry(np.where(joints, torque, -self.inertia.dot(self.disturbance)))

    @property
    def friction(self) -> Array:
        """What the loop adds for Coulomb friction, N m."""
        return np.zeros(self._joints.n)

    @property
    def learns(self) -> Mask:
        """The joints that have an observer."""
        return (self._bandwidth > 0) & self._implicit

    @property
    def load(self) -> Array:
        """The torque that the estimate adds to the model's, less what a bound took, N m."""
        if self._load is not None:
            return self._load
        lost = 0.0 if self.denied is None else self.denied - self.correction
        return (-self.inertia.dot(self.disturbance) - lost) * self._implicit * (self._bandwidth > 0)

    def model_torque(self, feed: Feed) -> Array:
        """What a feed gives for the sample just observed, before friction and the correction."""
        return np.asarray(feed[0].dot(self._a_r) + feed[2])

    def observe(
        self, t: float, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> None:
        """Take in a sample, and form ``v_r = v_ref - φ(e)``, its rate, and ``s = v - v_r``."""
        if self._pace.advance(t):
            self._retime()
        state = self.state
        state.update(q, v, q_ref, v_ref, a_ref)
        closing, steepness = self._approach(state.error)
        v_r, a_r = state.v_ref - closing, state.a_ref - steepness * state.error_rate
        if self._guard is not None:
            v_r, a_r = self._guard(state.q, state.v, v_r, a_r)
        self.v_r, self._a_r, self.sliding = v_r, a_r, state.v - v_r

    def mirror(self, outcome: Outcome, q_ref: Array, v_ref: Array) -> None:
        """Show what another inner loop has done, in place of `observe` and `command`."""
        state, self.inertia = self.state, self._identity
        self.sliding, self.correction = outcome.sliding, outcome.correction
        self.denied, self.saturated = outcome.denied, outcome.saturated
        state.error[...], state.v[...], state.v_ref[...] = outcome.error, outcome.velocity, v_ref
        state.q[...], self.disturbance[...] = q_ref + outcome.error, outcome.disturbance
        self._load = None

    @abstractmethod
    def command(self, feed: Feed) -> Array:
        """The torque for the sample just observed."""

    def _corrected(self, model: Array, wanted: Array, added: Array | None) -> Array:
        """The model's torque plus the allowed correction that is nearest to `wanted`."""
        u, self.denied = wanted, None
        if not (self._implicit and self.law.surely_allows(u)):
            self._check_finite(model, wanted)
            self.denied = wanted
            u = self._within_gain(wanted)
        torque = model + u
        if self._limits.allow(torque, added):  # The nearest within the gain is then the nearest.
            self.saturated = False
        else:
            self._check_finite(model, wanted)
            low, high = self._limits.interval(added)
            self.denied, u = wanted, self._within_gain(wanted, low - model, high - model)
            torque = clip(model + u, low, high)
            self.saturated = any_true(np.minimum(torque - low, high - torque) < self._touch)
        self.correction = u
        self._limits.remember(torque)
        return torque

    def _within_gain(self, wanted: Array, *limits: Array) -> Array:
        if self._implicit:
            return self.law.implicit(self.sliding, self.inertia, wanted, *limits)
        return self.law.sign(self.sliding)

    def _check_finite(self, model: Array, wanted: Array) -> None:
        if not math.isfinite(wanted.dot(model)):
            self.restart()
            raise InputError("the state or the reference is too large to give a finite torque")

    def _retime(self) -> None:
        """Follow a change in the time between samples, or in the need to slow down."""
        pace, period, n = self._pace, self._loop.period, self._joints.n
        stretch, spacing = pace.stretch * self.slowed_by[0], period * pace.stretch
        if not pace.ticks:
            self.state.restart()
        if changed := (stretches := (pace.stretch, *self.slowed_by)) != self._stretches:
            self._stretches = stretches
            self._decay = -1 / (spread(self._gains.horizon, n) * stretch)
            self._bandwidth = (
                spread(self._gains.observer_bandwidth, n) / stretch / self.slowed_by[1]
            )
            self._approach = Approach.from_gains(self._gains, n, stretch)
            self._guard = None
            if self._loop.protect_limits:
                self._guard = JointLimitGuard(self._joints, self._approach.slope, self._braking)
        self._retime_observer(period * (pace.ticks or TICKS) / TICKS, spacing, changed)

    @abstractmethod
    def _retime_observer(self, dt: float, spacing: float, retuned: bool) -> None:
        """`retuned` says whether anything but `dt` has changed."""


class RigidLoop(InnerLoop):
    """Wants ``u = -M (s/H + δ̂)``, from a Kalman filter that predicts across the delay.

    Sign switching runs here too, on the measurements as they are.
    """

    state: Observer

    def __init__(
        self, joints: Joints, loop: LoopSettings, limits: TorqueLimits, braking: Array, delay: float
    ) -> None:
        super().__init__(joints, loop, limits, braking)
        self.state = Observer(joints, loop.period, delay)
        self.disturbance = self.state.disturbance

    def retune(self, gains: Gains) -> None:
        super().retune(gains)
        if not self._bandwidth.any():  # An estimate that nothing updates must not stay applied.
            self.state.restart()
        self.state.prepare(self._loop.period, self._bandwidth.item(0) * self._implicit)

    def command(self, feed: Feed) -> Array:
        mass, coriolis, bias, added = feed
        s, a_r, self.inertia = self.sliding, self._a_r, mass
        if self._load is not None:
            self.state.assume(-solve(mass, self._load) * (self._implicit and self._bandwidth.all()))
            self._load = None
        model, wanted = mass.dot(a_r) + bias, s * self._decay - self.disturbance
        torque = self._corrected(model, mass.dot(wanted), added)
        if self.denied is not None:
            wanted = solve(mass, torque - model - coriolis.dot(s))
        np.add(a_r, wanted, self.state.commanded)
        return torque

    def _retime_observer(self, dt: float, spacing: float, retuned: bool) -> None:
        self.state.retime(dt, spacing, self._bandwidth.item(0) * self._implicit)


class DriveLoop(InnerLoop):
    """Wants ``u = -N (s/H + δ̂)``, from a low-passed error, and adds friction with memory.

    ``N = ρ M + (1 - ρ) diag(lightest inertia)``. Above a resonance a motor feels only its rotor,
    so a gain that grew with M would be too high there when the arm stretches out.

    At a start the load is unknown, and the observer would let the arm sag while it learns. So for
    a moment a slip loads the bristle, which then brakes the joint as its own friction does.
    """

    state: ErrorFilter

    def __init__(
        self,
        joints: Joints,
        loop: LoopSettings,
        limits: TorqueLimits,
        braking: Array,
        drives: DriveConstants,
    ) -> None:
        super().__init__(joints, loop, limits, braking)
        self._lightest, self._lead, self._to_catch = drives.lightest, drives.lead, 0
        self.state = ErrorFilter(joints, drives.lead)
        self._observer = DisturbanceObserver(joints.n)
        self._friction = Bristle(drives.coulomb, drives.presliding, drives.stiction)
        self.disturbance = self._observer.disturbance

    def retune(self, gains: Gains) -> None:
        share = gains.inertia_share or 0.0
        self._share = np.full_like(self.inertia, share)
        self._fixed = np.diag((1 - share) * self._lightest)
        super().retune(gains)

    def ease(self, joints: Mask, torque: Array, estimate: Array) -> None:
        super().ease(joints, estimate, estimate)
        self._friction.torque = np.where(joints, torque - estimate, self._friction.torque)

    @property
    def friction(self) -> Array:
        return self._friction.torque

    def command(self, feed: Feed) -> Array:
        mass, _, bias, added = feed
        state, s, observer, friction = self.state, self.sliding, self._observer, self._friction
        if state.fresh:
            observer.restart(s)
            friction.restart(state.v_ref)
            self._to_catch = round(CATCHING / self._loop.period)
        self.inertia = inertia = self._share * mass + self._fixed
        if self._load is not None:
            self.disturbance[...], self._load = -solve(inertia, self._load), None
            self.disturbance *= self._bandwidth > 0

        friction.drag(state.v_ref)
        learnt = observer.learn(s)
        if friction.may_stick:
            own = inertia.diagonal()
            learnt += friction.absorb(-own * learnt, state.v) / own
        self.disturbance += learnt
        if self._to_catch:
            self._to_catch -= 1
            friction.absorb(-self._grip * s, state.v)

        model = mass.dot(self._a_r) + bias + friction.torque
        wanted = inertia.dot(s * self._decay - self.disturbance)
        torque = self._corrected(model, wanted, added)
        if self.denied is None or not any_true(
            np.abs(lost := model + wanted - torque) > self._touch
        ):
            observer.got_its_way()
        else:
            observer.fell_short(solve(inertia, lost))
        return torque

    def _retime_observer(self, dt: float, spacing: float, retuned: bool) -> None:
        self.state.retime(dt)
        self._friction.retime(dt)
        if retuned:
            cutoff = spread(self._gains.filter_bandwidth, self._joints.n)
            self.state.set_bandwidth(cutoff, spacing)
            rates = self._approach.slope - self._decay
            self._grip = grip(self._lightest, rates, cutoff, self._lead, spacing)
            self._observer.retime(spacing, self._bandwidth, -self._decay)
