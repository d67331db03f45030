"""Streams of short, overlapping trajectories, such as MoveIt Servo sends, or of single points.

Their senders leave the smoothing to a position drive: the speed may step, and the stream may end
at full speed. So a piece is not played as it is, but pursued at a bounded acceleration.
"""

import math
from bisect import bisect_right

import numpy as np

from hgsmc_ros.arrays import Array, Motion, clip, within
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.effort import BRISK
from hgsmc_ros.motion.references import Reference
from hgsmc_ros.motion.trajectory import AT_REST, Trajectory

LONGEST_PIECE = 0.5
"""A trajectory with more time than this still to run is no piece of a stream, s."""
_BRISKEST = 3.0
"""How many times the gentle acceleration a stream of single points may have."""
_AHEAD = 0.06
"""How far ahead on the plan the reference aims, s."""
_RESPONSE = _AHEAD / 4
"""The time constant of the reference's velocity, s. This ratio damps it critically."""
_ARRIVED = 1e-5
_JUMP = 1.1
"""Points that move faster than this many velocity limits have jumped, and are approached gently."""


class Pursuit:
    """Follows the positions p(t) of a piece whose time zero is `start`, from `present` at `now`.

    The reference obeys ``q'' = ((p(t + T) - q) / T - q') / (T / 4)``, which has no lag at a
    steady speed and no overshoot. It never goes so fast that it could not stop within the points
    that it has been given, so it falls behind a fast stream. Limits slow all joints in proportion,
    which keeps the direction. Joints that the piece leaves out stop. Time must not go back.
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
        times, points = start + trajectory.times, trajectory.states[:, 0]
        self._begin(arm, trajectory.joints, times, points, now, present, gentle)

    def _begin(
        self,
        arm: Arm,
        joints: list[int],
        times: Array,
        points: Array,
        now: float,
        present: Motion,
        gentle: Gentle,
    ) -> None:
        q, v, _ = present
        self._braking = gentle.acceleration
        self._times: list[float] = times.tolist()
        stopped = q + v * np.abs(v) / (2 * self._braking)
        self._points = np.tile(stopped, (len(self._times), 1))
        self._points[:, joints] = points
        self._named = np.isin(np.arange(arm.n), joints)
        self._slopes = np.diff(self._points, axis=0) / np.diff(self._times)[:, None]
        # The range of each joint from each point to the end.
        self._lowest = np.minimum.accumulate(self._points[::-1])[::-1]
        self._highest = np.maximum.accumulate(self._points[::-1])[::-1]
        fastest = np.abs(self._slopes).max(axis=0, initial=0)
        fastest[fastest > _JUMP * arm.velocity_limit] = 0
        self._top_speed = np.minimum(fastest + gentle.speed, arm.velocity_limit)

        self.end = math.inf
        """When the reference arrived at the last point; infinite until it has."""
        planned = self._planned(now)[0]
        q = q - math.tau * np.rint((q - planned) / math.tau) * arm.continuous
        self._t, self._state = now, (q, v, self._steer(now, q, v))

    def __call__(self, t: float) -> Motion:
        while self._t < min(t, self.end):
            then, self._t = self._t, min(t, self._t + _RESPONSE / 3)
            step, (q, v, a) = self._t - then, self._state
            q, v = q + (v + a * (step / 2)) * step, v + a * step
            if self._t >= self._times[-1] and self._rests_at_end(q, v):
                self.end, self._state = self._t, (self._points[-1], 0 * v, 0 * a)
            else:
                self._state = q, v, self._steer(self._t, q, v)
        return self._state

    def detour(self, t: float) -> Array:
        """How far the reference is from the planned position."""
        return np.asarray((self(t)[0] - self._planned(t)[0]) * self._named)

    def aim(self, t: float) -> Array:
        """The position that the reference heads for at time `t`."""
        return self._planned(t + _AHEAD)[0]

    def _rests_at_end(self, q: Array, v: Array) -> bool:
        return bool(np.abs(v).max() < AT_REST and np.abs(q - self._points[-1]).max() < _ARRIVED)

    def _planned(self, t: float) -> tuple[Array, int]:
        """The position on straight lines between the points, and the index of the next point."""
        times = self._times
        i = bisect_right(times, t)
        if i in (0, len(times)):
            i = min(i, len(times) - 1)
            return self._points[i], i
        return self._points[i] + self._slopes[i - 1] * (t - times[i]), i

    def _steer(self, t: float, q: Array, v: Array) -> Array:
        """The acceleration in state (q, v)."""
        aim, i = self._planned(t + _AHEAD)
        up = self._stoppable(np.maximum(self._highest[i], aim) - q)
        down = self._stoppable(q - np.minimum(self._lowest[i], aim))
        wanted = (aim - q) / _AHEAD
        wanted = _shrink(wanted, np.minimum(np.where(wanted > 0, up, down), self._top_speed))
        a = _shrink((wanted - v) / _RESPONSE, self._braking)
        # A joint that has to brake does so, whatever that does to the direction.
        a = clip(a, (-down - v) / _RESPONSE, (up - v) / _RESPONSE)
        return clip(a, -self._braking, self._braking)

    def _stoppable(self, room: Array) -> Array:
        """The speed from which a joint stops within `room`, reacting two time constants late."""
        late = 2 * _RESPONSE * self._braking
        return np.asarray(np.sqrt(late * late + 2 * self._braking * np.maximum(room, 0)) - late)


class PointPursuit(Pursuit):
    """Follows a line to a single point, from where the reference `before` it was heading.

    The line takes `duration`. Nothing is known beyond the point, so the reference trails the line
    by T. To keep it from falling further behind, it brakes as briskly as the torque allows.
    """

    def __init__(
        self,
        arm: Arm,
        trajectory: Trajectory,
        duration: float,
        now: float,
        before: Reference,
        gentle: Gentle,
    ) -> None:
        present, joints = before(now), trajectory.joints
        q, v, _ = present
        aim = before.aim(now) if isinstance(before, Pursuit) else q + v * _AHEAD
        target = aim.copy()
        target[joints] = trajectory.states[0, 0]
        points = np.array((target + arm.difference(aim, target), target))[:, joints]
        times = now + _AHEAD + np.array((0, max(duration, _RESPONSE)))
        factor = BRISK * trajectory.effort.affordable(q, gentle.acceleration)
        brisk = gentle.scaled(min(max(factor, 1.0), _BRISKEST))
        self._begin(arm, joints, times, points, now, present, brisk)


def _shrink(values: Array, limit: Array) -> Array:
    """`values`, scaled down together until each is within its limit."""
    limit = limit + 1e-9
    return values if within(values, limit) else values / np.max(np.abs(values) / limit)
