"""Noticing that a joint was moved while it could not obey, as in a protective stop or freedrive.

hgsmc_ros2_control/core/displacement.hpp does the same for the plugin.
"""

import math

_DRAGGED, _HELD = 0.25, 0.2
"""The whole gain stops a load that it can bear within the first time, and starts to bring it back
within the second, s."""
_AT_ONCE = 0.1
"""A load that was taken for a hand shows within this time of being let go, s."""


class Displacement:
    """Watches one joint. It is *displaced* once its whole gain has failed to stop or return it.

    A bump or a new load is not that: the joint obeys, and comes back to its reference.
    """

    def __init__(self, distance: float) -> None:
        """An error must grow by `distance` to count."""
        self._distance = distance
        self._gave_way, self._gave_way_at = 0.0, -math.inf
        """Which way the joint was last found displaced, and when."""
        self._loaded_way = 0.0
        self.restart()

    def restart(self) -> None:
        """Go on with a new reference."""
        self._least, self._start = math.inf, math.nan
        self._furthest = self._dragged_for = 0.0
        self._t = self._moved_at = math.nan
        self.displaced = self.leaving = False
        """Whether it is displaced, and whether it is still being moved away."""

    def see(self, t: float, q: float, error: float, at_bound: bool) -> None:
        """Take its position and error, and whether the correction uses its whole least gain."""
        dt, self._t, way = t - self._t, t, math.copysign(1, error)
        self._least = min(self._least, abs(error))
        grown, little = abs(error) - self._least, self._distance / 10
        if not grown > 2 * little:
            self._start, self._furthest, self._dragged_for, self._moved_at = q, 0.0, 0.0, t
            self.displaced = self.leaving = False
            self._loaded_way = 0.0
            return
        if way == self._gave_way and t - self._gave_way_at < _AT_ONCE:
            self._loaded_way = way
        away = (q - self._start) * way
        if away > self._furthest + little / 5:
            self._furthest, self._moved_at = away, t
        returning = away < self._furthest - little
        held = t - self._moved_at > _HELD and not returning
        self.leaving = not (returning or held)
        if at_bound and self.leaving:
            self._dragged_for += dt
        far = min(grown, 2 * away) > self._distance and way != self._loaded_way
        dragged = self._dragged_for - (t - self._moved_at) > _DRAGGED
        self.displaced = far and (dragged or (held and at_bound))
        if self.displaced and not self.leaving:
            self._gave_way, self._gave_way_at = way, t
