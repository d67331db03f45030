"""What is watched for while a stage runs."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, within
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.pilot import FEWEST, GLIMPSE, RECENT, Pilot
from hgsmc_ros.commissioning.wiring import wrong_order, wrong_sign
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.contact import OutsideTorque
from hgsmc_ros.supervision.supervisor import HaltError, Step

_SETTLING = 1.0, 3.0
"""The time that an arm gets to come to rest at first, and the most that it gets on top, s."""
_CALM = 0.3
_STOPPING = 0.12
"""The safe command stops a joint within this many seconds of its travel."""
_SOFT = 2.5
"""Cautious gains may leave an error of this many tolerances, where there is room for it."""
_BLOCKED = 0.35
"""A joint that this share of its effort limit does not move is blocked."""
_RAMP = 0.15
"""The torque of a nudge grows by this share of the effort limit a second."""
_PUSH = 0.1
"""A torque of this share of the effort limit that nothing explains is a push."""
_UNMEASURED, _MEASURED = 1.2, 0.3
"""By how many times the model's friction the true one may differ from it."""
_SLIP = 1.0, 2.0
"""The speed of an error that stops the arm, in the envelope's speeds: until the wiring has been
checked, and afterwards, when a light joint may jump as its friction turns over."""
_SOME = 0.3
"""This share of a nudge is enough to show that the wrong thing moves."""


def check_velocities(pilot: Pilot) -> None:
    """A driver may have no velocities. One whose velocities are wrong needs mending first."""
    if (problem := pilot.velocity_check.problem) and "is zero" not in problem:
        raise HaltError(f"the units or signs are wrong: {problem.partition(', so ')[0]}")


class Settling:
    """The first moments: the arm must stay where it is, under about the torque that is expected."""

    def __init__(self, pilot: Pilot, envelope: Envelope) -> None:
        self._pilot, self._envelope = pilot, envelope
        self._calm = Calm(envelope, _SETTLING[0])

    def __call__(self, t: float, step: Step) -> bool:
        pilot, envelope = self._pilot, self._envelope
        check_velocities(pilot)
        strays = np.maximum(
            np.abs(step.error) / envelope.tolerance, np.abs(step.v) / envelope.speed
        )
        if strays.max() < 1 and not self._calm(t, step):
            return False
        recent = pilot.recording.last_stage().between(t - RECENT, math.inf)
        if t < GLIMPSE or len(recent.t) < FEWEST:
            return False
        assert pilot.diagnosis
        fault = pilot.diagnosis.fault(recent, moved=bool(strays.max() >= 1))
        if strays.max() >= 1 and not fault.cause:
            fault = fault._replace(
                cause=f"{pilot.arm.joints[strays.argmax()]} moved by itself. Check the payload, "
                "the units, signs and order of the joints, and hardware_compensates_gravity"
            )
        if fault.cause:
            pilot.halt(fault)
        return True


class Calm:
    """Waits until the joints have all but stopped, so that what moves next was moved by us."""

    def __init__(self, envelope: Envelope, after: float) -> None:
        self._slack, self._after, self._since = envelope.nudge / 8, after, 0.0
        self._q = np.full_like(self._slack, math.nan)

    def __call__(self, t: float, step: Step) -> bool:
        if not within(step.q - self._q, self._slack):
            self._q, self._since = step.q, t
        return t > min(max(self._since + _CALM, self._after), self._after + _SETTLING[1])


class Nudge:
    """Raises the torque on one joint until something moves, and checks what that was."""

    def __init__(self, pilot: Pilot, envelope: Envelope, joint: int, direction: float) -> None:
        assert pilot.step
        self._pilot, self._joint, self._direction = pilot, joint, direction
        self._before = pilot.step
        self._enough = envelope.nudge
        self._slight = np.maximum(pilot.arm.friction.coulomb, 0.01 * pilot.arm.effort_limit) / 4
        along = direction * np.eye(pilot.arm.n)[joint]
        self._ramp = _RAMP * pilot.arm.effort_limit * along
        self.offset = 3 * self._enough * along
        """Where the reference should go meanwhile, since a stiff loop would cancel the torque."""

    def torque(self, t: float) -> Array:
        """What is added to the law's."""
        return t * self._ramp

    def __call__(self, t: float, step: Step) -> bool:
        pilot, joint, names = self._pilot, self._joint, self._pilot.arm.joints
        check_velocities(pilot)
        before, limit = self._before, pilot.arm.effort_limit[joint]
        moved = (step.q - before.q) / self._enough
        own = moved[joint] * self._direction
        # A joint that had stuck beside its reference may slip back to it at any time.
        away = np.minimum(np.abs(moved), (np.abs(step.error) - np.abs(before.error)) / self._enough)
        # And the law may have passed a share of the push on to it.
        asked = (step.torque - before.torque) * np.sign(moved)
        away *= (asked < self._slight) | (np.arange(len(away)) == joint)
        other = int(away.argmax())
        added = (step.torque[joint] - before.torque[joint]) * self._direction
        backward = own < -_SOME and added > 0
        # The other joint's feedback soon drives this one, so it need not stay quite still.
        if other != joint and away[other] > max(_SOME, (2 if backward else 8) * abs(own)):
            cause = f"{wrong_order(names[joint], names[other])}, unless something pushed that"
            pilot.freeze(cause, [joint, other], before.torque)
        if backward:
            pilot.freeze(wrong_sign(names[joint]), [joint], before.torque)
        if own < 1 and (added > _BLOCKED * limit or t > _BLOCKED / _RAMP):
            cause = (
                f"{names[joint]} does not move under a further {added:.3g} N m: is it braked or "
                "blocked, are the commands in N m, and is effort_limit what the motor gives?"
            )
            pilot.freeze(cause, [joint], before.torque)
        return bool(own >= 1)


class Guard:
    """Stops the arm if it strays from its path or toward the fence, or if something pushes it."""

    def __init__(self, pilot: Pilot, envelope: Envelope, start: Array) -> None:
        self._pilot, self._tolerance = pilot, envelope.tolerance
        low, high = envelope.fence(start)
        self._middle, self._room = (low + high) / 2, (high - low) / 2
        self._speed, self._doubt = envelope.speed, _UNMEASURED
        self._outside = OutsideTorque(pilot.arm)
        self.overlook_pushes()
        self._floats = pilot.arm if pilot.settings.loop.hardware_compensates_gravity else None

    def overlook_pushes(self) -> None:
        """Until `expect`: joints that ring, or a load that is not known yet, look like one."""
        self._allowed = np.full(self._pilot.arm.n, math.inf)

    def expect(self, measured: Arm | None) -> None:
        """Look for pushes from now on: by a `measured` model, or beside what now loads the arm."""
        self._allowed = _PUSH * self._pilot.arm.effort_limit
        if measured:
            self._outside, self._doubt = OutsideTorque(measured), _MEASURED
        else:
            self._allowed += np.abs(self._outside.torque)

    def strays(self, step: Step) -> bool:
        """Whether an error is beyond the tolerance."""
        return not within(step.error, self._tolerance)

    def __call__(self, step: Step) -> None:
        """Raise HaltError unless all is well."""
        self.check_for_push(step)
        heading, slip = step.q + _STOPPING * step.v - self._middle, step.v - step.reference[1]
        fastest = _SLIP[self._pilot.diagnosis is None] * self._speed
        bounds = (heading, self._room), (step.error, _SOFT * self._tolerance), (slip, fastest)
        if not all(within(*pair) for pair in bounds):
            i = int(np.max([np.abs(x) / most for x, most in bounds], axis=0).argmax())
            raise HaltError(
                f"{self._pilot.arm.joints[i]} strayed from its path: something pushed or blocked "
                "it, or its load is far from the model's"
            )

    def check_for_push(self, step: Step) -> None:
        """Raise HaltError if more acts on the arm than the model's errors can explain."""
        pilot, outside = self._pilot, self._outside
        check_velocities(pilot)
        if outside.see(pilot.step_time, step.q, step.v, step.torque, self._floats):
            allowed = self._allowed + self._doubt * outside.friction + outside.sticking
            if not within(outside.torque, allowed):
                i = int(np.argmax(np.abs(outside.torque) / allowed))
                raise HaltError(
                    f"something pushed or blocked {pilot.arm.joints[i]}, with "
                    f"{abs(outside.torque[i]):.2g} N m or more"
                )
