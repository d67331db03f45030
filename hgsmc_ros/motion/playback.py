"""A trajectory as a reference: led into from the present motion, and ended at rest."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import SHORTEST, Blend, Gentle
from hgsmc_ros.motion.references import Stop
from hgsmc_ros.motion.spline import LINEAR, Spline
from hgsmc_ros.motion.trajectory import Trajectory

_CHECKS = np.linspace(0, 1, 17)
_SWING = 0.05
"""How far a lead-in may go beyond its ends, besides what their speeds need for braking, rad."""


class Playback:
    """Plays a trajectory whose time zero is `start`, beginning at `now` from `present`.

    If the first point is still ahead, a lead-in segment goes to it. If it is due, past, or too
    far to reach in time, the gap to the trajectory is blended away instead, so the reference
    never jumps. Joints that the trajectory leaves out come to a stop.
    """

    def __init__(
        self,
        arm: Arm,
        trajectory: Trajectory,
        start: float,
        now: float,
        present: Motion,
        gentle: Gentle,
    ) -> None:
        self._trajectory, self._start, joints = trajectory, start, trajectory.joints
        self._no_detour = np.zeros(arm.n)
        self._in_order = joints == list(range(arm.n))
        self._others = Stop(now, present[0], present[1], gentle.acceleration)
        self._first, self._last = (start + trajectory.times[[0, -1]]).tolist()
        gentle, here = gentle.of(joints), np.array(present)[:, joints]

        self._rest = trajectory.states[-1] * [[1], [0], [0]]
        self._run_out = Blend(self._last, trajectory.states[-1] - self._rest, gentle)
        self._lead_in: Spline | None = None
        self._join: Blend | None = None
        self.end = self._last
        """When the reference has arrived, blends included."""
        if trajectory.states[-1, 1].any():
            self.end = self._run_out.end

        # A continuous joint takes the short way: count its turns as the trajectory does.
        joined = self._planned(max(now, self._first))[0]
        turns = np.rint((here[0] - joined) / math.tau) * arm.continuous[joints]
        here[0] -= math.tau * turns

        # Lead in from the present motion; or from rest, if its speed would swing the curve wide.
        at_rest = here * [[1], [0], [0]]
        self._lead_in = self._lead_from(here, now, arm, gentle)
        if self._lead_in is None:
            self._lead_in = self._lead_from(at_rest, now, arm, gentle)
            self._join = Blend(now, here - self._planned(now), gentle)
            self.end = max(self.end, self._join.end)

    def __call__(self, t: float) -> Motion:
        state = self._planned(t)
        if self._join:
            state = self._join.onto(state, t)
        if not self._in_order:
            state, named = np.array(self._others(t)), state
            state[:, self._trajectory.joints] = named
        return state[0], state[1], state[2]

    def detour(self, t: float) -> Array:
        """How far a blend keeps the reference from the planned position."""
        if self._join is None or t >= self._join.end or (self._lead_in and t < self._first):
            return self._no_detour
        detour, joints = self._no_detour.copy(), self._trajectory.joints
        detour[joints] = self._join.onto(np.zeros((3, len(joints))), t)[0]
        return detour

    def _lead_from(self, state: Array, now: float, arm: Arm, gentle: Gentle) -> Spline | None:
        """The segment from `state` to the first point, if the arm can follow it."""
        trajectory, lead = self._trajectory, self._first - now
        first, order, joints = trajectory.states[0], int(trajectory.orders[0]), trajectory.joints
        # A short curved lead-in would turn a stream's timing jitter into spikes of torque.
        if lead <= (0 if order == LINEAR else SHORTEST):
            return None
        segment = Spline.between(now, state, self._first, first, order)
        q = segment.positions(now + lead * _CHECKS)
        speed = np.abs(np.diff(q, axis=0)).max(axis=0) / (lead * _CHECKS[1])
        room = _SWING + (state[1] ** 2 + first[1] ** 2) / gentle.acceleration
        low, high = np.minimum(q[0], q[-1]), np.maximum(q[0], q[-1])
        low = np.maximum(low - room, np.minimum(arm.lower[joints], low))
        high = np.minimum(high + room, np.maximum(arm.upper[joints], high))
        fits = np.all((q > low - 1e-3) & (q < high + 1e-3))
        return segment if fits and np.all(speed <= 1.05 * arm.velocity_limit[joints]) else None

    def _planned(self, t: float) -> Array:
        if t < self._first:
            if self._lead_in:
                return self._lead_in.state(t)
            q, v, _ = self._trajectory.states[0]
            return np.array((q + v * (t - self._first), v, 0 * v))
        if t < self._last and self._trajectory.spline:
            return self._trajectory.spline.state(t - self._start)
        return self._run_out.onto(self._rest, t)
