"""Remembering why a motion was given up, for long enough that a person sees it."""

import math

from hgsmc_ros.arrays import Array, Mask

_SHOWN_FOR = 10.0
_MOVED = 1e-3


class Notice:
    """The newest warning. It lasts for ten seconds, or until the joints that it is about move."""

    def __init__(self) -> None:
        self.text = ""
        self._until = math.nan
        self._stuck: tuple[Mask, Array] | None = None

    @property
    def is_about_stuck_joints(self) -> bool:
        """Whether it waits for joints to move."""
        return self._stuck is not None

    def post(self, text: str, stuck: tuple[Mask, Array] | None = None) -> None:
        """Replace the warning. `stuck` has the joints that do not move, and the arm's pose."""
        self.text, self._stuck, self._until = text, stuck, math.nan

    def age(self, t: float, q: Array) -> None:
        """Take a state, and drop the warning if it is over."""
        if self._stuck:
            joints, pose = self._stuck
            over = bool(abs(q - pose)[joints].max() > _MOVED)
        else:
            self._until = t + _SHOWN_FOR if math.isnan(self._until) else self._until
            over = t > self._until
        if over:
            self.post("")
