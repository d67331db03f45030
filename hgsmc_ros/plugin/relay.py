"""The route on which the inner loop runs in the plugin.

The supervisor sees every cycle, some at a time and a little late, and does with each what it does
on the topic route. Only the reference is sampled ahead, and the torque is the plugin's.
"""

import math
import secrets
import time

import numpy as np

from hgsmc_ros.arrays import Array, Motion, within
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.inner import Feed
from hgsmc_ros.control.outer import FeedForward
from hgsmc_ros.motion.director import Director
from hgsmc_ros.motion.references import Hold, Stop
from hgsmc_ros.plugin import wire
from hgsmc_ros.plugin.schedule import Feeding, Schedule
from hgsmc_ros.plugin.tuning import check_supported, floating_tuning, safe_tuning, tuning
from hgsmc_ros.plugin.wire import Condition, Cycle, Start, Status
from hgsmc_ros.supervision.clock import clock_step
from hgsmc_ros.supervision.floating import Floating
from hgsmc_ros.supervision.route import Route
from hgsmc_ros.supervision.safe_command import SLIP
from hgsmc_ros.supervision.supervisor import Mode, Supervisor
from hgsmc_ros.supervision.troubles import Trouble, listed

_NEAR = 0.02
"""An arm that the plugin holds this closely is taken over at the plugin's pose, rad."""
_CLOCK_STEP = 0.01
"""A smaller step of the manager's clock is not worth a warning, s."""
_PATIENCE = 0.5
"""How long the plugin may take to start on a plan, s."""


class Relay(Route):
    """Give `answer` each cycle of a report, and then send the `plan`."""

    checks_itself = True

    def __init__(self, supervisor: Supervisor) -> None:
        arm = supervisor.arm
        self.check(supervisor.controller)
        self._supervisor, supervisor.route = supervisor, self
        self._zero, self._near = np.zeros(arm.n), np.full(arm.n, _NEAR)
        self._cycle: Cycle | None = None
        self._schedule: Schedule | None = None
        self._stop: Stop | None = None
        """The reference after a fault."""
        self._own_torque: Array | None = None
        # No two nodes may use the same serial, even one after the other.
        self._start = Start(float(time.time_ns() // 1000), False, self._zero)
        self._sender = 1.0 + secrets.randbits(48)
        self._first_serial, self._since, self._takes_over = math.inf, math.nan, False
        self._started: tuple[Controller, int] | None = None
        self._tuned: tuple[object, Array] = None, self._zero
        self._model = arm
        self._floating: Floating | None = None
        self._at_once = False
        self.problem = "no report from the plugin"
        """Why the plugin was lost, for a supervisor that is waiting."""

    @property
    def holding(self) -> bool:
        """Whether the plugin has come to the end of its plan."""
        return self._cycle is None or self._cycle.status == Status.HOLDING

    def answer(self, cycle: Cycle, refusal: str = "") -> None:
        """Take a cycle whose time is the supervisor's, and the plugin's newest `refusal`."""
        supervisor = self._supervisor
        before, self._cycle, goal = self._cycle, cycle, supervisor.goal
        if before is None or cycle.condition != before.condition:
            self._heed(cycle, before)
        if self._has_rival(cycle) and supervisor.mode is not Mode.STANDBY:
            self.lose("another node is in command of the plugin; stop one of the two")
            return
        floats = supervisor.floating is not None and supervisor.floating is self._floating
        if tracking := floats or supervisor.mode is Mode.TRACKING:
            tracking = self._is_followed(cycle, refusal)
        at_once = self._at_once or supervisor.floats or self.holding
        if supervisor.mode is Mode.WAITING and not at_once:
            return  # The arm is taken over once the plugin has stopped it.
        supervisor.blind = self._is_blind(cycle)
        supervisor.answer(cycle.t, cycle.q, cycle.v if math.isfinite(cycle.v.sum()) else None)
        if goal and goal.failed:  # What was sent ahead would push on against what is in the way.
            supervisor.disengage("an earlier trajectory was aborted")
        self._at_once = supervisor.floats or (tracking and supervisor.mode is Mode.WAITING)

    def lose(self, problem: str, *, resumed: bool = False) -> None:
        """Give up on the present motion. The plugin stops the arm by itself."""
        self.problem, self._at_once = problem, False
        self._supervisor.lose_track(problem, resumed=resumed)

    def plan(self, shift: float = 0.0) -> Array | None:
        """The next message, if there is one. The plugin's time is ours plus `shift`."""
        supervisor, cycle = self._supervisor, self._cycle
        with supervisor.directing() as director:
            if cycle and (
                self._has_rival(cycle) or (supervisor.fault and not cycle.condition.ready)
            ):
                return None
            if cycle and director:
                constants, knots = self._of_law(cycle.t, director)
            elif cycle and (floating := supervisor.floating):
                constants, knots = self._of_floating(cycle, floating)
            elif cycle and supervisor.mode is Mode.FAULT and supervisor.has_commanded:
                constants, knots = self._of_safe_command(cycle)
            else:
                self._stop = None
                return None
            assert self._schedule
            joints, stop = supervisor.arm.joints, self._schedule.end[0]
            trusted = not supervisor.velocity_check.problem
            return wire.plan(
                *(joints, self._start, constants, knots, stop, shift),
                use_velocity=trusted,
                sender=self._sender,
                interruptions=cycle.condition.interruptions,
                watched=director is not None and supervisor.watches_obedience,
            )

    def check(self, controller: Controller) -> None:
        check_supported(controller.arm, controller.loop, controller.gains)

    def start(self, t: float, q: Array, v: Array) -> tuple[float, Array, Array]:
        assert self._cycle
        held, supervisor = self._cycle.q_ref, self._supervisor
        self._takes_over = self.holding and within(supervisor.arm.difference(q, held), self._near)
        self._stop, self._started = None, None
        schedule = self._begin(t, self._feeding(supervisor.controller))
        if not self._takes_over:
            schedule.add(t, (q, v, self._zero))
            return t, q, v
        for then in (t, later := t + supervisor.settings.node.stream_lead):
            schedule.add(then, Hold(held)(then))
        return later, held, self._zero

    def next_free(self, t: float, reference: Array) -> tuple[float, Array]:
        assert self._schedule
        then, position = self._schedule.end
        return max(then, t), position

    def reference(self, director: Director, t: float) -> Motion:
        assert self._cycle
        return self._cycle.q_ref, self._cycle.v_ref, self._zero

    def torque(
        self, controller: Controller, t: float, q: Array, v: Array | None, reference: Motion
    ) -> Array:
        assert self._cycle
        controller.mirror(t, self._cycle.outcome, *reference[:2])
        return self._cycle.outcome.torque

    def floating(self, floating: Floating, t: float, q: Array, v: Array | None) -> Array:
        assert self._cycle
        outcome = self._cycle.outcome
        ours = floating is self._floating and self._cycle.serial == self._start.serial
        floating.follow(t, q, outcome.velocity, outcome.correction * ours)
        return outcome.torque

    def applied(self, safe: Array) -> Array:
        assert self._cycle
        return self._cycle.outcome.torque

    def _heed(self, cycle: Cycle, before: Cycle | None) -> None:
        """Pass on what the plugin's checks and watches have found since the cycle before."""
        supervisor, now = self._supervisor, cycle.condition
        n, known = supervisor.arm.n, before.condition if before else Condition()
        if now.interruptions != known.interruptions and (before or not now.ready) and now.trouble:
            jump = supervisor.arm.difference(cycle.q, (before or cycle).q)
            supervisor.give_up(now.news(n), cycle.q, jump)
            self._at_once, self._stop = False, None
        if before and abs(step := known.clock_offset - now.clock_offset) > _CLOCK_STEP:
            supervisor.notice.post(clock_step(step))
        supervisor.silent = wire.joints_in(now.silent, n)
        if now.wrong_velocity and not supervisor.velocity_check.problem:
            joints = listed(supervisor.arm.joints, wire.joints_in(now.wrong_velocity, n))
            supervisor.velocity_check.distrust(joints, "contradicts its positions")

    def _has_rival(self, cycle: Cycle) -> bool:
        return cycle.condition.sender not in (0, self._sender) and cycle.status != Status.HOLDING

    def _is_blind(self, cycle: Cycle) -> bool:
        """Whether to wait for the plugin. After a reset, a plan asks it to try a frozen joint."""
        return not cycle.condition.ready and cycle.condition.trouble != Trouble.FROZEN

    def _is_followed(self, cycle: Cycle, refusal: str) -> bool:
        """Whether the plugin is on our plan, or may yet come to it. If not, tracking ends."""
        lapsed = (
            self._start.floats and not cycle.serial
        )  # The plugin has gone back to its own hold.
        if lapsed or self._first_serial <= cycle.serial <= self._start.serial:
            if cycle.status == Status.FOLLOWING:
                return True
            self.lose("the plugin ran out of reference; if this recurs, raise stream_lead")
        elif cycle.t < self._since + _PATIENCE:
            return True
        elif refusal in wire.LASTING_REFUSALS:
            self._supervisor.latch(f"the plugin refuses our plan: {refusal}")
        else:
            self.lose(f"the plugin does not follow our plan{f': {refusal}' * bool(refusal)}")
        return False

    def _begin(self, t: float, feeding: Feeding) -> Schedule:
        settings, braking = self._supervisor.settings, self._supervisor.gentle.acceleration
        self._first_serial, self._since = self._start.serial + 1, t
        self._schedule = Schedule(feeding, braking, settings.loop.period, settings.node.stream_lead)
        return self._schedule

    def _feeding(self, controller: Controller) -> Feeding:
        return FeedForward(controller.arm, controller.loop, "implicit").along

    def _of_law(self, t: float, director: Director) -> tuple[Array, list[Array]]:
        assert self._schedule
        controller, before = self._supervisor.controller, self._started
        resets, load = controller.last_reset
        if before != (controller, resets):
            if (before and before[0] is not controller) or self._model is not controller.arm:
                self._schedule.refeed(self._feeding(controller))
            elif not before:  # The reference may start with a jump.
                then = self._schedule.end[0]
                self._schedule.add(then, director.sample(then))
            load = self._zero if load is None else load
            self._start = Start(self._start.serial + 1, self._takes_over and not before, load)
            self._started = controller, resets
        elif self._model is not controller.arm:
            self._schedule.refeed(self._feeding(controller), self._supervisor.excitation)
            self._start = Start(self._start.serial + 1, True, self._zero)
        self._model, self._schedule.lead = controller.arm, self._supervisor.lead
        if self._tuned[0] != (key := (controller.guard, controller.slowed_by)):
            arm = controller.tuned_for
            self._tuned = key, tuning(arm, controller.loop, controller.gains, key[1])
        knots = self._schedule.advance(t, director.sample, self._supervisor.excitation)
        return self._tuned[1], knots

    def _of_floating(self, cycle: Cycle, floating: Floating) -> tuple[Array, list[Array]]:
        """The anchors, and the feed for where the arm is. It lasts for the usual lead."""
        supervisor, t, since = self._supervisor, cycle.t, self._since
        feed, first = floating.feed(t, cycle.q), self._first_serial
        schedule = self._begin(t, lambda *_: feed)
        if floating is self._floating:
            self._first_serial, self._since = first, since
        else:
            self._floating, self._stop = floating, None
            self._start = Start(self._start.serial + 1, False, self._zero, floats=True)
        if self._tuned[0] is not floating.gains:
            self._tuned = floating.gains, floating_tuning(supervisor.controller.tuned_for, floating)
        still = Hold(floating.anchor)
        for then in (t, t + supervisor.settings.node.stream_lead):
            schedule.add(then, still(then))
        return self._tuned[1], schedule.advance(t, still, lambda t: None)

    def _of_safe_command(self, cycle: Cycle) -> tuple[Array, list[Array]]:
        """A soft stop from where the arm is. An arm that is wired wrongly gets our own torque."""
        supervisor, t, q = self._supervisor, cycle.t, cycle.q
        safe, arm, loop = supervisor.safe, supervisor.arm, supervisor.settings.loop
        stop, slipped = self._stop, np.full(arm.n, SLIP)
        lapsed = cycle.serial == self._start.serial and cycle.status != Status.FOLLOWING
        unheard = cycle.serial != self._start.serial and t > self._since + _PATIENCE
        rewired = safe.rewire or self._own_torque is not None
        if rewired or lapsed or unheard or not (stop and within(q - stop(t)[0], slipped)):
            model, moving = FeedForward(arm, loop, "implicit"), safe.velocity * (not safe.rewire)
            undamped, damped = (safe.torque(damped=x) for x in (False, True))

            def feeding(q: Array, v: Array, extra: Array | None) -> Feed:
                mass, coriolis, bias, added = model.along(q, self._zero)
                if safe.rewire:
                    return mass, coriolis, undamped if extra is None else extra, None
                return mass, coriolis, bias + safe.load.torque(q), added

            self._stop = stop = Stop(t, q, moving, supervisor.gentle.acceleration)
            self._own_torque = damped if safe.rewire else None
            self._begin(t, feeding).add(t, stop(t), self._own_torque)
            self._start = Start(self._start.serial + 1, False, self._zero)
            self._tuned = None, safe_tuning(arm, loop, corrects=not safe.rewire)
        assert self._schedule and stop
        return self._tuned[1], self._schedule.advance(t, stop, lambda t: self._own_torque)
