"""The safety state machine: the one place that decides which torque goes out."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Mask, Motion, any_true, clip, within
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.director import Director
from hgsmc_ros.motion.goal import Goal
from hgsmc_ros.motion.opening import Opening
from hgsmc_ros.motion.references import ReferenceSettings
from hgsmc_ros.motion.setpoint import Setpoint
from hgsmc_ros.supervision.clock import StateClock
from hgsmc_ros.supervision.contact import ContactWatch
from hgsmc_ros.supervision.floating import Floating
from hgsmc_ros.supervision.holding import Holding
from hgsmc_ros.supervision.load import Load
from hgsmc_ros.supervision.notice import Notice
from hgsmc_ros.supervision.obedience import Verdict
from hgsmc_ros.supervision.route import Route
from hgsmc_ros.supervision.safe_command import SafeCommand
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.state_check import State, StateCheck
from hgsmc_ros.supervision.troubles import News, Trouble

_SLIPPING = 0.2
"""A joint slower than this is held at once. A braking ramp would cancel its friction, rad/s."""


class Mode(Enum):
    """What the supervisor is doing. Unless it tracks or floats, the safe command goes out."""

    INACTIVE = "inactive"
    WAITING = "waiting for joint states"
    UNHEARD = "waiting for a listener to its commands"
    STANDBY = "standing by until the receiving controller is active"
    TRACKING = "tracking"
    GUIDING = "floating for hand guiding"
    YIELDING = "yielding"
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
    TRACKING → WAITING on a gap, or on any `Trouble`. A runaway, a lasting oscillation, a frozen
    reading or an exception leads to FAULT, and a contact to YIELDING, which only `reset` leaves.
    `guide` enters and leaves GUIDING.
    Nothing is commanded before the law has run once. Any thread may call any method.
    """

    def __init__(self, settings: ControllerSettings, arm: Arm | None = None) -> None:
        self.arm = arm = arm or Arm(settings.arm)
        settings.check_sizes(arm.joints)
        self._opening = settings.opening(arm)
        if settings.safety.state_timeout < 2 * settings.loop.period:
            raise ParameterError("safety.state_timeout", "must be at least two periods")
        self.controller = Controller.from_settings(arm, settings.loop, settings.gains)
        self.settings = replace(settings, gains=self.controller.gains)
        """The settings in force, derived gains included."""
        self.safe = SafeCommand(arm, settings.loop)
        self._holding = Holding(self.controller, self.safe.load, settings.safety.max_displacement)
        self._checks = StateCheck(arm, settings.loop)
        self.velocity_check = self._checks.velocities
        self.route = Route()

        self.gentle = settings.safety.gentle(arm)
        self._max_error = settings.safety.runaway_error(arm)
        self._allowed_error, self._started = self._max_error, -np.inf
        self._director: Director | None = None
        self._touch: ContactWatch | None = None
        self._guided = False
        self._lock = threading.RLock()
        self._active, self._heard, self._obeyed = False, True, True

        self.has_commanded = False
        self.lost = False
        """Whether the states have stopped coming."""
        self.fault = ""
        """The latched fault, if any."""
        self.contact = ""
        """The latched contact, if any."""
        self.floating: Floating | None = None
        """What commands the arm while it is guided or yields."""
        self.step: Step | None = None
        """The last step, while tracking."""
        self.state: State | None = None
        """The last state, as it was believed."""
        self.notice = Notice()
        """Why a motion was lately given up."""
        self.blind = False
        """Whether some joint's readings are not believed. The law waits meanwhile."""
        self.silent: Mask = np.zeros(arm.n, bool)
        """The joints whose readings have stopped changing, though their velocity was noisy."""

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
        if self.floating:
            return Mode.YIELDING if self.contact else Mode.GUIDING
        return Mode.TRACKING if self._director else Mode.WAITING

    @property
    def floats(self) -> bool:
        """Whether the arm is to float, and not to track."""
        return self._guided or bool(self.contact)

    @property
    def blocked(self) -> bool:
        """Whether the arm has not moved since its torque failed to move it."""
        return self.notice.is_about_stuck_joints

    @property
    def overloaded_for(self) -> Array:
        """For how long each joint's disturbance has exceeded its gain, s."""
        return self._holding.overloaded_for

    @property
    def watches_obedience(self) -> bool:
        """Whether a joint that does not answer its torque, or is displaced, ends the motion."""
        return True

    @property
    def lead(self) -> float:
        """How far ahead the reference is planned on the plugin route, s."""
        return self.settings.node.stream_lead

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
        return self.controller.fading(t)

    def answer(self, t: float, q: Array, v: Array | None) -> Array | None:
        """The command for a reading at time `t`, which need not be finite or true.

        None if it is not yet ours to command, or some joint has never been read.
        """
        with self._lock:
            if (state := self._believe(t, q, v)) is None:
                return None
            self.state, self.lost = state, False
            self.safe.see(t, *state)
            if self.notice.text and not self.blind:
                self.notice.age(t, state.q)
            if not (self._heard and self._obeyed):
                self.safe.let_go()
            if self._active and self._heard and not self.fault:
                self.has_commanded = True
                try:
                    if self._obeyed and not self.blind:
                        torque = (self._float if self.floats else self._track)(t, *state)
                        self._watch_obedience(t, v)
                        return torque
                except HaltError as error:
                    self.latch(str(error))
                except Exception as error:  # Whatever it was, the arm still needs a torque.
                    self.latch(f"internal error: {type(error).__name__}: {error}")
            safe = self.safe_torque(damped=self._obeyed)
            return None if safe is None else self.route.applied(safe)

    def give_up(self, news: News, q: Array, jump: Array) -> None:
        """End the motion over a trouble, after which the arm is in pose `q`.

        The readings have got there by a `jump`. The next state that can be believed is held.
        """
        with self._lock:
            text = news.describe(self.arm.joints)
            stayed = news.trouble in (Trouble.JUMPED, Trouble.RETRIED)
            if stayed and not self.settings.loop.hardware_compensates_gravity:
                before, gravity = q - jump, self.arm.gravity
                load = self.safe.load.torque(before) + gravity(before) - gravity(q)
                self.safe.load.adopt(Load(q, load))
            if any_true(jump != 0):
                self.safe.restart()
            if news.trouble is Trouble.FROZEN:
                self.latch(text)
            elif news.trouble is Trouble.BLOCKED:
                self.notice.post(text, (news.joints, q))
            elif news.trouble not in (Trouble.READABLE, Trouble.RETRIED):
                self.notice.post(text)
            self.disengage(text)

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
        """Clear a latched fault or contact, and return it."""
        with self._lock:
            if self.contact:
                self.disengage("reset")
            self._checks.positions.forgive()
            cleared, self.fault, self.contact = self.fault or self.contact, "", ""
            return cleared

    def guide(self, on: bool) -> None:
        """Let the arm float, or hold it where it is. Raises InputError if it may not float."""
        with self._lock:
            if self.contact or (on and not self._guided):
                self._engaged()
            if on != self._guided:
                self.disengage("hand guiding began")
                self._guided = on

    def disengage(self, reason: str) -> None:
        """End every goal, and hand guiding. If active, the next state is held as the new pose."""
        with self._lock:
            if self._director:
                self._director.interrupt(reason)
            self._director = self.step = self.floating = None
            self.silent = np.zeros(self.arm.n, bool)
            self._guided = False

    def lose_track(self, reason: str, *, resumed: bool = False) -> None:
        """Disengage because nothing is known of the time up to the next state.

        With `resumed` that state is here, so the gap is news only if it interrupts something.
        """
        with self._lock:
            self.lost = self.lost or not resumed or bool(self._director or self.floating)
            self.disengage(reason)
            self.safe.restart()
            self._checks.restart()

    def keep_time(self, clock: StateClock) -> None:
        """Call this after `clock.advance`. Gives the motion up if the time has jumped."""
        if clock.jumped:
            self.lose_track(clock.step or "the time of the joint states jumped", resumed=True)
        if clock.step:
            self.notice.post(clock.step)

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
        arm = self.controller.tuned_for
        self.route.check(Controller.from_settings(arm, self.settings.loop, gains))
        with self._lock:
            self.controller.retune(gains)
            self.settings = replace(self.settings, gains=self.controller.gains)

    def remodel(self, arm: Arm) -> None:
        """Go on with `arm`, which is ours `with_payload`."""
        with self._lock:
            self.arm, self._touch = arm, None
            self.controller.remodel(arm)
            (self.floating or self.safe).remodel(arm)
            self.settings = replace(self.settings, arm=arm.settings)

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
            state = (
                f"latched: {cause}" if (cause := self.fault or self.contact) else self.mode.value
            )
            raise InputError(f"the controller is {state}")
        return self._director

    def _believe(self, t: float, q: Array, v: Array | None) -> State | None:
        """Check a reading, and act on what that brings to light."""
        trusted, positions = not self.velocity_check.problem, self._checks.positions
        if self.route.checks_itself:
            state: State | None = State(q, self.velocity_check(t, q, v))
        else:
            if self.mode is Mode.WAITING and not self.blind:
                self._checks.restart()  # Whatever the pose, it is the one to hold.
            state, self.blind = self._checks(t, q, v), any_true(positions.lost)
            if state and (news := positions.news):
                if self.step and news.trouble is not Trouble.AWOKE:
                    self.safe.load.adopt(Load(self.step.q, self._holding.obedience.load))
                self.give_up(news, state.q, positions.jump)
        if state and trusted and self.velocity_check.problem:
            self.controller.reset(self.safe.load.torque(state.q))  # It learnt from bad numbers.
        return state

    def _watch_obedience(self, t: float, reported: Array | None) -> None:
        if not (step := self.step) or self.route.checks_itself or not self.watches_obedience:
            return
        obedience, reading = self._holding.obedience, self._checks.positions.reading
        verdict = obedience.see(t, reading, reported, step.error, step.reference[1])
        self.silent = obedience.silent
        if verdict:
            self._on_verdict(verdict, step)

    def _on_verdict(self, verdict: Verdict, step: Step) -> None:
        """Hold the load that is known, and brake the joints that may be moving unseen."""
        news, unseen, q = verdict.news, verdict.unseen, step.q
        if any_true(unseen):
            q = np.where(unseen, step.q - step.error + verdict.drift, q)
            v = step.reference[1] + verdict.speed
            self._checks.positions.give_up(unseen, q, v, for_good=not verdict.may_be_braked)
            self.blind = True
        self.safe.load.adopt(Load(q, verdict.load))
        self.give_up(news, step.q, q - step.q)

    def _track(self, t: float, q: Array, v: Array | None) -> Array:
        director = self._director or self._engage(t, q)
        reference = self.route.reference(director, t)
        error = self.arm.difference(q, reference[0])
        if t >= self._started:
            self._watch_for_runaway(error)
        slack = self._holding.obedience.slack
        aim = reference if slack is None else (reference[0] + slack, *reference[1:])
        torque = self.route.torque(self.controller, t, q, v, aim)
        if not within(torque, self.arm.effort_limit):
            raise ArithmeticError(f"the law gave the torque {torque.tolist()}")
        if (guard := self.controller.guard).hopeless:
            guard.hopeless = False  # After a reset it gets another try, on the softest gains.
            raise HaltError(guard.explain_hopeless())
        velocity = self.controller.velocity
        director.judge(q, velocity, reference, t)
        self.step = Step(q, velocity if v is None else v, reference, error, torque)
        self._holding.learn(t, q, reference[1], error)
        if self.settings.safety.stop_on_contact:
            self._watch_for_contact(t, self.step)
        return torque

    def _float(self, t: float, q: Array, v: Array | None) -> Array:
        if self.floating is None:
            self.floating = Floating(self.controller, self.safe, self.settings.guiding, t, q)
        torque = self.route.floating(self.floating, t, q, v)
        if not within(torque, self.arm.effort_limit):
            raise ArithmeticError(f"floating gave the torque {torque.tolist()}")
        return torque

    def _watch_for_contact(self, t: float, step: Step) -> None:
        if self._touch is None:
            floats = bool(self.settings.loop.hardware_compensates_gravity)
            threshold = self.settings.safety.contact_torque
            self._touch = ContactWatch(self.arm, threshold, floats=floats, t=t)
        if contact := self._touch.see(t, step.q, step.v, step.torque, self.safe.load):
            self.disengage(contact)
            self.contact = contact

    def _engage(self, t: float, q: Array) -> Director:
        """Take over from wherever the arm is. The configured reference applies only once."""
        opening, self._opening = self._opening, Opening(ReferenceSettings(), self.arm)
        top, v = self.arm.velocity_limit, self.safe.velocity
        t, pose, moving = self.route.start(t, q, clip(v, -top, top) * (np.abs(v) > _SLIPPING))
        reference = opening.build(t, pose, moving, self.gentle)
        self.controller.reset(self.safe.load.torque(q))
        self._holding.obedience.restart()
        self._allowed_error, self._started, self._touch = np.full(self.arm.n, np.inf), t, None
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
