"""One steady time from stamps that may be zero, repeated or out of order."""

import math
from collections import deque

_SAME_CLOCK = 250_000_000
"""Two clocks that agree this well are one, seen through some delay, ns."""
_LONGEST_DELAY = 50_000_000
"""States that are further behind the wall clock than this come from a slow simulator, ns."""


def clock_step(seconds: float) -> str:
    """What to say of a clock that has stepped by this much."""
    way = "back" if seconds < 0 else "forward"
    return f"the clock of the joint states stepped {way} by {abs(seconds):.3g} s"


class StateClock:
    """Counts from the first state, by its stamps where they advance and otherwise by arrival.

    Arrival times jitter far more than the samples behind them, so they are counted in whole
    intervals of the stream, and only pulled slowly toward the time that has really passed.
    All arguments are in nanoseconds.
    """

    def __init__(self, period: float, longest_gap: float) -> None:
        self._longest_gap = longest_gap * 1e9
        self._typical = period * 1e9
        self._seen, self._shortest = 0, period * 1e9 / 20
        self._elapsed = self._arrival = self._credit = 0
        self._behind = 0.0
        self._latest = 0, 0
        """The last state's time on its own clock (0 if it has none) and on ours."""
        self._leads: deque[int] = deque(maxlen=32)
        """Our time less the arrival time, of recent states. The largest was delayed least."""
        self.stamp: int | None = None
        """The last stamp."""
        self.jumped = False
        """Whether the last stamp went back, or too far ahead for motion to go on."""
        self.step = ""
        """If it `jumped` by more than the time that passed: a sentence that says so."""

    def advance(self, stamp: int, arrival: int) -> float:
        """The time of a state, s."""
        previous, self.stamp = self.stamp, stamp
        waited, self._arrival = arrival - self._arrival, arrival
        if previous is not None:
            self._elapsed += self._step(stamp - previous, waited)
        self._latest = stamp and stamp + self._credit, self._elapsed
        self._leads.append(self._elapsed - arrival)
        return self._elapsed / 1e9

    def keep_to(self, t: float, stamp: int, arrival: int) -> None:
        """In place of `advance`, for a state whose steady time `t` is known already."""
        self.stamp, self._elapsed = stamp, round(t * 1e9)
        self._latest = stamp, self._elapsed
        self._leads.append(self._elapsed - arrival)

    def locate(self, stamp: int, now: int, arrival: int) -> tuple[float, float]:
        """How long after the last state a `stamp` is, and that state's time, both in s.

        The stamp is on the states' clock, unless it is clearly nearer to another clock, which
        reads `now` when the clock of the arrivals reads `arrival`. Any thread may ask.
        """
        stamped, elapsed = self._latest
        if stamped and not (now and abs(stamp - now) < abs(stamp - stamped) - _SAME_CLOCK):
            return (stamp - stamped) / 1e9, elapsed / 1e9
        if not now:
            return 0.0, elapsed / 1e9
        age = 0
        if math.isfinite(self._longest_gap) and self._leads:  # In lockstep, time waits for us.
            age = min(max(arrival + max(self._leads.copy()) - elapsed, 0), _LONGEST_DELAY)
        return (stamp - now + age) / 1e9, elapsed / 1e9

    def _step(self, step: int, waited: int) -> int:
        """The time between two states whose stamps differ by `step`."""
        self.jumped = step < -2 * self._typical or step - self._credit > self._longest_gap
        stepped = self.jumped and not 0 < step < 2 * waited
        self.step = clock_step(step / 1e9) if stepped else ""
        if step <= 0 and not self.jumped:  # A repeated stamp, or two that jitter has swapped.
            taken = self._by_arrival(waited)
            step, self._credit = taken, self._credit + taken - step
        else:
            # A coarse clock repeats a stamp and then leaps: count that time only once.
            step, self._credit = step - self._credit, 0
            if self.jumped or step <= 0:
                step = round(self._typical)
        return step

    def _by_arrival(self, waited: int) -> int:
        if waited > self._longest_gap:
            return waited
        self._seen += 1
        # Quick to learn a wrong period, and afterwards deaf to single late messages.
        sample = waited if self._seen < 8 else min(waited, 2 * self._typical)
        self._typical += (sample - self._typical) / min(self._seen, 200)
        self._typical = max(self._typical, self._shortest)  # States may arrive in a burst.
        self._behind += waited
        intervals = max(int(self._behind / self._typical - 0.5), 1)
        step = intervals * self._typical
        step = max(step + (self._behind - step) / 50, self._typical / 2)
        self._behind -= step
        return max(round(step), 1)
