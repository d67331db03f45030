"""The torque that acts on the arm from outside, whatever the controller does about it."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread_or
from hgsmc_ros.supervision.load import CarriedLoad

_EVERY, _MEMORY = 0.01, 0.05
"""The balance is drawn this often, and smoothed twice over this time, since joints vibrate, s."""
_BREAKAWAY = 1.3
_QUICK, _USUAL, _LEARNING = 0.02, 0.5, 0.2
"""A contact is smoothed over the first time. What has acted for the second is usual, and nothing
is until the third has passed, s."""
_CONTACT, _FRICTION_DOUBT, _INERTIA_DOUBT = 0.1, 0.5, 0.3
"""Shares of the effort limit, of the model's friction, and of the torque that accelerates."""
_RINGING, _DYING = 0.5, 0.15
"""A jolt in the command rings through the springs with this share, and dies in this time, s."""


class OutsideTorque:
    """What the change of the arm's momentum shows, beyond the motors, gravity and friction."""

    def __init__(self, arm: Arm, memory: float = _MEMORY) -> None:
        self._arm, self._memory = arm.copy(), memory
        self._t = self._commanded = math.nan
        self._v = self._impulse = self._command = np.zeros(arm.n)
        self._rough, self._smooth = np.zeros((2, 5, arm.n))
        self.torque, self.friction, self.sticking, self.speeding, self.drag = self._smooth
        """The estimate; the size of the friction that was taken out of it; how much of it a
        joint that is all but still may owe to friction; what accelerates the arm; and the
        friction with its sign. All in N m."""

    def see(self, t: float, q: Array, v: Array, command: Array, floats: Arm | None) -> bool:
        """Take a state and its answer. `floats` is the model whose gravity the hardware adds.

        Returns whether the estimate was brought up to date.
        """
        span, arm = t - self._t, self._arm
        self._impulse = self._impulse + (t - self._commanded) * self._command
        self._commanded, self._command = t, command
        if due := not 0 <= span < _EVERY:
            if _EVERY <= span < _MEMORY:
                mean = (v + self._v) / 2
                friction = arm.friction(mean)
                needed = arm.rigid_body_torque(q, mean, (v - self._v) / span) + arm.offset
                motors = self._impulse / span + (floats.gravity(q) if floats else 0)
                speeding = needed - arm.gravity(q) - arm.offset
                still = _BREAKAWAY * arm.friction.coulomb * (np.abs(mean) < 2 * arm.friction.speed)
                torque = needed + friction - motors
                self._take_in(np.array([torque, np.abs(friction), still, speeding, friction]), span)
            self._t, self._v, self._impulse = t, v, 0 * command
        return due

    def _take_in(self, found: Array, span: float) -> None:
        """Smooth in steps of the usual length. One long step would let a vibration through."""
        steps = int(span / _EVERY)
        share = min(span / steps / self._memory, 1.0)
        for _ in range(steps):
            self._rough += share * (found - self._rough)
            self._smooth += share * (self._rough - self._smooth)


class ContactWatch:
    """Notices an outside torque that comes quickly, or one that grows slowly to twice as much.

    The law's own estimate is kept slow to spare the loop, and needs a few tenths of a second.
    """

    def __init__(self, arm: Arm, threshold: PerJoint | None, *, floats: bool, t: float) -> None:
        self._arm, self._floats = arm, arm if floats else None
        self._threshold = spread_or(threshold, _CONTACT * arm.effort_limit, arm.n)
        self._outside, self._born, self._t = OutsideTorque(arm, _QUICK), t, t
        self._usual, self._ringing = np.zeros((2, arm.n)), np.zeros(arm.n)
        self._command: Array | None = None
        self.nearness = np.zeros(arm.n)
        """How near each joint is to a contact, which it is at 1."""

    def see(self, t: float, q: Array, v: Array, command: Array, load: CarriedLoad) -> str:
        """Take a state and its answer. Says what was touched, if anything was."""
        outside, arm = self._outside, self._arm
        if not outside.see(t, q, v, command, self._floats) or t <= self._t:
            return ""
        span, age, self._t = t - self._t, t - self._born, t
        jolt = command - (before := command if self._command is None else self._command)
        self._command = before + jolt * min(span / _MEMORY, 1.0)
        self._ringing = np.maximum(
            _RINGING * np.abs(jolt), self._ringing * math.exp(-span / _DYING)
        )
        sudden, friction_change = change = np.array([outside.torque, outside.drag]) - self._usual
        self._usual += change * min(span / min(age / 2, _USUAL), 1.0)
        if age < _LEARNING:
            return ""

        whole = outside.torque + load.torque(q)
        friction_doubt = np.maximum(_FRICTION_DOUBT * np.abs(friction_change), outside.sticking)
        quick_doubt = friction_doubt + self._ringing
        slow_doubt = _FRICTION_DOUBT * outside.friction + _INERTIA_DOUBT * np.abs(outside.speeding)
        self.nearness = np.maximum(
            np.abs(sudden) / (self._threshold + quick_doubt),
            np.abs(whole) / (2 * self._threshold + slow_doubt),
        )
        if self.nearness[i := int(self.nearness.argmax())] < 1:
            return ""
        return f"contact on {arm.joints[i]}, of about {max(abs(whole[i]), abs(sudden[i])):.2g} N m"
