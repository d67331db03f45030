"""The safety state machine: the one place that decides which torque goes out."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Motion, clip, within
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.tuning import safe_acceleration, safe_speed
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.director import Director
from hgsmc_ros.motion.goal import Goal
from hgsmc_ros.motion.references import ReferenceSettings
from hgsmc_ros.motion.setpoint import Setpoint
from hgsmc_ros.parameters.section import spread_or
from hgsmc_ros.supervision.holding import Holding
from hgsmc_ros.supervision.route import Route
from hgsmc_ros.supervision.safe_command import SafeCommand
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.velocity_check import VelocityCheck

_SLIPPING = 0.2
"""A joint slower than this is held at once. A braking ramp would cancel its friction, rad/s."""


class Mode(Enum):
    """What the supervisor is doing. In every mode but TRACKING the safe command goes out."""

    INACTIVE = "inactive"
    WAITING = "waiting for joint states"
    UNHEARD = "waiting for a listener to its commands"
    STANDBY = "standing by until the receiving controller is active"
    TRACKING = "tracking"
    FAULT = "fault"


class Step(NamedTuple):
    """One state that the law answered."""

    q: Array
    v: Array
    reference: Motion
    error: Array
    torque: Array


class Supervisor:
    """Runs the controller on its reference, and falls back to the safe command.

    INACTIVE → WAITING on `activate`; WAITING → TRACKING on a state, holding where the arm is;
    TRACKING → WAITING on a gap. A runaway, a lasting oscillation or an exception leads to FAULT,
    which only `reset` leaves. Nothing is commanded before the law has run once. Any thread may
    call any method.
    """

    def __init__(self, settings: ControllerSettings, arm: Arm | None = None) -> None:
        self.arm = arm = arm or Arm(settings.arm)
        settings.check_sizes(arm.joints)
        settings.reference.check_range(arm)
        if settings.safety.state_timeout < 2 * settings.loop.period:
            raise ParameterError("safety.state_timeout", "must be at least two periods")
        self.controller = Controller.from_settings(arm, settings.loop, settings.gains)
        self.settings = replace(settings, gains=self.controller.gains)
        """The settings in force, derived gains included."""
        self.safe = SafeCommand(arm, settings.loop)
        self._holding = Holding(self.controller, self.safe.load)
        self.velocity_check = VelocityCheck(arm)
        self.route = Route()

        safety = settings.safety
        braking = spread_or(safety.deceleration, safe_acceleration(arm), arm.n)
        self.gentle = Gentle(safe_speed(arm), braking)
        self._max_error = safety.runaway_error(arm)
        self._allowed_error, self._started = self._max_error, -np.inf
        self._opening = settings.reference
        self._director: Director | None = None
        self._lock = threading.RLock()
        self._active, self._heard, self._obeyed = False, True, True

        self.has_commanded = False
        self.lost = False
        """Whether the states have stopped coming."""
        self.fault = ""
        """The latched fault, if any."""
        self.step: Step | None = None
        """The last step, while tracking."""

    @property
    def mode(self) -> Mode:
        """The present mode."""
        if self.fault:
            return Mode.FAULT
        if not self._active:
            return Mode.INACTIVE
        if not self._heard:
            return Mode.UNHEARD
        if not self._obeyed:
            return Mode.STANDBY
        return Mode.TRACKING if self._director else Mode.WAITING

    @property
    def blocked(self) -> bool:
        """Whether the arm has not moved since the whole gain failed to move it."""
        return self._holding.blocked

    @property
    def goal(self) -> Goal | None:
        """The goal that the arm is following."""
        director = self._director
        return director.goal if director else None

    @contextmanager
    def directing(self) -> Iterator[Director | None]:
        """The director, if the arm is tracking. No other thread changes anything meanwhile."""
        with self._lock:
            yield self._director

    def excitation(self, t: float) -> Array | None:
        """A torque to add to the model's at time `t`."""
        return None

    def answer(self, t: float, q: Array, v: Array | None) -> Array | None:
        """The command for a finite state at time `t`; None if it is not yet ours to command."""
        with self._lock:
            self.lost = False
            trusted, v = not self.velocity_check.problem, self.velocity_check(t, q, v)
            if trusted and self.velocity_check.problem:  # The estimates came from bad numbers.
                self.controller.reset(self.safe.load.torque(q))
            self.safe.see(t, q, v)
            if not (self._heard and self._obeyed):
                self.safe.let_go()
            if self._active and self._heard and not self.fault:
                self.has_commanded = True
                try:
                    if self._obeyed:
                        return self._track(t, q, v)
                except HaltError as error:
                    self.latch(str(error))
                except Exception as error:  # Whatever it was, the arm still needs a torque.
                    self.latch(f"internal error: {type(error).__name__}: {error}")
            torque = self.safe_torque(damped=self._obeyed)
            return None if torque is None else self.route.applied(torque)

    def safe_torque(self, *, damped: bool) -> Array | None:
        """The safe command for the last state, or a step toward it under a slope limit."""
        with self._lock:
            if not self.has_commanded:
                return None
            limits = self.controller.limits
            torque = clip(self.safe.torque(damped=damped), *limits.interval())
            limits.remember(torque)
            return torque

    def activate(self) -> None:
        """Engage on the next state."""
        self._active = True

    def deactivate(self, reason: str) -> None:
        """Stop tracking until `activate`."""
        with self._lock:
            self._active = False
            self.disengage(reason)

    def latch(self, fault: str) -> None:
        """Stop tracking until `reset`."""
        with self._lock:
            self.fault = self.fault or fault
            self.disengage(fault)

    def reset(self) -> str:
        """Clear a latched fault, and return it."""
        with self._lock:
            fault, self.fault = self.fault, ""
            return fault

    def disengage(self, reason: str) -> None:
        """End every goal. If active, the next state is held as the new pose."""
        with self._lock:
            if self._director:
                self._director.interrupt(reason)
            self._director = self.step = None

    def lose_track(self, reason: str) -> None:
        """Disengage because nothing is known of the time up to the next state."""
        with self._lock:
            self.lost = True
            self.disengage(reason)
            self.safe.restart()
            self.velocity_check.restart()

    def set_heard(self, heard: bool) -> None:
        """Say whether commands reach anybody. While they do not, the law would only wind up."""
        with self._lock:
            self._heard = heard
            if not heard:
                self.disengage("nobody listens to the commands")

    def set_obeyed(self, obeyed: bool) -> None:
        """Say whether commands take effect.

        While they do not, the undamped safe command goes out all the same, so that the arm has a
        torque from the first cycle in which they do.
        """
        with self._lock:
            self._obeyed = obeyed
            if not obeyed:
                self.disengage("the receiving controller is not active")

    def retune(self, gains: Gains) -> None:
        """Change the gains while running, or raise InputError and change nothing."""
        # A trial run does the checking and the slow solving, outside the lock.
        self.route.check(Controller.from_settings(self.arm, self.settings.loop, gains))
        with self._lock:
            self.controller.retune(gains)
            self.settings = replace(self.settings, gains=self.controller.gains)

    def follow(self, goal: Goal) -> None:
        """Start a goal, or raise InputError if the arm is not tracking."""
        with self._lock:
            self._engaged().follow(goal)

    def chase(self, setpoint: Setpoint) -> None:
        """Go after a streamed setpoint, or raise InputError if the arm is not tracking."""
        with self._lock:
            self._engaged().chase(setpoint, self.settings.node.setpoint_timeout)

    def cancel(self, goal: Goal) -> None:
        """End a goal and brake."""
        with self._lock:
            if self._director:
                self._director.cancel(goal)

    def stop(self) -> None:
        """End every goal, brake and hold."""
        with self._lock:
            if self._director:
                self._director.stop()

    def check_tracking(self) -> None:
        """Raise InputError, with the reason, unless motions are accepted now."""
        self._engaged()

    def _engaged(self) -> Director:
        if self._director is None:
            state = f"latched: {self.fault}" if self.fault else self.mode.value
            raise InputError(f"the controller is {state}")
        return self._director

    def _track(self, t: float, q: Array, v: Array | None) -> Array:
        director = self._director or self._engage(t, q)
        reference = self.route.reference(director, t)
        error = self.arm.difference(q, reference[0])
        if t >= self._started:
            self._watch_for_runaway(error)
        torque = self.route.torque(self.controller, t, q, v, reference)
        if not within(torque, self.arm.effort_limit):
            raise ArithmeticError(f"the law gave the torque {torque.tolist()}")
        if (guard := self.controller.guard).hopeless:
            guard.hopeless = False  # After a reset it gets another try, on the softest gains.
            raise HaltError(
                f"softer gains did not stop an oscillation: {guard.problem}; or something shakes it"
            )
        velocity = self.controller.velocity
        director.judge(q, velocity, reference, t)
        self.step = Step(q, velocity if v is None else v, reference, error, torque)
        if self._holding.is_blocked(t, q, reference[1], error):
            self._on_blocked()
        return torque

    def _on_blocked(self) -> None:
        self.disengage("no joint responds to its torque: are the brakes on?")

    def _engage(self, t: float, q: Array) -> Director:
        """Take over from wherever the arm is. The configured reference applies only once."""
        opening, self._opening = self._opening, ReferenceSettings()
        top, v = self.arm.velocity_limit, self.safe.velocity
        t, pose, moving = self.route.start(t, q, clip(v, -top, top) * (np.abs(v) > _SLIPPING))
        reference = opening.build(t, pose, moving, self.gentle.acceleration)
        self.controller.reset(self.safe.load.torque(q))
        self._allowed_error, self._started = np.full(self.arm.n, np.inf), t
        self._director = Director(self.arm, self.gentle, reference, t)
        return self._director

    def _watch_for_runaway(self, error: Array) -> None:
        """An error may start large, but not grow by `max_error` over the least it has been."""
        if not within(error, self._allowed_error):
            joint = int(np.argmax(np.abs(error) - self._allowed_error))
            raise HaltError(
                f"runaway: {self.arm.joints[joint]} is {abs(error[joint]):.3g} from its reference; "
                f"{self.controller.guard.explain_runaway(joint)}"
            )
        self._allowed_error = np.minimum(self._allowed_error, np.abs(error) + self._max_error)


class HaltError(Exception):
    """Tracking must stop: the arm runs away, for example, or will not stop oscillating."""
