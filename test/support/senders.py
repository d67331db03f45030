"""What planners, hands and policies send, and a simulated arm that gets it as the node would."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hgsmc_ros import InputError
from hgsmc_ros.motion.goal import Goal, Tolerances
from hgsmc_ros.motion.setpoint import Setpoint
from hgsmc_ros.motion.trajectory import Trajectory, Waypoint


class Message(NamedTuple):
    """Times count from the start of the sending. Without a `stamp` it is meant for now."""

    sent: float
    points: list[Waypoint]
    stamp: float | None = None
    is_setpoint: bool = False


def singles(path, times, due, velocity=lambda t: (), *, stamped=False):
    """A trajectory of one point at each of the `times`, which is due a time `due` later."""
    return [
        Message(t, [Waypoint(due, path(t + due), velocity(t + due))], t if stamped else None)
        for t in times
    ]


def setpoints(path, times, velocity=lambda t: ()):
    return [Message(t, [Waypoint(0, path(t), velocity(t))], is_setpoint=True) for t in times]


def servo(path, seconds, rate=100, latency=0.1, *, stamped=True, velocities=True, transport=0.0):
    """MoveIt Servo's pieces, for its `max_expected_latency`.

    Each cycle adds a point that is due a `latency` later to a window, and drops those that were
    due a `latency` ago. All but the newest are sent, under the stamp of the first. A point's
    velocity is the lesser of the slopes beside it. The window fills while Servo idles.
    """
    half = round(latency * rate)
    due = np.arange(-half - 1, round(seconds * rate) + half + 1) / rate
    q = np.array([path(t - latency) for t in due])
    slopes = np.diff(q, axis=0, prepend=q[:1]) * rate
    before, after = slopes[:-1], slopes[1:]
    v = np.where(np.abs(before) < np.abs(after), before, after) * (before * after > 0)
    messages = []
    for k in range(round(seconds * rate)):
        first = k + 1 if stamped else k + 1 + half
        window = range(first, k + 1 + 2 * half)
        points = [Waypoint(due[i] - due[first], q[i], v[i] if velocities else ()) for i in window]
        messages.append(Message(k / rate + transport, points, due[first] if stamped else None))
    return messages


def jog(start, velocity, begin=0.1):
    """A path that steps to its speed."""
    return lambda t: start + velocity * max(t - begin, 0)


class Outcome(NamedTuple):
    """What the arm did, with a row for each cycle. `t` counts from the start of the sending."""

    t: np.ndarray
    q: np.ndarray
    v: np.ndarray
    reference: np.ndarray
    """Its positions, as far as the supervisor has seen them."""
    load: float
    """The largest share of an effort limit that was commanded or applied."""
    messages: list[Message]
    goals: list[Goal]
    refusals: list[str]

    def at(self, t):
        return self.q[min(np.searchsorted(self.t, t), len(self.t) - 1)]

    @property
    def overrun(self):
        """How far the arm went beyond its start and all points, rad."""
        given = np.array([self.q[0], *(x.positions for m in self.messages for x in m.points)])
        return max((self.q - given.max(axis=0)).max(), (given.min(axis=0) - self.q).max())

    @property
    def lateness(self):
        """How long after the last point was due the reference was still on its way, s.

        The arm itself can hunt for a while on its friction.
        """
        last = self.messages[-1]
        due = (last.sent if last.stamp is None else last.stamp) + last.points[-1].time
        away = np.abs(self.reference - self.reference[-1]).max(axis=1) > 0.002
        return self.t[away].max(initial=0) - due


class Receiver:
    """Hands messages to a `Handled` arm's supervisor, each in the cycle in which it is sent."""

    def __init__(self, handled):
        self.handled, self.arm, self._due = handled, handled.arm, deque()
        self.home, self._references = self.pose, []
        step = handled.plant.step

        def deliver_and_step():
            while self._due and self._began + self._due[0].sent <= handled.plant.t + 1e-9:
                self._deliver(self._due.popleft())
            self._references.append(self.pose)
            step()

        handled.plant.step = deliver_and_step

    @property
    def pose(self):
        supervisor = self.handled.supervisor
        assert supervisor.step, supervisor.fault
        return supervisor.step.reference[0].copy()

    def send(self, messages, settle=1.0):
        """Runs until `settle` seconds after the last point is due."""
        handled, last = self.handled, messages[-1]
        self._began, self._due = handled.plant.t, deque(messages)
        self._goals, self._refusals, self._references = [], [], []
        run = handled.run(last.sent + last.points[-1].time + settle)
        torque = run.torque
        if handled.supervisor.settings.loop.hardware_compensates_gravity:
            torque = np.vstack((torque, torque + [self.arm.gravity(q) for q in run.q]))
        t, load = np.arange(len(run.q)) * handled.period, np.abs(torque / handled.limit).max()
        reference = np.array(self._references)
        return Outcome(t, run.q, run.v, reference, load, messages, self._goals, self._refusals)

    def go_home(self):
        rest, seconds = np.zeros(self.arm.n), 0.6 + np.abs(self.pose - self.home).max()
        self.send([Message(0, [Waypoint(seconds, self.home, rest, rest)])], settle=0.2)

    def _deliver(self, message):
        supervisor, arm, now = self.handled.supervisor, self.arm, self.handled.plant.t
        try:
            if message.is_setpoint:
                supervisor.chase(Setpoint(arm, arm.joints, *message.points[0][1:3], partial=False))
                return
            when = () if message.stamp is None else (self._began + message.stamp - now, now)
            trajectory = Trajectory(arm, arm.joints, message.points)
            goal = Goal(trajectory, Tolerances(arm, supervisor.settings.constraints), *when)
            supervisor.follow(goal)
            self._goals.append(goal)
        except InputError as error:
            self._refusals.append(str(error))
