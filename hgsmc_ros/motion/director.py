"""Deciding which motion the arm follows from one moment to the next."""

import math
from collections import deque

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.goal import Goal, Outcome
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.references import Reference, Stop
from hgsmc_ros.motion.setpoint import Chase, Setpoint

_REPLACED = "replaced by a newer trajectory"


class Director:
    """Holds the present reference, and replaces it as goals and setpoints come and go.

    The newest request wins from its start on. A goal that starts in the future waits, and what was
    asked for before goes on until then.
    """

    def __init__(self, arm: Arm, gentle: Gentle, reference: Reference, now: float) -> None:
        self._arm, self._gentle, self._reference, self._now = arm, gentle, reference, now
        self._goal: Goal | None = None
        self._arrival = math.inf
        self._waiting: deque[tuple[float, Goal]] = deque()
        self._setpoint_expiry = math.inf

    @property
    def goal(self) -> Goal | None:
        """The goal that the arm is following."""
        return self._goal

    def follow(self, goal: Goal) -> None:
        """Take on a goal."""
        start = self._now + goal.wait
        while self._waiting and self._waiting[-1][0] >= start:
            self._waiting.pop()[1].finish(Outcome.INTERRUPTED, _REPLACED)
        self._waiting.append((start, goal))

    def chase(self, setpoint: Setpoint, timeout: float) -> None:
        """Go after a setpoint, and stop if no other comes within `timeout`."""
        self.interrupt("replaced by a setpoint")
        present = self._reference(self._now)
        self._reference = Chase(self._arm, setpoint, self._now, present, self._gentle)
        self._setpoint_expiry = self._now + timeout

    def cancel(self, goal: Goal) -> None:
        """End a goal and brake. One that was still waiting stops the present motion too."""
        if goal.outcome:
            return
        goal.finish(Outcome.CANCELLED)
        if goal is not self._goal:
            self.interrupt("a later trajectory was cancelled")
        self._brake(*self._reference(self._now)[:2])

    def stop(self) -> None:
        """End every goal and brake."""
        self.interrupt("stopped by an empty trajectory")
        self._brake(*self._reference(self._now)[:2])

    def interrupt(self, reason: str) -> None:
        """End every goal. What the arm does next is up to the caller."""
        for goal in (self._goal, *(goal for _, goal in self._waiting)):
            if goal:
                goal.finish(Outcome.INTERRUPTED, reason)
        self._goal = None
        self._waiting.clear()

    def sample(self, t: float) -> Motion:
        """The reference at time `t`, which must not go back."""
        self._now = t
        while self._waiting and t >= self._waiting[0][0]:
            self._start(*self._waiting.popleft())
        if t >= self._setpoint_expiry:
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

    def _start(self, start: float, goal: Goal) -> None:
        if self._goal:
            self._goal.finish(Outcome.INTERRUPTED, _REPLACED)
        now, present = self._now, self._reference(self._now)
        start = start if goal.wait else now
        playback = Playback(self._arm, goal.trajectory, start, now, present, self._gentle)
        self._reference, self._goal, self._arrival = playback, goal, playback.end
        self._setpoint_expiry = math.inf

    def _brake(self, q: Array, v: Array) -> None:
        self._reference = Stop(self._now, q, v, self._gentle.acceleration)
        self._goal, self._setpoint_expiry = None, math.inf
