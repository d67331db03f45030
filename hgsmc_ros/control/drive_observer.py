"""For real drives: filtering the error, and estimating the disturbance from s alone.

An elastic arm is no double integrator near its resonances, so nothing here predicts its motion.
Only the reference is carried across the delay.
"""

from functools import lru_cache, partial

import numpy as np

from hgsmc_ros.arrays import Array, Signals, Values, as_matrix
from hgsmc_ros.control.filters import fusion_share, low_pass_weights
from hgsmc_ros.control.inputs import INPUTS, Intake
from hgsmc_ros.control.joints import Joints
from hgsmc_ros.control.kalman import transition

_FORGOTTEN = 1e-18
"""Below this square, what is expected of s counts as zero."""


def equations(dt: float, share: float, lead: float, x: Signals) -> dict[str, Array]:
    """The error before its low-pass, and the reference `lead` seconds on.

    A reported velocity lags, and may be biased. Differenced positions do neither, but carry the
    encoder's steps and the jitter of the time stamps. So `x.track` follows the reported velocity
    and is pulled toward the positions, and its speed is the one that counts.
    """
    surprise = x.q - (x.track + dt * x.v)
    track = x.track + dt * x.v + share * surprise
    mean_speed, mean_v_ref = (track - x.track) / dt, x.v_ref - x.a_ref * dt / 2
    return {
        "track": track,
        "surprise": surprise,
        "errors": np.array([x.q - x.q_ref, mean_speed - mean_v_ref]),
        "ahead": transition(lead) @ np.array([x.q_ref, x.v_ref, x.a_ref]),
    }


@lru_cache(maxsize=4096)
def _step_matrix(dt: float, share: float, lead: float) -> Array:
    return as_matrix(partial(equations, dt, share, lead), track=1, **INPUTS)


class ErrorFilter:
    """The state as the reference plus a low-passed error. It has `Observer`'s attributes."""

    def __init__(self, joints: Joints, lead: float) -> None:
        self._lead, self._dt = lead, 0.0
        self._has_velocity, self._started = True, False
        self._given = given = Signals(joints.n, track=1, **INPUTS)
        self._found = found = Signals(joints.n, track=1, surprise=1, errors=2, ahead=3)
        self._intake = Intake(joints, given, given.track)
        self._errors, self._change, self._state = np.zeros((3, 2, joints.n))
        self._ahead = found.ahead[:2]
        self.q, self.v = self._state
        self.error, self.error_rate = self._errors
        _, self.v_ref, self.a_ref = found.ahead
        self.fresh = False
        """Whether the last measurement was taken as it was."""

    def restart(self) -> None:
        """Forget the past: the next measurement is taken as it is."""
        self._started = False

    def retime(self, dt: float) -> None:
        """Set the time since the last sample."""
        self._dt = dt
        self._matrix = _step_matrix(dt, fusion_share(dt) if self._has_velocity else 1.0, self._lead)

    def set_bandwidth(self, bandwidth: Array, spacing: float) -> None:
        """Set the low-pass, for samples that usually come `spacing` apart."""
        self._pull, self._keep = (np.array([x, x]) for x in low_pass_weights(bandwidth, spacing))

    def update(
        self, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> None:
        """Take in a measurement and the reference at the same instant."""
        given, found = self._given, self._found
        self._intake.take(q, v, q_ref, v_ref, a_ref)
        if v is None:  # It only tells motion from a jump, and starts the filter.
            given.v[...] = self.v if self._started else given.v_ref
        if (v is not None) != self._has_velocity:
            self._has_velocity = v is not None
            self.retime(self._dt)
        self._matrix.dot(given.array, found.array)
        self.fresh = not (self._started and self._intake.is_motion(found.surprise))
        if self.fresh:
            self._start()
        given.track[...] = found.track

        self._change *= self._keep
        self._change += self._pull * (found.errors - self._errors)
        self._errors += self._change
        np.add(self._ahead, self._errors, self._state)

    def _start(self) -> None:
        self._intake.check_finite()
        given = self._given
        given.track[...] = given.q - self._dt * given.v
        self._matrix.dot(given.array, self._found.array)
        self._errors[...], self._change[...] = self._found.errors, 0.0
        self._started = True


class DisturbanceObserver:
    """Estimates δ, the acceleration that the commands do not explain, from ``ṡ = a + δ``:

        δ̂' = ω² (s - ŝ)        ŝ' = a + δ̂ + (s - ŝ) / H

    Here a is the correction as an acceleration. While no bound is reached it is ``-s/H - δ̂``, so
    ŝ dies away and δ̂ is the integral of s. But δ̂ does not gather the s that a far start or a
    bound explains, and against a wall it settles at the torque that is resisted.
    """

    def __init__(self, n: int) -> None:
        self.disturbance = np.zeros(n)
        """δ̂, rad/s²."""
        self._expected: Array | None = None
        self._surprise = np.zeros(n)

    def restart(self, s: Array) -> None:
        """Start from no disturbance, expecting `s`."""
        self.disturbance[...], self._expected = 0.0, s

    def retime(self, dt: float, bandwidth: Array, decay: Array) -> None:
        """Set the time between samples, ω and 1/H."""
        self._dt, self._learning = dt, dt * bandwidth**2
        self.disturbance *= bandwidth > 0
        self._fading, self._calming = 1 - dt * decay, dt * bandwidth

    def learn(self, s: Array) -> Array:
        """How much δ̂ should change for a new s. The caller adds it."""
        self._surprise = s if self._expected is None else s - self._expected
        return self._learning * self._surprise

    def got_its_way(self) -> None:
        """Note that the correction was applied as wanted."""
        if self._expected is not None:
            expected = self._expected * self._fading
            self._expected = expected if expected.dot(expected) > _FORGOTTEN else None

    def fell_short(self, missing: Array) -> None:
        """Note that a bound took the acceleration `missing` from the correction."""
        # The law's damping is gone while it is bound, so the observer gets some of its own.
        change = self._calming * self._surprise - self._dt * missing
        self._expected = (
            change if self._expected is None else change + self._expected * self._fading
        )
