"""Deciding which motion the arm follows from one moment to the next."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.goal import Goal, Outcome
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.references import Reference, Stop
from hgsmc_ros.motion.setpoint import Chase, Setpoint


class Director:
    """Holds the present reference, and replaces it as goals and setpoints come and go.

    The newest request wins. A goal that starts in the future waits, and the present motion goes
    on until then.
    """

    def __init__(self, arm: Arm, gentle: Gentle, reference: Reference, now: float) -> None:
        self._arm, self._gentle, self._reference, self._now = arm, gentle, reference, now
        self._goal: Goal | None = None
        self._arrival = math.inf
        self._waiting: Goal | None = None
        self._waiting_start = math.inf
        self._setpoint_expiry = math.inf

    @property
    def goal(self) -> Goal | None:
        """The goal that the arm is following."""
        return self._goal

    def follow(self, goal: Goal) -> None:
        """Take on a goal."""
        if self._waiting:
            self._waiting.finish(Outcome.INTERRUPTED, "replaced by a newer trajectory")
        self._waiting, self._waiting_start = goal, self._now + goal.wait

    def chase(self, setpoint: Setpoint, timeout: float) -> None:
        """Go after a setpoint, and stop if no other comes within `timeout`."""
        self.interrupt("replaced by a setpoint")
        present = self._reference(self._now)
        self._reference = Chase(self._arm, setpoint, self._now, present, self._gentle)
        self._setpoint_expiry = self._now + timeout

    def cancel(self, goal: Goal) -> None:
        """End a goal, and brake if the arm is following it."""
        goal.finish(Outcome.CANCELLED)
        if goal is self._waiting:
            self._waiting = None
        elif goal is self._goal:
            self._brake(*self._reference(self._now)[:2])

    def interrupt(self, reason: str) -> None:
        """End every goal. What the arm does next is up to the caller."""
        for goal in (self._goal, self._waiting):
            if goal:
                goal.finish(Outcome.INTERRUPTED, reason)
        self._goal = self._waiting = None

    def sample(self, t: float) -> Motion:
        """The reference at time `t`, which must not go back."""
        self._now = t
        if self._waiting and t >= self._waiting_start:
            self._start(self._waiting)
        elif t >= self._setpoint_expiry:
            self._brake(*self._reference(t)[:2])
        return self._reference(t)

    def judge(self, q: Array, v: Array, reference: Motion) -> None:
        """Hold the arm's state against the goal, if there is one."""
        goal, overtime = self._goal, self._now - self._arrival
        if goal is None or not goal.needs_judging(overtime):
            return
        errors = np.array((self._arm.difference(q, reference[0]), v - reference[1]))
        goal.judge(overtime, errors, self._arm.joints)
        if goal.outcome is Outcome.SUCCEEDED:
            self._goal = None
        elif goal.outcome:
            self._brake(q, v)  # From where the arm is, so as to stop pushing on what held it up.

    def _start(self, goal: Goal) -> None:
        self._waiting = None
        self.interrupt("replaced by a newer trajectory")
        now, present = self._now, self._reference(self._now)
        start = self._waiting_start if goal.wait else now
        playback = Playback(self._arm, goal.trajectory, start, now, present, self._gentle)
        self._reference, self._goal, self._arrival = playback, goal, playback.end
        self._setpoint_expiry = math.inf

    def _brake(self, q: Array, v: Array) -> None:
        self._reference = Stop(self._now, q, v, self._gentle.acceleration)
        self._goal, self._setpoint_expiry = None, math.inf
