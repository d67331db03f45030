"""The one place where a driver's reading becomes a state that can be believed."""

from typing import NamedTuple

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.position_check import PositionCheck
from hgsmc_ros.supervision.velocity_check import VelocityCheck


class State(NamedTuple):
    """Finite positions, and velocities if there are any that can be believed."""

    q: Array
    v: Array | None


class StateCheck:
    """Checks the positions, and then the velocities against them."""

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self.positions, self.velocities = PositionCheck(arm, loop), VelocityCheck(arm)

    def restart(self) -> None:
        """After a gap of unknown length, hold nothing against the last reading."""
        self.positions.restart()
        self.velocities.restart()

    def __call__(self, t: float, q: Array, v: Array | None) -> State | None:
        """The state for a reading at time `t`, or None while some joint has never been read."""
        if (believed := self.positions(t, q, None if self.velocities.problem else v)) is None:
            return None
        if self.positions.news or True in self.positions.lost.tolist():
            self.velocities.restart()  # It would be held against positions that were made up.
            return State(*believed)
        return State(believed[0], self.velocities(t, *believed))
