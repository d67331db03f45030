"""A trajectory as a reference: led into from the present motion, and ended at rest."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import SHORTEST, Blend, Gentle
from hgsmc_ros.motion.corners import SHARP, Corners
from hgsmc_ros.motion.lead_in import lead_in
from hgsmc_ros.motion.references import Stop
from hgsmc_ros.motion.trajectory import Trajectory

_SLOWEST_JOIN = 0.2
"""The share of the gentle acceleration that a blend keeps beside the most demanding plan."""


class Playback:
    """Plays a trajectory whose time zero is `start`, beginning at `now` from `present`.

    If the first point is still ahead, a lead-in segment goes to it. If it is due, past, or out of
    reach in that time, the gap to the trajectory is blended away instead, so the reference never
    jumps. Corners that would jolt the arm are rounded. Joints that the trajectory leaves out stop.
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
        whole_arm, gentle, here = gentle, gentle.of(joints), np.array(present)[:, joints]

        self._rest = trajectory.states[-1] * [[1], [0], [0]]
        self.end = self._last
        """When the reference has arrived, blends included."""

        # A continuous joint takes the short way: count its turns as the trajectory does.
        turns = np.rint((here[0] - trajectory.position(now - start)) / math.tau)
        here[0] -= math.tau * turns * arm.continuous[joints]

        # Lead in from the present motion; or from rest, if its speed would swing the curve wide.
        self._lead_in = lead_in(arm, trajectory, now - start, here, gentle)
        self.is_exact = self._lead_in is not None and self._lead_in.corner is None
        """Whether it goes to the first point just as asked, with no blend and no rounding."""
        needs_join = self._lead_in is None
        if needs_join and here[1:].any():
            self._lead_in = lead_in(arm, trajectory, now - start, here * [[1], [0], [0]], gentle)

        self._corners = self._rounding(now)
        for corners in self._corners:
            self.end = max(self.end, start + corners.end)
        self._join: Blend | None = None
        offset = here - self._rounded(now)
        if (needs_join or self._corners) and np.abs(offset[:2]).max() > 1e-9:
            self._join = Blend(now, offset, self._spare(present[0], whole_arm).of(joints))
            self.end = max(self.end, self._join.end)

        self._run_out: Blend | None = None
        self._run_out_start = max(self._last, now)
        if trajectory.states[-1, 1].any():
            # From how the reference will really move then, which need not be as planned.
            moving = self._joined(self._run_out_start)
            self._run_out = Blend(self._run_out_start, moving - self._rest, gentle)
            self.end = self._run_out.end

    def __call__(self, t: float) -> Motion:
        state = self._state(t)
        if not self._in_order:
            state, named = np.array(self._others(t)), state
            state[:, self._trajectory.joints] = named
        return state[0], state[1], state[2]

    @property
    def catches_up(self) -> bool:
        """Whether any gap to the plan has been closed when its last point is due."""
        return self._join is None or self._join.end <= self._last

    def detour(self, t: float) -> Array:
        """How far a blend or a rounded corner keeps the reference from the planned position."""
        blending = self._join is not None and t < self._join.end
        if not (blending or self._corners) or (self._lead_in and t < self._first):
            return self._no_detour
        detour = self._no_detour.copy()
        detour[self._trajectory.joints] = self._joined(t)[0] - self._planned(t)[0]
        return detour

    def _spare(self, q: Array, gentle: Gentle) -> Gentle:
        """How briskly a gap may be closed, in pose `q`, with the torque that the plan leaves."""
        trajectory = self._trajectory
        load = max(trajectory.feasibility.load, self._lead_in.load if self._lead_in else 0.0)
        if not load:
            return gentle
        share = (1 - load) * trajectory.effort.affordable(q, gentle.acceleration)
        return gentle.scaled(min(max(share, _SLOWEST_JOIN), 1.0))

    def _rounding(self, now: float) -> list[Corners]:
        """The corners to round: on the lead-in, at the first point, and after it."""
        trajectory, lead, later = self._trajectory, self._lead_in, self._trajectory.feasibility
        found = [lead.corner] if lead and lead.corner else []
        step = trajectory.departure - (lead.arrival if lead else trajectory.states[0, 1])
        if now < self._first and np.abs(step).max() > 1e-9:
            needed = trajectory.effort.time_for(trajectory.states[:1, 0], step[None])
            if needed > SHARP or later.corners or found:
                width = max(needed, later.corners.width if later.corners else SHORTEST)
                found.append(Corners(trajectory.times[:1], step[None], width))
        if later.corners:
            found.append(later.corners.without_first())
        return found

    def _state(self, t: float) -> Array:
        if self._run_out and t >= self._run_out_start:
            return self._run_out.onto(self._rest, t)
        return self._joined(t)

    def _joined(self, t: float) -> Array:
        state = self._rounded(t)
        return self._join.onto(state, t) if self._join else state

    def _rounded(self, t: float) -> Array:
        state = self._planned(t)
        for corners in self._corners:
            state = corners.onto(state, t - self._start)
        return state

    def _planned(self, t: float) -> Array:
        """The state on the lead-in or the trajectory. Beyond their ends they go straight on."""
        if t < self._first:
            if self._lead_in:
                return self._lead_in.path.state(t - self._start)
            return _straight_on(self._trajectory.states[0], t - self._first)
        if t < self._last and self._trajectory.spline:
            return self._trajectory.spline.state(t - self._start)
        return _straight_on(self._trajectory.states[-1], t - self._last)


def _straight_on(state: Array, elapsed: float) -> Array:
    q, v, _ = state
    return np.array((q + v * elapsed, v, 0 * v))
