"""The reference and its feed-forward, from now until some time ahead, and then to a stop."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.control.inner import Feed
from hgsmc_ros.motion.references import Stop
from hgsmc_ros.plugin.wire import MOST_KNOTS, knot

Feeding = Callable[[Array, Array, Array | None], Feed]
"""From a position, a velocity and a torque to add."""
_SPACING = 0.01
"""Between two knots, s. Only a torque that shakes a joint needs one for every cycle."""
_BRAKING_KNOTS = 5


class _Knot(NamedTuple):
    t: float
    motion: Motion
    extra: Array | None
    row: Array


class Schedule:
    """What has been sent is never changed, so that each plan joins the one before it."""

    def __init__(self, feeding: Feeding, deceleration: Array, finest: float, lead: float) -> None:
        """Knots are no closer than `finest`."""
        self._feeding, self._deceleration, self._finest = feeding, deceleration, finest
        self.lead = lead
        """How far ahead the knots reach, s."""
        self._knots: deque[_Knot] = deque()

    @property
    def end(self) -> tuple[float, Array]:
        """The time and the position of the last knot."""
        return self._knots[-1].t, self._knots[-1].motion[0]

    def add(self, t: float, motion: Motion, extra: Array | None = None) -> None:
        """Add a knot."""
        self._knots.append(_Knot(t, motion, extra, self._row(t, motion, extra)))

    def refeed(
        self, feeding: Feeding, extra: Callable[[float], Array | None] | None = None
    ) -> None:
        """Work the feed of every knot out again, from another model, and with another `extra`."""
        self._feeding, before, self._knots = feeding, self._knots, deque()
        for each in before:
            self.add(each.t, each.motion, extra(each.t) if extra else each.extra)

    def advance(
        self, t: float, reference: Callable[[float], Motion], extra: Callable[[float], Array | None]
    ) -> list[Array]:
        """The knots from time `t` on. Those of the stop start at `end`."""
        knots, finest = self._knots, max(self._finest, 2 * self.lead / MOST_KNOTS)
        while (last := knots[-1]).t < t + self.lead:
            then = max(last.t + (_SPACING if last.extra is None else finest), t)
            self.add(then, reference(then), extra(then))
        while knots[1].t <= t:
            knots.popleft()
        return [*(each.row for each in knots), *self._braking(*knots[-1][:2])]

    def _braking(self, start: float, motion: Motion) -> list[Array]:
        stop = Stop(start, *motion[:2], self._deceleration)
        times = np.linspace(start, stop.end - 1e-6, _BRAKING_KNOTS * (stop.end > start + 1e-5))
        return [self._row(t, stop(t), None) for t in (*times.tolist(), stop.end)]

    def _row(self, t: float, motion: Motion, extra: Array | None) -> Array:
        return knot(t, motion, self._feeding(motion[0], motion[1], extra))
