"""All that the inner loop knows of an arm."""

from typing import NamedTuple, Protocol

from hgsmc_ros.arrays import Array, Mask


class Joints(Protocol):
    """An arm's joints without its dynamics. An `Arm` serves."""

    n: int
    continuous: Mask
    lower: Array
    upper: Array
    velocity_limit: Array
    effort_limit: Array


class DriveConstants(NamedTuple):
    """What the inner loop needs besides, on real drives."""

    lightest: Array
    """The least inertia of each joint, kg m²."""
    coulomb: Array
    """The friction to compensate, N m."""
    presliding: Array
    """The travel over which it builds up, rad."""
    stiction: Array
    """How many times larger it is at rest."""
    lead: float
    """From a state until its torque acts, on average, s."""
