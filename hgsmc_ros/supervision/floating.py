"""The arm as a hand should find it: weightless, staying where it is left, and within its limits."""

from dataclasses import replace

import numpy as np

from hgsmc_ros.arrays import Array, any_true, clip
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.handover import Fade
from hgsmc_ros.control.inner import DriveLoop, Feed
from hgsmc_ros.control.joints import DriveConstants
from hgsmc_ros.control.outer import FeedForward
from hgsmc_ros.control.tuning import GAIN_SHARE, safe_speed
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread, spread_or
from hgsmc_ros.supervision.safe_command import CUTOFF, SafeCommand, stopping_time
from hgsmc_ros.supervision.settings import GuidingSettings

_DRAG = 0.02
"""The default resistance, as a share of the effort limit."""
_SLIP, _MARGINS = 0.04, (0.1, 0.4)
"""How far a joint goes before it takes its anchor along, and the least and the most by which it
is caught before a limit, rad. A sliding joint has a fifth of each, in m."""
_PUSH = 0.2
"""That margin leaves room for a push of this share of the effort limit."""
_LOOK_AHEAD, _LEAST_HOLD = 0.1, 0.2
"""A joint is caught this long before it would get there, and for at least this long, s."""
_BRAKING, _CALM = 0.6, 0.1
"""A moving arm is braked for at most this long, s, until it is slower than this, rad/s."""
_COUPLING = 0.7
"""Coupled joints can swing with less inertia than any of them has alone."""
_NOTHING = 1e-9
_SOFT, _FIRM = (0.25, 1.0, CUTOFF), (1.0, 1.0, 2 * CUTOFF)
"""Λ, 1/H and the filter's cut-off for a free and a caught joint, in the safe command's 1/T."""


class Floating:
    """Gives the torque that bears the arm and its load, and runs the inner loop on soft gains.

    Each joint is tied by a spring and a damper to an anchor that it drags along. Their torque is
    bounded by `drag`, so they act as a little friction. A joint that is too fast, or nears a limit,
    is caught: it gets a firm spring, until it no longer pushes that way.
    """

    def __init__(
        self, law: Controller, safe: SafeCommand, settings: GuidingSettings, t: float, q: Array
    ) -> None:
        arm, self._safe, self._law = law.arm, safe, law
        self.loop = loop = replace(law.loop, protect_limits=False)
        self._model, self._fade = FeedForward(arm, loop, "implicit"), Fade(-np.inf, 0 * q)
        self._drag = spread_or(settings.drag, _DRAG * arm.effort_limit, arm.n)
        self._fastest = spread_or(settings.max_speed, safe_speed(arm), arm.n)
        scale = np.where(arm.prismatic, 0.2, 1.0)
        self._rest, self._ones, self._slip = np.zeros(arm.n), np.ones(arm.n), _SLIP * scale
        stiffness = self._choose_springs(_own_inertia(arm.mass_matrix(q)))
        margin = np.clip(_PUSH * arm.effort_limit / stiffness, *np.outer(_MARGINS, scale))
        margin = np.minimum(margin, (arm.upper - arm.lower) / 4)
        self._low, self._high = np.minimum(arm.lower + margin, q), np.maximum(arm.upper - margin, q)
        self._t, self._q, self.anchor = t, q, q
        self._braking_until = t + _BRAKING
        self._side, self._since = np.zeros(arm.n), np.zeros(arm.n)
        """Which way each caught joint was going, and when it was caught."""
        lag = float(np.mean(arm.drives.torque_lag)) if arm.drives else 0.0
        lead, lightest = loop.delay + loop.period / 2 + lag, law.tuned_for.lightest_inertia
        self.constants = DriveConstants(lightest, self._rest, self._ones, self._ones, lead)
        self._inner = DriveLoop(arm, loop, law.limits, self._ones, self.constants)
        self._choose_gains()

    @property
    def caught(self) -> list[str]:
        """The joints that are being held back."""
        return [name for name, side in zip(self._law.arm.joints, self._side, strict=True) if side]

    def torque(self, t: float, q: Array, v: Array | None) -> Array:
        """The answer to a state."""
        inner = self._inner
        inner.observe(t, q, v, self.anchor, self._rest, self._rest)
        torque = inner.command(self.feed(t, q))
        self.follow(t, q, inner.state.v, inner.correction)
        return torque

    def feed(self, t: float, q: Array) -> Feed:
        """For the inner loop. Its inertia is diagonal, so that no joint's gains act on another."""
        mass, coriolis, bias, added = self._model.along(q, self._rest, self._fade.at(t))
        inertia = np.where(self._by_law & (self._side != 0), self._law_inertia, _own_inertia(mass))
        return np.diag(inertia), coriolis, bias + self._safe.load.torque(q), added

    def follow(self, t: float, q: Array, v: Array, correction: Array) -> None:
        """Drag the anchors along, and catch or free joints, after a `correction` for this state."""
        self._t, self._q, side = t, q, self._side
        calm = (
            self._braking_until > 0 and np.abs(self._safe.velocity).max() < _CALM > np.abs(v).max()
        )
        if changed := calm or t > self._braking_until > 0:
            self._braking_until = 0.0
        ahead, slack = q + _LOOK_AHEAD * v, self._slip / 8
        outward = 1.0 * (ahead > self._high + slack) - (ahead < self._low - slack)
        too_fast = np.sign(v) * (np.abs(v) > self._fastest) * (not self._braking_until)
        heading = np.where(outward, outward, too_fast)
        # Friction can keep up a torque that nothing asks for. At a limit that does no harm.
        inside = (self.anchor > self._low + self._slip) & (self.anchor < self._high - self._slip)
        eased = -side * correction < self._drag / 2 + self._law.arm.friction.coulomb * inside
        stopped = side * v < _CALM
        free = (side == 0) | (eased & stopped & (t > self._since + _LEAST_HOLD))
        dragged = clip(self.anchor, q - self._slip, q + self._slip)
        self._side = np.where(free, heading, side)
        if any_true(turned := self._side != side):
            self._since = np.where(turned, t, self._since)
            dragged = np.where(turned, np.where(heading, ahead, q), dragged)
        self.anchor = np.where(free, clip(dragged, self._low, self._high), self.anchor)
        if changed or any_true(turned):
            self._choose_gains()

    def remodel(self, arm: Arm) -> None:
        """Go on with other masses, and give them to the safe command."""
        before = self.feed(self._t, self._q)[2]
        self._safe.remodel(arm)
        self._model, self._fade = FeedForward(arm, self.loop, "implicit"), Fade(-np.inf, before)
        self._fade = Fade(self._t, before - self.feed(self._t, self._q)[2])

    def _choose_springs(self, own: Array) -> Array:
        """For a caught joint take the law's gains where they are the stiffer. Gives N m/rad."""
        arm, gains = self._law.tuned_for, self._law.gains
        unit = self._ones / stopping_time(self.loop.period, self.loop.delay)
        self._soft, self._firm = np.outer(_SOFT, unit), np.outer(_FIRM, unit)
        self._by_law, self._law_inertia = np.zeros(arm.n, bool), own
        if arm.drives:
            share, slower = gains.inertia_share or 0.0, self._law.slowed_by[0]
            self._law_inertia = share * own + (1 - share) * arm.lightest_inertia
            rates = [spread(gains.slope, arm.n) / slower, 1 / spread(gains.horizon, arm.n) / slower]
            law = np.array([*rates, spread(gains.filter_bandwidth, arm.n)])
            self._by_law = self._law_inertia * law[0] * law[1] > own * self._firm[0] * self._firm[1]
            self._firm = np.where(self._by_law, law, self._firm)
        return np.where(self._by_law, self._law_inertia, own) * self._firm[0] * self._firm[1]

    def _choose_gains(self) -> None:
        caught, most = self._side != 0, 2 * GAIN_SHARE * self._law.arm.effort_limit
        slope, decay, cutoff = np.where(caught, self._firm, self._soft)
        self.gains = Gains(
            k0=most if self._braking_until else np.where(caught, most, self._drag),
            k1=_NOTHING,
            a=_NOTHING,
            b=_NOTHING,
            slope=slope,
            horizon=1 / decay,
            filter_bandwidth=cutoff,
            observer_bandwidth=0.0,  # It would wind up against the hand, and throw the joint back.
            inertia_share=1.0,
            approach_speed=np.inf,
            approach_acceleration=np.inf,
        )
        self._inner.retune(self.gains)


def _own_inertia(mass: Array) -> Array:
    """What each joint feels while the others give way."""
    return _COUPLING / np.linalg.inv(mass).diagonal()
