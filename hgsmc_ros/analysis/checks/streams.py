"""Telling whether the joint states are one stream, or two publishers' in turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Mask

_FLICKER, _ACCELERATION = 0.02, 50.0
"""No joint goes out and back in two samples by more than this noise and acceleration explain."""
_FEWEST = 5
"""Fewer such jumps are glitches."""
_CURE = "Stop the second publisher, which is often a joint_state_publisher."


class Streams(NamedTuple):
    """What the states turned out to be."""

    keep: Mask
    finding: str = ""
    separated: bool = True
    """Whether the rows to `keep` are one stream."""


def separate(t: Array, signals: Sequence[Array | None], joints: Sequence[str]) -> Streams:
    """Look at positions, velocities and efforts, in the order of their arrival at times `t`.

    A second stream is dropped only if it cannot be the arm's: it never changes while the other
    does, or it has positions alone.
    """
    q, *others = signals
    assert q is not None
    everything = np.ones(len(q), bool)
    jumps = _jumps(t, q)
    if np.count_nonzero(at := jumps.any(axis=1)) < _FEWEST:
        return Streams(everything)
    names = ", ".join(np.array(joints)[jumps.any(axis=0)])
    finding = f"Two interleaved streams of joint states disagree about {names}."

    filled = [x for x in others if x is not None and not np.isnan(x).all()]
    bare = np.all([np.isnan(x).all(axis=1) for x in filled or [q]], axis=0)
    near = np.flatnonzero(np.convolve(at, np.ones(3), "same"))[:3000]
    poses, counts = np.unique(np.nan_to_num(q[near]), axis=0, return_counts=True)
    suspects = [("has positions alone", bare)]
    for pose in poses[np.argsort(-counts)[:2]]:  # The arm may rest in the commonest pose.
        suspects.append(("never changes", (np.nan_to_num(q) == pose).all(axis=1)))
    for sign, suspect in suspects:
        rest = q[~suspect]
        moves = len(rest) > 2 and (suspect is bare or np.nansum(np.abs(np.diff(rest, axis=0))))
        if moves and np.count_nonzero(_jumps(t[~suspect], rest).any(axis=1)) < _FEWEST:
            dropped = f"The one that {sign} ({suspect.sum()} messages) was left out."
            return Streams(~suspect, f"{finding} {dropped} {_CURE}")
    return Streams(everything, f"{finding} It is not known which is the arm's. {_CURE}", False)


def _jumps(t: Array, q: Array) -> Mask:
    """Where a position lies far beyond both its neighbours."""
    intervals = np.abs(np.diff(t))
    longer = np.maximum(intervals[1:], intervals[:-1])
    allowed = _FLICKER + _ACCELERATION / 2 * longer**2
    found = np.zeros(q.shape, bool)
    for joint, column in enumerate(q.T):
        if not (np.abs(steps := np.diff(column)) > _FLICKER).any():
            continue
        steps -= 2 * np.pi * np.rint(steps / (2 * np.pi))  # A driver may wrap its angles.
        size = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
        found[1:-1, joint] = (size > allowed) & ((steps[1:] > 0) != (steps[:-1] > 0))
    return found
