"""Deciding which motion the arm follows from one moment to the next."""

import math
from collections import deque

import numpy as np

from hgsmc_ros.arrays import Array, Motion, within
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.goal import Goal, Outcome
from hgsmc_ros.motion.intake import Entry, Kind, admit
from hgsmc_ros.motion.playback import Playback
from hgsmc_ros.motion.points import follow_point
from hgsmc_ros.motion.references import Reference, Stop
from hgsmc_ros.motion.setpoint import Chase, Setpoint
from hgsmc_ros.motion.stream import Pursuit

_REPLACED = "replaced by a newer trajectory"
_OUT_OF_REACH = "the trajectory starts too far from the arm, runs ahead of it, or turns too sharply"


class Director:
    """Holds the present reference, and replaces it as goals and setpoints come and go.

    The newest request wins from its start on. A goal that starts in the future waits, and what was
    asked for before goes on until then.
    """

    def __init__(self, arm: Arm, gentle: Gentle, reference: Reference, now: float) -> None:
        self._arm, self._gentle, self._reference, self._now = arm, gentle, reference, now
        self._goal: Goal | None = None
        self._playing: Playback | Pursuit | None = None
        self._waiting: deque[Entry] = deque()
        self._newest: Entry | None = None
        self._measured: Array | None = None
        self._setpoint_expiry = math.inf
        self._lead = 0.0
        """How far the reference is sampled ahead of the arm's states, s."""

    @property
    def goal(self) -> Goal | None:
        """The goal that the arm is following."""
        return self._goal

    def follow(self, goal: Goal) -> None:
        """Take on a goal, or raise InputError if it cannot start from where the arm is."""
        entry = admit(goal, self._now, self._lead, self._newest)
        goal.trajectory.check_start(self._arm, self._poses(entry.start))
        self._newest = entry
        while self._waiting and self._waiting[-1].start >= entry.start - 1e-9:
            self._waiting.pop().goal.finish(Outcome.INTERRUPTED, _REPLACED)
        self._waiting.append(self._newest)

    def chase(self, setpoint: Setpoint, timeout: float) -> None:
        """Go after a setpoint, and stop if no other comes within `timeout`."""
        self.interrupt("replaced by a setpoint")
        present = self._reference(self._now)
        self._reference = Chase(self._arm, setpoint, self._now, present, self._gentle)
        self._setpoint_expiry = self._now + timeout

    def play(self, reference: Reference) -> None:
        """Follow a reference as it is."""
        self.interrupt("replaced by another motion")
        self._reference, self._setpoint_expiry = reference, math.inf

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
        for goal in (self._goal, *(entry.goal for entry in self._waiting)):
            if goal:
                goal.finish(Outcome.INTERRUPTED, reason)
        self._goal = None
        self._waiting.clear()

    def sample(self, t: float) -> Motion:
        """The reference at time `t`, which must not go back."""
        while self._waiting and t >= self._waiting[0].start:
            entry = self._waiting.popleft()
            # A start between two samples is kept, so that a lost state does not shift the lead-in.
            self._now = entry.start if entry.start > self._now else t
            self._start(entry)
        self._now = t
        if t >= self._setpoint_expiry:
            self._brake(*self._reference(t)[:2])
        return self._reference(t)

    def judge(self, q: Array, v: Array, reference: Motion, t: float | None = None) -> None:
        """Hold the arm's state against the goal, if there is one.

        Give the state's time `t` if the reference has been sampled beyond it.
        """
        t = self._now if t is None else t
        self._lead = max(self._lead, self._now - t)
        goal, playing, self._measured = self._goal, self._playing, q
        if not (goal and playing and goal.needs_judging(overtime := t - playing.end)):
            return
        # The path is the one that was planned, not the blend that leads to it.
        detour = playing.detour(self._now)
        errors = np.array((self._arm.difference(q, reference[0]) + detour, v - reference[1]))
        joints, far = self._arm.joints, not within(detour, goal.tolerances.path[0])
        goal.judge(overtime, errors, joints, _OUT_OF_REACH if far else "")
        if goal.outcome is Outcome.SUCCEEDED:
            self._goal = None
        elif goal.outcome:
            self._brake(q, v)  # From where the arm is, so as to stop pushing on what held it up.

    def _poses(self, start: float) -> list[Array]:
        """Where a plan may begin: at the reference, the arm, or the plan before it at `start`."""
        poses = [self._reference(self._now)[0]]
        if start > self._now and (before := self._newest) and not before.goal.outcome:
            plan = before.goal.trajectory
            poses.append(poses[0].copy())
            poses[-1][plan.joints] = plan.position(start - before.start)
        return poses if self._measured is None else [*poses, self._measured]

    def _start(self, entry: Entry) -> None:
        if self._goal:
            self._goal.finish(Outcome.INTERRUPTED, _REPLACED)
        playing = self._player(entry)
        self._reference, self._playing, self._goal = playing, playing, entry.goal
        self._setpoint_expiry = math.inf

    def _player(self, entry: Entry) -> Playback | Pursuit:
        """The reference that takes the arm from its present motion along a goal."""
        arm, gentle, now, before = self._arm, self._gentle, self._now, self._reference
        goal, trajectory = entry.goal, entry.goal.trajectory
        start = entry.start if goal.wait or goal.since is not None else now
        if entry.kind is Kind.POINT:
            return follow_point(arm, trajectory, start, entry.interval, now, before, gentle)
        if entry.kind is not Kind.PIECE:
            playback = Playback(arm, trajectory, start, now, before(now), gentle)
            # A blend that outlasts a short goal is cut off by the next. Such blends add up, and
            # carry the arm away.
            if entry.kind is Kind.PLAN or playback.catches_up:
                return playback
        return Pursuit(arm, trajectory, start, now, before(now), gentle)

    def _brake(self, q: Array, v: Array) -> None:
        self._reference = Stop(self._now, q, v, self._gentle.acceleration)
        self._goal, self._setpoint_expiry = None, math.inf
