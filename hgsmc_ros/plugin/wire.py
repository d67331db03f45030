"""The two messages between the node and the plugin. Each is a Float64MultiArray.

Both start with `VERSION`, a fingerprint of the joints' names, and their number. Times are seconds
from the plugin's origin. In hgsmc_ros2_control, plan.cpp reads plans and servo.cpp writes reports.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Index, Mask, Motion
from hgsmc_ros.control.inner import Feed, Outcome
from hgsmc_ros.errors import InputError
from hgsmc_ros.supervision.troubles import News, Trouble

VERSION, MOST_JOINTS, MOST_KNOTS = 2, 16, 256
_SCALARS, _VECTORS = 14, 11
REFUSALS = (
    "",
    "it is malformed",
    "it is of another version",
    "it is for other joints, or another order",
    "it is for another period",
    "it has higher effort limits than the plugin's parameters",
    "it came too late",
    "it does not join the present motion",
    "another node is in command",
    "a joint cannot be read",
)
"""Why the plugin did not take a plan."""
LASTING_REFUSALS = REFUSALS[1:6]
"""Those that would happen again."""


class Status(IntEnum):
    """Where in its plan the plugin is."""

    FOLLOWING = 0
    STOPPING = 1
    HOLDING = 2


class Condition(NamedTuple):
    """What the plugin's checks and watches have found. Sets of joints have a bit for each."""

    clock_offset: float = 0.0
    """Its time less the controller manager's, which may have stepped, s."""
    sender: float = 0.0
    """Stands for the node whose plan it has; 0 for none."""
    interruptions: float = 0.0
    """How often it has dropped a plan over a trouble."""
    trouble: float = 0.0
    troubled: float = 0.0
    """The last such trouble, and its joints."""
    silent: float = 0.0
    """The joints whose readings have stopped changing."""
    wrong_velocity: float = 0.0
    """The joints whose velocity contradicts their positions."""
    ready: float = 1.0
    """Whether it takes plans: every joint can be read, and the rate is right."""

    def news(self, n: int) -> News:
        """The last trouble, on an arm of `n` joints."""
        return News(Trouble(int(self.trouble)), joints_in(self.troubled, n))


def joints_in(bits: float, n: int) -> Mask:
    """A set of joints as a mask."""
    return np.array([bool(int(bits) >> i & 1) for i in range(n)])


class Cycle(NamedTuple):
    """One cycle of the plugin."""

    t: float
    stamp: float
    """When the cycle ran, which jitters. `t` is when the hardware is taken to have sampled."""
    serial: float
    status: int
    q: Array
    v: Array
    q_ref: Array
    v_ref: Array
    outcome: Outcome
    condition: Condition = Condition()


class Report(NamedTuple):
    """Some cycles, and why the newest plan was refused, if it was."""

    origin: int
    refusal: str
    cycles: list[Cycle]


@cache
def heading(joints: tuple[str, ...], version: int = VERSION) -> Array:
    """The first three numbers of every message."""
    fingerprint = 2166136261  # FNV-1a.
    for byte in "".join(f"{name}\n" for name in joints).encode():
        fingerprint = (fingerprint ^ byte) * 16777619 % 2**32
    return np.array([version, fingerprint, len(joints)], float)


def knot(t: float, motion: Motion, feed: Feed) -> Array:
    """One instant of a plan."""
    mass, _, bias, added = feed
    lower = mass[_lower_triangle(len(bias))]
    return np.concatenate(((t,), *motion, bias, 0 * bias if added is None else added, lower))


class Start(NamedTuple):
    """How the plugin goes over to a plan whose `serial` is new to it."""

    serial: float
    takes_over: bool
    """Whether it keeps its torque, in place of starting afresh from the `load`."""
    load: Array
    floats: bool = False
    """Whether the reference follows the arm. If no more plans come, the plugin holds on its own."""


def plan(
    joints: tuple[str, ...],
    start: Start,
    tuning: Array,
    knots: Sequence[Array],
    stop: float,
    shift: float,
    *,
    use_velocity: bool,
    sender: float = 1.0,
    interruptions: float = 0.0,
    watched: bool = True,
) -> Array:
    """A whole plan. From `stop` on its `knots` only brake. `shift` is added to every time.

    The plugin takes one `sender`'s plans at a time, and only if they know of all its
    `interruptions`. It drops a plan that is `watched` when a joint does not obey.
    """
    rows = np.array(knots)
    rows[:, 0] += shift
    about = start.serial, 2 if start.floats else start.takes_over, use_velocity, stop + shift
    further = sender, interruptions, watched, len(rows)
    return np.concatenate((heading(joints), about, start.load, tuning, further, rows.ravel()))


def read_report(numbers: Array, joints: tuple[str, ...]) -> Report:
    """A report, or InputError."""
    n = len(joints)
    if len(numbers) < 5 or numbers[0] != VERSION:
        raise InputError("the plugin is of another version; build hgsmc_ros2_control again")
    if not np.array_equal(numbers[:3], heading(joints)):
        raise InputError("the plugin is for other joints, or another order")
    width = _SCALARS + _VECTORS * n
    if (len(numbers) - 5) % width or numbers[4] not in range(len(REFUSALS)):
        raise InputError("the plugin's report is malformed")
    rows, cycles = numbers[5:].reshape(-1, width), []
    vectors = rows[:, _SCALARS:].reshape(-1, _VECTORS, n)
    for scalars, (q, v, q_ref, v_ref, *done, wanted) in zip(
        rows[:, :_SCALARS].tolist(), vectors, strict=True
    ):
        t, stamp, serial, status, denied, saturated, *found = scalars
        outcome = Outcome._make((*done, wanted if denied else None, bool(saturated)))
        motion = q, v, q_ref, v_ref
        cycles.append(
            Cycle(t, stamp, serial, int(status), *motion, outcome, Condition._make(found))
        )
    return Report(int(numbers[3]), REFUSALS[int(numbers[4])], cycles)


@cache
def _lower_triangle(n: int) -> tuple[Index, Index]:
    return np.tril_indices(n)
