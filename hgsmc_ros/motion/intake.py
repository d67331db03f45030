"""Placing each goal on the controller's clock, and telling streams from lone trajectories."""

from enum import Enum, auto
from typing import NamedTuple

from hgsmc_ros.motion.goal import Goal

_LONGEST_PAUSE = 0.2
"""A goal that comes later than this after the last one was due is not of the same stream, s."""
_ROOM = 0.1
"""So much of a goal should be left to run when the reference starts on it, s."""


class Kind(Enum):
    """What a goal is taken for."""

    PLAN = auto()
    """A motion to be played as it is."""
    SHORT = auto()
    """A short one, which may be replaced soon by another."""
    PIECE = auto()
    """One of a stream of overlapping trajectories."""
    POINT = auto()
    """One of a stream of single points."""


class Entry(NamedTuple):
    """A goal on the controller's clock."""

    goal: Goal
    start: float
    """The trajectory's time zero."""
    begin: float
    """When the arm begins to follow it: at its start, or when it came if that is later."""
    delay: float = 0.0
    """By how much its start has been put off."""
    kind: Kind = Kind.PLAN
    interval: float = 0.0
    """The time since the one before it, in a stream of points."""

    @property
    def last(self) -> float:
        """When its last point is due."""
        return self.start + float(self.goal.trajectory.times[-1])

    @property
    def single(self) -> bool:
        """Whether it has only one point, and so shows no way ahead."""
        return len(self.goal.trajectory.times) == 1


def admit(goal: Goal, now: float, lead: float, before: Entry | None) -> Entry:
    """The entry of a goal that comes after the one `before`.

    The reference has been sampled up to `now`, which is `lead` ahead of the arm.
    """
    start = (now if goal.since is None else goal.since) + goal.wait
    entry = Entry(goal, start, max(start, now))
    if not goal.is_short:
        return entry
    if before and (not before.goal.is_short or entry.begin > _expiry(before)):
        before = None
    if goal.since is not None:
        delay = _delay(entry, now, lead, before)
        entry = Entry(goal, start + delay, max(start + delay, now), delay)
    if entry.single:
        if not (before and before.single):
            return entry
        # Of those that come between the same two samples, only the last is followed.
        interval = entry.begin - before.begin if entry.begin > before.begin else before.interval
        return entry._replace(kind=Kind.POINT, interval=interval)
    # The first piece of a stream cannot be told from a lone one, and its speed may step.
    if (before and _overlaps(entry, before)) or goal.trajectory.feasibility.problem:
        return entry._replace(kind=Kind.PIECE)
    return entry._replace(kind=Kind.SHORT)


def _expiry(entry: Entry) -> float:
    """Until when another goal may go on with its stream."""
    return max(entry.last, entry.begin) + _LONGEST_PAUSE


def _delay(entry: Entry, now: float, lead: float, before: Entry | None) -> float:
    """By how much to put off a short goal with a stamp.

    Where the reference is sampled ahead, such a goal can be over before the reference starts on
    it. The delay never shrinks within a stream, so that the pieces still fit together.
    """
    wanted, earlier = now + _ROOM - entry.last, 0.0
    if before:
        ran_out = now - (before.last - before.delay)
        wanted, earlier = max(wanted, ran_out), before.delay
    return max(min(wanted, lead, now - entry.start), earlier)


def _overlaps(entry: Entry, before: Entry) -> bool:
    """A stream begins when a short trajectory overlaps a third or more of another one."""
    if before.single:
        return False
    if before.goal.outcome and entry.start >= entry.begin:
        return False  # That one is over, and this one starts afresh.
    if before.kind is Kind.PIECE:
        return True
    return before.last - entry.start >= (before.last - before.start) / 3
