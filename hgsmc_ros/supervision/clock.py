"""One steady time from stamps that may be zero, repeated or out of order."""


class StateClock:
    """Counts from the first state, by its stamps where they advance and otherwise by arrival.

    Arrival times jitter far more than the samples behind them, so they are counted in whole
    intervals of the stream, and only pulled slowly toward the time that has really passed.
    All arguments are in nanoseconds.
    """

    def __init__(self, period: float, longest_gap: float) -> None:
        self._longest_gap = longest_gap * 1e9
        self._typical = period * 1e9
        self._seen = 0
        self._elapsed = self._arrival = self._credit = 0
        self._behind = 0.0
        self.stamp: int | None = None
        """The last stamp."""
        self.jumped = False
        """Whether the last stamp went back, or too far ahead for motion to go on."""

    def advance(self, stamp: int, arrival: int) -> float:
        """The time of a state, s."""
        previous, self.stamp = self.stamp, stamp
        waited, self._arrival = arrival - self._arrival, arrival
        if previous is None:
            return 0.0
        step = stamp - previous
        self.jumped = step < 0 or step - self._credit > self._longest_gap
        if step == 0:
            step = self._by_arrival(waited)
            self._credit += step
        else:
            # A coarse clock repeats a stamp and then leaps: count that time only once.
            step, self._credit = step - self._credit, 0
            if self.jumped or step <= 0:
                step = round(self._typical)
        self._elapsed += step
        return self._elapsed / 1e9

    def _by_arrival(self, waited: int) -> int:
        if waited > self._longest_gap:
            return waited
        self._seen += 1
        # Quick to learn a wrong period, and afterwards deaf to single late messages.
        sample = waited if self._seen < 8 else min(waited, 2 * self._typical)
        self._typical += (sample - self._typical) / min(self._seen, 200)
        self._behind += waited
        intervals = max(int(self._behind / self._typical - 0.5), 1)
        step = intervals * self._typical
        step = max(step + (self._behind - step) / 50, self._typical / 2)
        self._behind -= step
        return max(round(step), 1)
