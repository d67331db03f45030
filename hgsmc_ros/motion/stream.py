"""Streams of short, overlapping trajectories, such as MoveIt Servo sends.

Their senders leave the smoothing to a position drive: the speed may step, and the stream may end
at full speed. So a piece is not played as it is, but pursued at a bounded acceleration.
"""

import math
from bisect import bisect_right

import numpy as np

from hgsmc_ros.arrays import Array, Motion, clip, within
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.motion.blend import Gentle
from hgsmc_ros.motion.trajectory import AT_REST, Trajectory

LONGEST_PIECE = 0.5
"""A trajectory with more time than this still to run is no piece of a stream, s."""
_AHEAD = 0.06
"""How far ahead on the plan the reference aims, s."""
_RESPONSE = _AHEAD / 4
"""The time constant of the reference's velocity, s. This ratio damps it critically."""
_ARRIVED = 1e-5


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
        q, v, _ = present
        self._braking = gentle.acceleration
        self._times: list[float] = (start + trajectory.times).tolist()
        stopped = q + v * np.abs(v) / (2 * self._braking)
        self._points = np.tile(stopped, (len(self._times), 1))
        self._points[:, trajectory.joints] = trajectory.states[:, 0]
        self._named = np.isin(np.arange(arm.n), trajectory.joints)
        self._slopes = np.diff(self._points, axis=0) / np.diff(self._times)[:, None]
        # The range of each joint from each point to the end.
        self._lowest = np.minimum.accumulate(self._points[::-1])[::-1]
        self._highest = np.maximum.accumulate(self._points[::-1])[::-1]
        fastest = np.abs(self._slopes).max(axis=0, initial=0)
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


def _shrink(values: Array, limit: Array) -> Array:
    """`values`, scaled down together until each is within its limit."""
    limit = limit + 1e-9
    return values if within(values, limit) else values / np.max(np.abs(values) / limit)
