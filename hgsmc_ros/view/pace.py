"""Drawing less often while the computer is busy, since a control loop may share it."""

import time
from pathlib import Path

_QUICKEST, _SLOWEST = 0.04, 2.0
"""The time between two pictures, s."""
_LOOK, _SPARE, _STEP = 0.5, 0.4, 1.5
"""Every so many seconds that time grows or shrinks by a step, by whether this many cores idle."""


class Pace:
    """Without a graphics card, a browser takes a whole core for as long as the arm moves."""

    def __init__(self) -> None:
        self.interval = _QUICKEST
        self._drawn = self._looked = time.monotonic()
        self._idle = _idle_seconds()

    @property
    def is_slow(self) -> bool:
        """Whether a viewer would wonder why."""
        return self.interval > _SLOWEST / 8

    def is_due(self) -> bool:
        """Whether to draw now."""
        if (now := time.monotonic()) > self._looked + max(_LOOK, self.interval):
            before, self._idle = self._idle, _idle_seconds()
            self.adapt((self._idle - before) / (now - self._looked))
            self._looked = now
        if due := now >= self._drawn + self.interval:
            self._drawn = now
        return due

    def adapt(self, idle_cores: float) -> None:
        """Take one step. It slows down faster than it speeds up."""
        factor = _STEP**2 if idle_cores < _SPARE else 1 / _STEP
        self.interval = min(max(self.interval * factor, _QUICKEST), _SLOWEST)


def _idle_seconds() -> float:
    return float(Path("/proc/uptime").read_text().split()[1])
