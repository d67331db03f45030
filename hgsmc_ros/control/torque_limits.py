"""The torque that may be sent: effort limits, and a limit on its slope."""

import numpy as np

from hgsmc_ros.arrays import Array, clip, within


class TorqueLimits:
    """Keeps commands within ±`effort`, and within `slope` (N m/s) of the previous command."""

    def __init__(self, effort: Array, slope: Array, period: float) -> None:
        self.effort = effort
        self._least = -effort
        self._step = slope * period if np.isfinite(slope).any() else None
        self._previous: Array | None = None
        self.lacks_start = self._step is not None
        """Whether there is a slope limit, and no command yet that it could count from."""

    def remember(self, command: Array) -> None:
        """Note the command that went out, which the next one must stay near."""
        if self._step is not None:
            self._previous, self.lacks_start = command.copy(), False

    def allow(self, command: Array, added: Array | None) -> bool:
        """Whether `command` may go out as it is, when the hardware adds `added` to it."""
        if not within(command, self.effort):
            return False
        if added is not None and not within(command + added, self.effort):
            return False
        if self._step is None or self._previous is None:
            return True
        return within(command - self._previous, self._step)

    def interval(self, added: Array | None = None) -> tuple[Array, Array]:
        """The lowest and highest command. The effort limit wins over every other wish."""
        low, high = self._least, self.effort
        if added is not None:
            low, high = clip(low - added, low, high), clip(high - added, low, high)
        if self._step is None or self._previous is None:
            return low, high
        return (
            clip(self._previous - self._step, low, high),
            clip(self._previous + self._step, low, high),
        )
