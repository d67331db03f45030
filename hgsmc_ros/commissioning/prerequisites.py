"""What must be true of an arm and its states before commissioning moves anything."""

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.sweep import STRONGEST
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm

LOWEST_RATE = 100.0
"""Of the joint states, Hz. Below it cautious gains are too soft to keep a light joint on a path."""
_MEASURED_RATE = 0.95
"""A rate that was measured may be this share of the nominal one."""
_POSES = 100
"""So many random poses, and as many random corners, stand for all that a motion may reach."""


def check_rate(period: float) -> None:
    """Raise InputError if states that come every `period` seconds are too slow."""
    if 1 / period < _MEASURED_RATE * LOWEST_RATE:
        raise InputError(
            f"joint states at {1 / period:.3g} Hz are too slow: commissioning needs a rate of "
            f"{LOWEST_RATE:g} Hz or more, which is a period of at most {1 / LOWEST_RATE:g} s. "
            "Raise the driver's update_rate. If joint_states is a slow merge, as on a Franka, set "
            "state_topic to the driver's own topic"
        )


def check_strength(arm: Arm, envelope: Envelope, start: Array) -> None:
    """Raise InputError unless the effort limits suffice wherever the arm may go from `start`."""
    _refuse_if_weak(arm, _needed(arm, envelope, start), "around this pose")


def check_strength_somewhere(arm: Arm, envelope: Envelope) -> None:
    """Raise InputError if `check_strength` would, from any start. This needs no joint state."""
    for start in arm.sample_poses():
        if np.all(_needed(arm, envelope, start) <= arm.effort_limit):
            return
    _refuse_if_weak(arm, _needed(arm, envelope, arm.middle), "in the middle of its range")


def _needed(arm: Arm, envelope: Envelope, start: Array) -> Array:
    """The least effort limit that bears each joint's weight and friction, and the sweep on top.

    The weight counts even if the hardware adds it, since the limit is on the joint's whole torque.
    """
    centre, reach = envelope.around(np.clip(start, arm.lower, arm.upper))
    inside = np.random.default_rng(0).uniform(-1, 1, (_POSES, arm.n))
    poses = [start, *(centre + reach * inside), *(centre + reach * np.sign(inside))]
    weight = np.abs([arm.gravity(q) + arm.offset for q in poses]).max(axis=0)
    return (weight + arm.friction.coulomb) / (1 - STRONGEST)


def _refuse_if_weak(arm: Arm, needed: Array, where: str) -> None:
    shortfalls = [
        f"{joint} has {limit:.3g} {unit} and needs {torque:.3g}"
        for joint, limit, torque, unit in zip(
            arm.joints, arm.effort_limit, needed, np.where(arm.prismatic, "N", "N m"), strict=True
        )
        if torque > limit
    ]
    if shortfalls:
        raise InputError(
            f"the effort limits cannot hold the arm and move it {where}: {'; '.join(shortfalls)}. "
            "If the URDF's limits are placeholders, set effort_limit to what the motors give. "
            "Otherwise check the masses and the payload, or start from a less outstretched pose"
        )
