"""How fast samples really come, as opposed to the configured period."""

import math

TICKS = 128
"""Intervals are counted in this many ticks a period, so that equal ones compare equal."""


class Pace:
    """Follows the interval between samples, and how much a slow stream must stretch the gains.

    One long interval is a lost sample. Two in a row, or a long first one, are a slower rate: then
    `stretch` rises at once, in steps of √2, and it falls again by one step a sample.
    """

    def __init__(self, period: float) -> None:
        self._tick_rate = TICKS / period
        self._longest = max(0.5, 4 * period)
        self._time = math.nan
        self._steps = 0
        self._settled = False
        self.ticks = 0
        """The last interval. Zero after a start, a long gap or a jump back."""
        self.stretch = 1.0

    def restart(self) -> None:
        """Take the next sample as the first."""
        self._time = math.nan

    def advance(self, t: float) -> bool:
        """Note a sample's time. Returns whether `ticks` or `stretch` may have changed."""
        interval, self._time = t - self._time, t
        if not 0 <= interval <= self._longest:
            self.ticks, self._settled = 0, False
            return True
        ticks = round(interval * self._tick_rate) or TICKS  # A repeated time counts as a period.
        if ticks == self.ticks and self._settled:
            return False
        sustained = min(ticks, self.ticks or ticks)
        steps = max(math.floor(2 * math.log2(sustained / TICKS) + 0.1), 0)
        self._steps = max(steps, self._steps - 1)
        self._settled = ticks == self.ticks and steps == self._steps
        self.ticks, self.stretch = ticks, 2 ** (self._steps / 2)
        return True
