"""The torque to send when the law must not be trusted."""

import math
from collections.abc import Callable

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.control.design.gravity import steepest_tipping
from hgsmc_ros.control.filters import low_pass_weights
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import GAIN_SHARE
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.load import CarriedLoad

STOPPING_TIME = 0.08
"""T, s. It is longer on a loop whose period and delay add up to more than a sixth of that."""
CUTOFF, DAMPING_RATIO = 3.6, 0.7
"""Of the low-pass; the first in units of 1/T."""
FILTER_LAG = 2 * DAMPING_RATIO / CUTOFF
"""Its delay, in units of T."""
_STOPPED = 1e-3
"""The arm is held once the damping should have slowed it to this, rad/s."""
SLIP = 0.2
"""An arm that is pushed further than this takes its held pose along, rad."""
_QUICK, _NOISE = 2.0, 0.02
"""A swing counts if it ends within this many T, and is faster than this, rad/s."""


def stopping_time(period: float, delay: float) -> float:
    """T for a loop, s."""
    return max(STOPPING_TIME, 6 * (period + delay))


def spring_rate(time: float, tipping: float) -> float:
    """Λ for the stopping `time`, on an arm with this `steepest_tipping`, 1/s.

    The spring is critically damped if that leaves it twice as stiff as gravity's gradient. It may
    be up to twice as stiff again.
    """
    return min(max(1 / (4 * time), 2 * tipping * time), 1 / (2 * time))


class SafeCommand:
    """Gravity torque, or zero where the hardware adds it, plus the carried `load`.

    While states arrive it also brakes the arm, and then holds it softly:

        -M F (v + Λ (q - held)) / T

    It must work when the law has failed, and that is often because the model is wrong. So it uses
    none of the law's gains, and of `drives` only the rotors. F is a low-pass below the resonances
    of elastic joints. An arm that is heavier than M is only stopped more slowly. One that is far
    lighter would swing, and a joint whose swings grow has its share of M cut until they stop.
    """

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self._arm = arm.copy()
        self._floats = loop.hardware_compensates_gravity
        self._cap = 2 * GAIN_SHARE * arm.effort_limit
        self._tipping = steepest_tipping(arm)
        self._delay, self._interval = loop.delay, loop.period
        self._t, self._q = -math.inf, np.zeros(arm.n)
        self.load = CarriedLoad(self._arm)
        self._brake: _Brake | None = None
        self._unanswered = 0
        self.velocity = np.zeros(arm.n)
        """As last measured, or differenced from positions, rad/s."""
        self.rewire: Callable[[Array, Array], Array] | None = None
        """Changes the command for a pose, on an arm that was found to be wired wrongly."""

    def restart(self) -> None:
        """After a gap of unknown length, take no velocity from the last position."""
        self._t, self._brake = -math.inf, None

    def remodel(self, arm: Arm) -> None:
        """Go on with the model of `arm`, which differs only in its masses."""
        self._arm = arm.copy()
        self.load.remodel(self._arm, floats=bool(self._floats))

    def let_go(self) -> None:
        """Forget the held pose, since somebody else may move the arm."""
        self._brake = None

    def see(self, t: float, q: Array, v: Array | None) -> None:
        """Note a state. This is cheap, so call it for every one."""
        dt = t - self._t
        if 0 < dt < 0.5:
            self._interval = dt
            if v is None:
                share = min(dt / 0.0025, 1.0)
                top = self._arm.velocity_limit  # An encoder's glitch is no motion.
                v = self.velocity + share * (clip((q - self._q) / dt, -top, top) - self.velocity)
        self._t, self._q, self.velocity = t, q, np.zeros_like(q) if v is None else v
        self._unanswered += 1

    def torque(self, *, damped: bool) -> Array:
        """The command for the last state seen. One that may stay applied must not be `damped`."""
        arm = self._arm
        mass, _, gravity = arm.terms(self._q, self.velocity)
        load = self.load.torque(self._q)
        torque = gravity + arm.offset + load
        if damped:
            if self._brake is None or self._unanswered > 1:  # The law has had the arm meanwhile.
                self._brake, self._unanswered = _Brake(self._q, self.velocity, self._tipping), 1
            if self._unanswered:
                self._brake.step(self._q, self.velocity, self._interval, self._delay)
                self.load.trust *= self._brake.doubt(load)
            self._unanswered = 0
            pull = self._brake.torque(mass)
            # Scaling the whole vector keeps it dissipative; clipping joint by joint would not.
            torque -= pull / max(float(np.max(np.abs(pull) / self._cap)), 1.0)
        limit = arm.effort_limit
        command = clip(torque, -limit, limit) - (gravity if self._floats else 0)
        return clip(self.rewire(command, self._q) if self.rewire else command, -limit, limit)


class _Brake:
    """One stop, from the moment when the safe command takes over."""

    def __init__(self, q: Array, v: Array, tipping: float) -> None:
        self._tipping = tipping
        self._held, self._age, self._first_speed = q, 0.0, np.abs(v)
        self._hold_after = math.log(max(float(self._first_speed.max()) / _STOPPED, 1.0))
        self._stopping_time = self._dt = math.nan
        self._speed, self._change = v.copy(), np.zeros_like(v)
        self._root_share = np.ones_like(v)
        self._heading, self._since_turn = np.where(v < 0, -1.0, 1.0), np.zeros_like(v)
        self._swings = np.array([np.abs(v), *np.full((2, len(v)), np.inf)])
        """The top speed of this swing and of the two before it."""

    def step(self, q: Array, v: Array, dt: float, delay: float) -> None:
        self._dt = dt if math.isnan(self._dt) else self._dt + (dt - self._dt) / 8
        self._stopping_time = time = stopping_time(self._dt, delay)
        self._age += dt
        self._held = (
            q if self._age < self._hold_after * time else clip(self._held, q - SLIP, q + SLIP)
        )
        pull, keep = low_pass_weights(np.array(CUTOFF / time), self._dt, DAMPING_RATIO)
        wanted = v + (q - self._held) * spring_rate(time, self._tipping)
        self._change = keep * self._change + pull * (wanted - self._speed)
        self._speed = self._speed + self._change
        self._soften(dt)

    def doubt(self, load: Array) -> Array:
        """What to keep of a load. One that drives its joint is gone, or was a push."""
        usual = 2 * self._first_speed * math.exp(-self._age / self._stopping_time) + 2 * _NOISE
        return np.where(self._speed * np.sign(load) > usual, 1 - self._dt / self._stopping_time, 1)

    def torque(self, mass: Array) -> Array:
        root = self._root_share  # On both sides of M, which then stays positive definite.
        return root * mass.dot(root * self._speed) / self._stopping_time

    def _soften(self, dt: float) -> None:
        """Quarter the share of a joint whose quick swing grows to the size of its last but one."""
        size = np.abs(self._speed)
        turned = self._speed * self._heading < 0
        self._heading = np.where(turned, -self._heading, self._heading)
        self._swings = np.where(turned, [0 * size, *self._swings[:-1]], self._swings)
        self._since_turn = (self._since_turn + dt) * ~turned
        self._swings[0] = np.maximum(self._swings[0], size)
        self._swings[1:, self._since_turn > _QUICK * self._stopping_time] = np.inf
        grown = (size > self._swings[2]) & (self._swings[1:].min(axis=0) > _NOISE)
        self._root_share = np.maximum(self._root_share / (1 + grown), 1 / 32)
        self._swings[2, grown] = np.inf
