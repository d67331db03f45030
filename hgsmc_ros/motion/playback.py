"""A trajectory as a reference: led into from the present motion, and ended at rest."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import SHORTEST, Blend, Gentle
from hgsmc_ros.motion.references import Stop
from hgsmc_ros.motion.spline import LINEAR, Spline
from hgsmc_ros.motion.trajectory import Trajectory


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

        lead, order = self._first - now, int(trajectory.orders[0])
        reachable = np.all(np.abs(joined - here[0]) <= arm.velocity_limit[joints] * lead)
        # A short curved lead-in would turn a stream's timing jitter into spikes of torque.
        if lead > (0 if order == LINEAR else SHORTEST) and reachable:
            self._lead_in = Spline.between(now, here, self._first, trajectory.states[0], order)
        else:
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

    def _planned(self, t: float) -> Array:
        if t < self._first:
            if self._lead_in:
                return self._lead_in.state(t)
            q, v, _ = self._trajectory.states[0]
            return np.array((q + v * (t - self._first), v, 0 * v))
        if t < self._last and self._trajectory.spline:
            return self._trajectory.spline.state(t - self._start)
        return self._run_out.onto(self._rest, t)
