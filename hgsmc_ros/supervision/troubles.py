"""Why the controller gave a motion up, in the same words on both routes."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from hgsmc_ros.arrays import Mask


class Trouble(IntEnum):
    """What a check or a watch has found. hgsmc_ros2_control/core/trouble.hpp has the same list."""

    NONE = 0
    JUMPED = 1
    """A live reading jumped. The arm cannot have, so it needs the same torque as before."""
    AWOKE = 2
    """A reading that had stood still jumped. The new one is likely to be the true one."""
    UNREADABLE = 3
    READABLE = 4
    FROZEN = 5
    BLOCKED = 6
    DISPLACED = 7
    PAUSED = 8
    WRONG_RATE = 9
    RETRIED = 10
    """A doubted reading has not changed. Braked or frozen, the arm keeps the torque that it has."""


_TEXTS = {
    Trouble.NONE: "",
    Trouble.JUMPED: "the reading of {} jumped further than a joint can move: check its encoder",
    Trouble.AWOKE: (
        "the reading of {} jumped after it had stood still: the driver had not read it yet, or the "
        "arm was moved meanwhile"
    ),
    Trouble.UNREADABLE: (
        "the position of {} is missing or not finite, or has jumped to where it cannot be"
    ),
    Trouble.READABLE: "the reading of {} is believed again",
    Trouble.FROZEN: (
        "no response from {} to its torque: its reading is frozen, or it is blocked or has far "
        "more friction than declared"
    ),
    Trouble.BLOCKED: (
        "no response from {} to its torque: are the brakes on, is it blocked or in a protective "
        "stop, or is its reading frozen?"
    ),
    Trouble.DISPLACED: (
        "something moved {} against its whole gain, as in a protective stop or freedrive"
    ),
    Trouble.PAUSED: "the controller manager paused, or its clock stepped forward",
    Trouble.WRONG_RATE: "the controller manager does not run at the rate that period says",
    Trouble.RETRIED: "the reading of {} is tried again, though it has not changed",
}


class News(NamedTuple):
    """A trouble, and the joints that have it."""

    trouble: Trouble
    joints: Mask

    def describe(self, names: Sequence[str]) -> str:
        """A sentence for the user, given the names of all joints."""
        return _TEXTS[self.trouble].format(listed(names, self.joints))


def listed(names: Sequence[str], chosen: Mask) -> str:
    """The `chosen` names, with commas between."""
    return ", ".join(name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen)
