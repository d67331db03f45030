"""The controller: computed torque plus the hybrid-gain sliding-mode term."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint, Values, clip
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.control.observer import Observer
from hgsmc_ros.control.pace import TICKS, Pace
from hgsmc_ros.control.projection import solve
from hgsmc_ros.control.ringing import RingingGuard
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.surface import Approach, JointLimitGuard
from hgsmc_ros.control.torque_limits import TorqueLimits
from hgsmc_ros.control.tuning import derive_gains, safe_acceleration
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread


class Controller:
    """Computes ``τ = M(q) a_r + C(q, v) v_r + g(q) + friction + u``, with ``|u| ≤ K(s)``.

    Here ``e = q - q_ref``, ``v_r = v_ref - φ(e)``, a_r is its rate of change, and ``s = v - v_r``.
    Near the reference φ(e) is Λe. docs/method.md has the law and its guarantees.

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
    ) -> None:
        self.arm = arm
        self.loop = loop = LoopSettings(
            period=period,
            delay=delay,
            hardware_compensates_gravity=hardware_compensates_gravity,
            hardware_compensates_friction=hardware_compensates_friction,
            torque_slope_limit=torque_slope_limit,
            protect_limits=protect_limits,
        )
        loop.check_sizes(arm.joints)
        slope_limit = spread(loop.torque_slope_limit, arm.n)
        self.limits = TorqueLimits(arm.effort_limit, slope_limit, loop.period)
        self._pace = Pace(loop.period)
        self._observers = {
            "implicit": Observer(arm, loop.period, loop.delay),
            "sign": Observer(arm, loop.period, 0.0),
        }
        self._observer = self._observers["implicit"]
        self._offset = arm.offset if arm.offset.any() else None
        self._touch = 1e-9 * arm.effort_limit
        self._mass = np.zeros((arm.n, arm.n))

        self.sliding = np.zeros(arm.n)
        """s as the last update saw it, rad/s."""
        self.correction = np.zeros(arm.n)
        """u in the last update, N m."""
        self.saturated = False
        """Whether an effort or slope limit shaped the last torque."""
        self.retune(gains)

    @classmethod
    def from_settings(cls, arm: Arm, loop: LoopSettings, gains: Gains) -> "Controller":
        """The controller that a parameter file describes."""
        return cls(arm, gains=gains, **loop.values())

    def retune(self, gains: Gains | None) -> None:
        """Change the gains and keep the estimates. Gains that are refused change nothing."""
        self.gains = gains = derive_gains(self.arm, self.loop, gains)
        self.law = make_law(gains, self.arm.n)
        self._implicit = gains.switching == "implicit"
        self._bandwidth = (gains.observer_bandwidth or 0.0) if self._implicit else 0.0
        if self._observer is not self._observers[gains.switching]:
            self._observer = self._observers[gains.switching]
            self._observer.restart()
        self._observer.prepare(self.loop.period, self._bandwidth)
        self._braking = safe_acceleration(self.arm)
        self._ringing = RingingGuard(spread(gains.k0, self.arm.n), 6 * (gains.horizon or 0.0))
        self._stretch = math.nan
        self._retime()

    def reset(self) -> None:
        """Forget the past, as after a time in which the commands were not this controller's."""
        self._pace.restart()

    def update(
        self, t: float, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> Array:
        """The torque for the state measured at time `t`: finite, and within the limits.

        Pass None for `v` to have it estimated. Input that is not finite raises InputError.
        """
        if self._pace.advance(t):
            self._retime()
        state = self._observer
        state.update(q, v, q_ref, v_ref, a_ref)

        closing, steepness = self._approach(state.error)
        v_r = state.v_ref - closing
        a_r = state.a_ref - steepness * state.error_rate
        if self._guard is not None:
            v_r, a_r = self._guard(state.q, state.v, v_r, a_r)
        self.sliding = s = state.v - v_r

        mass, coriolis, gravity = self.arm.terms(state.q, state.v)
        self._mass = mass
        model = mass.dot(a_r) + coriolis.dot(v_r)
        added = gravity if self.loop.hardware_compensates_gravity else None
        if added is None:
            model += gravity
        if not self.loop.hardware_compensates_friction:
            # At v_r, friction that is overestimated damps s; at v it would feed it.
            model += self.arm.friction(v_r if self._implicit else state.v)
        if self._offset is not None:
            model += self._offset

        wanted = s * self._decay - state.disturbance
        u = mass.dot(wanted)
        torque = model + u
        if self._implicit and self.law.surely_allows(u) and self.limits.allow(torque, added):
            self.saturated = False
            np.add(a_r, wanted, state.commanded)
        else:
            u, torque = self._constrain(t, u, model, added)
            np.add(a_r, solve(mass, torque - model - coriolis.dot(s)), state.commanded)
        self.correction = u
        self.limits.remember(torque)
        return torque

    @property
    def backoff(self) -> float:
        """By what factor ringing has made the controller lower its bandwidths; 1 if it has not."""
        return self._ringing.stretch

    @property
    def velocity(self) -> Array:
        """The filtered velocity, rad/s."""
        return self._observer.v.copy()

    @property
    def gain(self) -> Array:
        """K(s) in the last update: the bound on `correction`, N m."""
        return self.law.gain(self.sliding)

    @property
    def disturbance(self) -> Array:
        """The estimate of the torque that the model does not explain, N m."""
        return np.asarray(self._mass.dot(self._observer.disturbance))

    @property
    def margin(self) -> Array:
        """How much more disturbance the least gain could hold, N m. Negative: it cannot."""
        return self.law.least - np.abs(self.disturbance)

    def _constrain(
        self, t: float, wanted: Array, model: Array, added: Array | None
    ) -> tuple[Array, Array]:
        """The correction and the torque, when the gain or a limit may bind."""
        if not math.isfinite(wanted.dot(model)):
            self.reset()
            raise InputError("the state or the reference is too large to give a finite torque")
        low, high = self.limits.interval(added)
        if self._implicit:
            u = self.law.implicit(self.sliding, self._mass, wanted, low - model, high - model)
            if self._ringing.note(t, wanted):
                self._retime()
        else:
            u = self.law.sign(self.sliding)
        torque = clip(model + u, low, high)
        self.saturated = 1 in (np.minimum(torque - low, high - torque) < self._touch).tobytes()
        return u, torque

    def _retime(self) -> None:
        """Follow a change in the time between samples, or in the need to slow down."""
        period, n = self.loop.period, self.arm.n
        stretch = self._pace.stretch * self._ringing.stretch
        if not self._pace.ticks:
            self._observer.restart()
        dt = period * (self._pace.ticks or TICKS) / TICKS
        self._observer.retime(dt, period * self._pace.stretch, self._bandwidth / stretch)
        if stretch == self._stretch:
            return
        self._stretch = stretch
        self._decay = -1 / (spread(self.gains.horizon, n) * stretch)
        self._approach = Approach.from_gains(self.gains, n, stretch)
        self._guard = None
        if self.loop.protect_limits:
            self._guard = JointLimitGuard(self.arm, self._approach.slope, self._braking)
