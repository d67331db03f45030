"""Noticing that a joint does not answer its torque: it is braked, or its reading is frozen.

A joint whose reading stands still may really be still, or may be running away unseen. The watch
keeps an account of how far it would have gone in the second case, and gives up before that is far.
hgsmc_ros2_control/core/response.hpp does the same for the plugin.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

_FLICKER, _FINEST = 2.5, 8e-5
"""An encoder at rest may flicker by so many steps. An undeclared step is at most this, rad."""
_AT_REST, _MOVING = 1e-4, 0.05
"""A reference slower than the first rests. A joint faster than the second does not stick, rad/s."""
_NEAR, _CALM, _STUCK = 0.01, 0.02, 0.1
"""An error under the first may be left, under the second the load is learnt, and up to the third
friction may have stopped the joint short, rad."""
_UNSEEN, _BRAKING = 0.3, 0.08
"""How far a joint may go unseen, rad, counting what it travels in the second time, s."""
_PATIENCE, _MEMORY, _SILENCE = 1.0, 1.0, 0.15
"""For how long a resting joint is pushed, its load is averaged, and a noise may pause, s."""
_ABRUPT = 0.08
"""A joint that halts between two looks, though its friction would need this long to stop it, is
blocked or its reading frozen, s."""
_NOISY = 10
"""So many changes of sign more than repeats show that a velocity is noisy."""
_RESTLESS, _HUSHED = 50, 6
"""A noise that has changed at so many looks in a row has ended once it repeats so often."""


class Joint(NamedTuple):
    """What is known of a joint beforehand."""

    effort_limit: float
    coulomb: float
    viscous: float
    encoder_step: float
    unit: float
    """1 for a joint that turns. For one that slides, the metres that count as a radian."""
    answer_time: float
    """After this long a change of torque must show in the reading, s."""


class Glance(NamedTuple):
    """One joint at one instant."""

    reading: float
    reported: float
    """The driver's velocity, or NaN."""
    error: float
    v_ref: float
    push: float
    """The torque beyond what the model asks for on the reference, N m."""
    estimate: float
    """The part of that which the observer holds."""
    friction: float
    """The part of it which is meant for Coulomb friction."""
    inertia: float
    at_bound: bool
    """Whether the correction uses the whole of its least gain."""
    learns: bool
    """Whether the joint has an observer, which could wind up."""


class Finding(Enum):
    """What to do about a joint."""

    NOTHING = auto()
    EASE = auto()
    """Take back what has built up, and leave its small error."""
    GIVE_UP = auto()


class VelocitySigns:
    """What the reported velocity says of a joint whose position stands still."""

    def __init__(self) -> None:
        self._last, self._changed_at = math.nan, -math.inf
        self._noisiness = self._repeats = self._changes = 0

    def see(self, t: float, v: float) -> None:
        """Take a reported velocity, which may be NaN."""
        if math.isnan(v):
            self._noisiness = 0
            return
        if v == self._last:
            self._repeats += 1
            return
        flipped = v * self._last < 0 and v != -self._last
        self._noisiness = min(max(self._noisiness + flipped - self._repeats, 0), 2 * _NOISY)
        self._changes = 0 if self._repeats else self._changes + 1
        self._last, self._changed_at, self._repeats = v, t, 0

    def is_alive(self, since: float) -> bool:
        """Whether it has changed after that time."""
        return self._changed_at > since

    @property
    def falters(self) -> bool:
        """Whether it used to be noisy at rest, and has begun to repeat itself."""
        return self._noisiness >= _NOISY and self._repeats > 1

    def has_fallen_silent(self, t: float) -> bool:
        """Whether it used to be noisy at rest, and now repeats itself."""
        hushed = self._changes >= _RESTLESS and self._repeats >= _HUSHED
        return self._noisiness >= _NOISY and (hushed or not self.is_alive(t - _SILENCE))


class Response:
    """Watches one joint. It *answers* whenever its reading changes by more than a flicker."""

    def __init__(self, joint: Joint) -> None:
        self._joint, self._signs = joint, VelocitySigns()
        self._friction = max(joint.coulomb, 0.005 * joint.effort_limit)
        self._step, self._last, self._changed_at = _FINEST, math.nan, -math.inf
        self.restart()

    @property
    def falters(self) -> bool:
        """Whether its noisy velocity has begun to repeat itself."""
        return self._signs.falters

    def restart(self) -> None:
        """Go on with a loop that has started afresh."""
        self._anchor = self._born = self._t = math.nan
        self.answered_at = math.nan
        self._average = self._level = self._heading = self._slid = self._claimed = 0.0
        self._speeds = 0.0, 0.0
        """Its speeds toward its last two answers."""
        self._pushed_at = math.inf
        self.usual_load = 0.0
        """What the loop has held on average while all was well, up to the last answer, N m."""
        self.load = self.estimate = 0.0
        """A torque that held the joint at its last answer, and the observer's part of it, N m."""
        self.drift = self.speed = 0.0
        """How far and how fast it has left its reference, should the reading be frozen."""
        self.slack = 0.0
        """The error that has been left since it was eased, rad."""
        self.stands = self.silent = False
        """Whether its velocity confirms that it stands, and whether that has frozen too."""
        self.keeps_on = False
        """Whether its velocity says that it has gone on moving."""

    def see(self, t: float, now: Glance) -> Finding:
        """Look at the joint. The error is as the loop has it, so without the `slack`."""
        rests = abs(now.v_ref) < _AT_REST
        held = now.estimate + (now.friction if rests else 0.0)
        push = now.push - (0.0 if rests else now.friction)
        if math.isnan(self._born):
            self._born, self._t, self._average = t, t, held
        dt, self._t = t - self._t, t
        if abs(now.error) < _CALM * self._joint.unit and t > self._born:
            share = dt / min((t - self._born) / 2, _MEMORY)
            self._average += (held - self._average) * min(share, 1.0)
        self._signs.see(t, now.reported)
        if not rests:
            self.slack = 0.0
        if now.reading != self._last:
            self._changed_at = t
        if self._answers(now.reading):
            self._note_answer(t, now, held, push, rests)
            return Finding.NOTHING

        self._claimed += 0.0 if math.isnan(now.reported) else now.reported * dt
        still_for, joint = t - self.answered_at, self._joint
        agrees = abs(self._claimed) < _CALM * joint.unit * (1 + still_for)
        self.keeps_on = 2 * abs(self._claimed) > self._speeds[0] * still_for > _MOVING * still_for
        self.stands = agrees and not self.keeps_on and self._signs.is_alive(t - joint.answer_time)
        self.silent = still_for > joint.answer_time and self._signs.has_fallen_silent(t)
        if self.stands and self._signs.is_alive(t - dt / 2):
            self.drift = self.speed = 0.0
        self._follow_unseen(dt, push - self._level, now, rests)
        return self._judge(t, now, push - self._level, rests)

    def _answers(self, reading: float) -> bool:
        change, self._last = abs(reading - self._last), reading
        if 0 < change < self._step:
            self._step = change
        flicker = _FLICKER * max(self._step, self._joint.encoder_step)
        return not abs(reading - self._anchor) <= flicker

    def _note_answer(self, t: float, now: Glance, held: float, push: float, rests: bool) -> None:
        way, heading = now.reading - self._anchor, math.copysign(1, now.v_ref)
        speed = way * heading / (t - self.answered_at) if t > self.answered_at else 0.0
        self._heading = heading if speed > _MOVING * self._joint.unit else 0.0
        self._speeds, self._slid = (self._speeds[1], speed), way if rests else 0.0
        self._anchor, self.answered_at, self._level = now.reading, t, push
        self._pushed_at = math.inf
        self._claimed = self.drift = self.speed = self.slack = 0.0
        self.stands = self.silent = self.keeps_on = False
        # The torque that has just moved a joint may do so again. Its average is further from that.
        room = self._joint.coulomb / 2
        self.load = min(max(self._average, held - room), held + room)
        if (self.load - held) * self._heading > 0:  # If in doubt, brake a joint that moves.
            self.load = held
        self.estimate, self.usual_load = now.estimate, self._average

    def _follow_unseen(self, dt: float, growth: float, now: Glance, rests: bool) -> None:
        """Move the joint as the `growth` of its torque would, if it were free."""
        momentum = now.inertia * self.speed + growth * dt
        turns_back = growth * self._slid < 0  # Then the friction has to change sides first.
        friction = self._friction * ((1.0 if rests else 0.5) + turns_back)
        left = max(abs(momentum) - friction * dt, 0.0)
        self.speed = math.copysign(left, momentum) / (now.inertia + self._joint.viscous * dt)
        self.drift += self.speed * dt

    def _judge(self, t: float, now: Glance, growth: float, rests: bool) -> Finding:
        joint, friction = self._joint, self._friction
        # Its last answer may have been cut short, so the one before tells its speed.
        speed = self._speeds[0]
        goes_on = not self.stands and 2 * abs(now.v_ref) > speed > _MOVING * joint.unit
        halted = t - self._changed_at > joint.answer_time
        if halted and goes_on and now.inertia * speed > friction * _ABRUPT:
            return Finding.GIVE_UP
        stopped_dead = not self.stands and now.v_ref * self._heading > _MOVING * joint.unit / 2
        if (now.at_bound and abs(growth) > 2.5 * friction) or (
            stopped_dead and growth * self._heading > 3 * friction
        ):
            self._pushed_at = min(self._pushed_at, t)
        else:
            self._pushed_at = math.inf
        if t - self._pushed_at > joint.answer_time:
            return Finding.GIVE_UP

        may_be_far = abs(self.drift + _BRAKING * self.speed) > _UNSEEN * joint.unit
        unsafe = may_be_far and not self.stands and t - self.answered_at > joint.answer_time
        error = abs(now.error + self.slack) / joint.unit
        if self.silent and abs(now.error) > _NEAR * joint.unit:
            return Finding.GIVE_UP
        if unsafe and (not rests or error > (_STUCK if now.learns else _NEAR)):
            return Finding.GIVE_UP
        if self.stands:  # Then the friction that the model expects may do its work.
            builds_up = abs(now.estimate - self.estimate) > friction
        else:
            builds_up = abs(growth) > friction / 10 and abs(now.error) > 0
        due = rests and error <= _NEAR and (self.silent or t - self.answered_at > _PATIENCE)
        if now.learns and (unsafe or (builds_up and due)):
            self.slack += now.error
            self._level, self.drift, self.speed = self.load, 0.0, 0.0
            return Finding.EASE
        return Finding.NOTHING
