"""Softening a loop that oscillates, and saying what is likely to be wrong."""

import math

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.design.balance import Balance
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.inner import InnerLoop
from hgsmc_ros.control.oscillation import GLANCE, Buzz, Oscillation, Swings, window_length
from hgsmc_ros.control.ringing import RingingGuard
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread

_RING_STEP, _RING_STEPS = math.sqrt(2), 6
_SWAY_STEP, _SWAY_STEPS = 3.0, 2
_FASTEST_SWAY = 50.0
"""An arm that is far heavier than its model swings more slowly than this, rad/s."""


def likely_cause(arm: Arm, *, sway: bool) -> str:
    """Why a loop on this arm would sway slowly, or ring quickly."""
    if arm.drives is None:
        fault = (
            "the model lacks the rotors' inertia"
            if sway
            else "the joints are elastic, or lighter than declared"
        )
        further = "armature" if sway else "delay and armature"
        return f"most likely {fault}: set drives (now rigid), or check {further}"
    if sway:
        fault = "a joint sticks and slips, or the arm is heavier than declared"
    else:
        fault = "the arm has less inertia, softer joints or more delay than declared"
    further = "armature and payload" if sway else "armature, encoder_side and delay"
    return f"most likely {fault}: check drives ({arm.drives.kind}), {further}"


def sways_below(gains: Gains, n: int) -> Array:
    """Under this frequency the observer's lag outweighs each joint's damping, rad/s."""
    slope, horizon = spread(gains.slope, n), spread(gains.horizon, n)
    below = spread(gains.observer_bandwidth, n) / np.sqrt(1 + 1 / (slope * horizon))
    return np.minimum(below, _FASTEST_SWAY)


class Backoff:
    """Watches an inner loop, and lowers its bandwidths in steps for as long as it oscillates.

    A loop rings when its gain is too high for its lag, and then every bandwidth falls. It sways
    when the arm is far heavier than the model, so that the observer outruns the damping, and then
    only the observer's falls. Nothing rises again, since the cause does not go away.

    It takes no step after which, by the `balance`, gravity could tip the arm over.
    """

    def __init__(
        self,
        arm: Arm,
        gains: Gains,
        period: float,
        inner: InnerLoop,
        balance: Balance | None = None,
    ) -> None:
        self._arm, self._period, self._inner = arm, period, inner
        self._gains, self._balance = gains, balance
        self._sways_below = sways_below(gains, arm.n)
        longest = float(spread(gains.horizon, arm.n).max())
        self._bounds = RingingGuard(spread(gains.k0, arm.n), 6 * longest)
        self._buzz, self._swings = Buzz(arm.effort_limit), Swings(arm.n)
        self._window = window_length(period)
        self._torques: list[Array] = []
        self._glanced = -math.inf
        self._rings = self._sways = 0
        self._would_fall = False
        self.problem = ""
        """What was seen first and its likely cause, if anything was."""
        self.hopeless = False
        """Whether it went on after the last step that may be taken."""

    @property
    def factor(self) -> float:
        """By how much the observer's bandwidth is lower."""
        return _RING_STEP**self._rings * _SWAY_STEP**self._sways

    @property
    def suspicious(self) -> bool:
        """Whether the loop has oscillated, or has begun to, perhaps not for long enough to act."""
        return bool(self.problem) or self._swings.under_way >= 2

    def explain_runaway(self, joint: int) -> str:
        """What is known of why a joint has run away just now."""
        if self.problem:
            return f"before that, {self.problem}"
        inner = self._inner
        if inner.saturated and not self.suspicious:
            return (
                "the torque was at its limit: check effort_limit, torque_slope_limit and the load"
            )
        if abs(inner.correction[joint]) < 0.9 * inner.law.least[joint]:
            return f"the gain was not used up, and {self._why_too_soft()}"
        if self.suspicious:
            return (
                "something may have moved it, as in a protective stop or freedrive. If not, it had "
                f"begun to swing; {likely_cause(self._arm, sway=False)}"
            )
        return (
            "its whole gain did not hold it: look for a collision, a protective stop or "
            "freedrive, or check hardware_compensates_gravity, payload and drives"
        )

    def explain_hopeless(self) -> str:
        """Why backing off has been given up."""
        said = f"softer gains did not stop an oscillation: {self.problem}; or something shakes it"
        if self._would_fall:
            return f"{said}. Gains that are softer still might not hold the arm against gravity"
        return said

    def watch(self, t: float) -> None:
        """Look at the sample that the inner loop has just answered."""
        inner, torques = self._inner, self._torques
        if inner.denied is not None and self._bounds.reverses(t, inner.denied):
            self._act(int(np.argmax(np.abs(inner.denied) / self._arm.effort_limit)), sway=False)
        torques.append(inner.correction)
        if len(torques) == self._window:
            self._judge(self._buzz(np.concatenate(torques).reshape(len(torques), -1), self._period))
            torques.clear()
        if not 0 <= t - self._glanced < GLANCE:
            self._glanced = t
            self._judge(self._swings(t, inner.state.error, inner.state.v_ref))

    def _why_too_soft(self) -> str:
        """Why the linear part of the law let an error grow."""
        arm = self._arm
        if arm.drives is None and not arm.armature.any():
            return likely_cause(arm, sway=True)
        if self._tips(self._rings, self._sways):
            return (
                "the linear gains are too soft to hold an undeclared load against gravity: check "
                "payload, and remove gains.slope, gains.horizon and gains.observer_bandwidth if set"
            )
        return (
            "the cause is not known: look for a push or a false reading, and check payload, "
            "drives and armature"
        )

    def _tips(self, rings: int, sways: int) -> bool:
        """Whether gravity could tip the arm over after so many steps."""
        if self._balance is None or self._gains.switching == "sign":
            return False
        return self._balance.tips(self._gains, (_RING_STEP**rings, _SWAY_STEP**sways))

    def _judge(self, found: Oscillation | None) -> None:
        if found:
            self._act(
                found.joint,
                sway=found.omega < self._sways_below[found.joint] / self._bounds.stretch,
            )

    def _act(self, joint: int, *, sway: bool) -> None:
        what = f"{self._arm.joints[joint]} {'swayed' if sway else 'rang'}"
        self.problem = self.problem or f"{what}; {likely_cause(self._arm, sway=sway)}"
        rings, sways = (self._rings, self._sways + 1) if sway else (self._rings + 1, self._sways)
        if rings > _RING_STEPS or sways > _SWAY_STEPS:
            self.hopeless = True
        elif self._tips(rings, sways):
            self.hopeless, self._would_fall = self._would_fall, True  # Once may be a mistake.
        else:
            self._rings, self._sways = rings, sways
        self._bounds.stretch = stretch = _RING_STEP**self._rings
        self._inner.slow_down(stretch, _SWAY_STEP**self._sways)
        self._buzz = Buzz(self._arm.effort_limit)
