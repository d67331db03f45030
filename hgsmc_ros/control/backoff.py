"""Softening a loop that oscillates, and saying what is likely to be wrong."""

import math

import numpy as np

from hgsmc_ros.arrays import Array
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
    fault = "more inertia" if sway else "less inertia, softer joints or more delay"
    further = "armature and payload" if sway else "armature, encoder_side and delay"
    kind = arm.drives.kind
    return f"most likely the arm has {fault} than declared: check drives ({kind}), {further}"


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
    """

    def __init__(self, arm: Arm, gains: Gains, period: float, inner: InnerLoop) -> None:
        self._arm, self._period, self._inner = arm, period, inner
        self._sways_below = sways_below(gains, arm.n)
        longest = float(spread(gains.horizon, arm.n).max())
        self._bounds = RingingGuard(spread(gains.k0, arm.n), 6 * longest)
        self._buzz, self._swings = Buzz(arm.effort_limit), Swings(arm.n)
        self._window = window_length(period)
        self._torques: list[Array] = []
        self._glanced = -math.inf
        self._rings = self._sways = 0
        self.problem = ""
        """What was seen first and its likely cause, if anything was."""
        self.hopeless = False
        """Whether it went on after the last step."""

    @property
    def factor(self) -> float:
        """By how much the observer's bandwidth is lower."""
        return _RING_STEP**self._rings * _SWAY_STEP**self._sways

    @property
    def suspicious(self) -> bool:
        """Whether the loop has oscillated, or has begun to, perhaps not for long enough to act."""
        return bool(self.problem) or self._swings.under_way >= 2

    def explain_runaway(self, joint: int) -> str:
        """The likely cause of a joint's running away just now."""
        if self.problem:
            return f"before that, {self.problem}"
        inner = self._inner
        if inner.saturated and not self.suspicious:
            return (
                "the torque was at its limit: check effort_limit, torque_slope_limit and the load"
            )
        if abs(inner.correction[joint]) < 0.9 * inner.law.least[joint]:
            return f"the gain was not used up, so {likely_cause(self._arm, sway=True)}"
        if self.suspicious:
            return f"it had begun to swing; {likely_cause(self._arm, sway=False)}"
        return (
            "its whole gain did not hold it: look for a collision, a protective stop or "
            "freedrive, or check hardware_compensates_gravity, payload and drives"
        )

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

    def _judge(self, found: Oscillation | None) -> None:
        if found:
            self._act(
                found.joint,
                sway=found.omega < self._sways_below[found.joint] / self._bounds.stretch,
            )

    def _act(self, joint: int, *, sway: bool) -> None:
        if sway and self._sways < _SWAY_STEPS:
            self._sways += 1
        elif not sway and self._rings < _RING_STEPS:
            self._rings += 1
        else:
            self.hopeless = True
        self._bounds.stretch = stretch = _RING_STEP**self._rings
        self._inner.slow_down(stretch, _SWAY_STEP**self._sways)
        self._buzz = Buzz(self._arm.effort_limit)
        what = f"{self._arm.joints[joint]} {'swayed' if sway else 'rang'}"
        self.problem = self.problem or f"{what}; {likely_cause(self._arm, sway=sway)}"
