"""What lies between a torque command and a link: a rotor, a spring, friction and sensors."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array

RIGID = "rigid"
ARMATURE_SHARE = 0.002
"""A guess at the rotor inertia of a rigid joint, for each N m of its effort limit, kg m²."""
GUESSED, TOLD = 2.0, 1.2
"""By what factor a stiffness or a rotor inertia may be wrong, either way, unless that is said."""
UNUSUAL = 4.0
"""A value that is further than this factor from its kind's is suspect."""
UNKNOWN_LIMIT = 1e9
"""Stands in for an effort limit that the URDF lacks: analysis can do without one."""


class Typical(NamedTuple):
    """Plausible values for a kind of drive. `PER_EFFORT` names those given for each N m."""

    armature: float
    coulomb_friction: float
    viscous_friction: float
    joint_stiffness: float
    torque_lag: float
    encoder_step: float
    velocity_noise: float
    backlash: float
    torque_ripple: float
    encoder_sides: tuple[str, ...]
    """Where such drives have their encoder, the most usual first."""
    joint_damping: float = 0.05
    velocity_lag: float = 0.002
    stiction: float = 1.25
    ripple_cycles: float = 200.0
    presliding: float = 1e-4


PER_EFFORT = {
    "armature",
    "coulomb_friction",
    "viscous_friction",
    "joint_stiffness",
    "torque_ripple",
}
KINDS = {
    # Friction is about what a real UR10 shows. A strain-wave gear winds up 0.01 rad at its limit.
    "geared": Typical(0.009, 0.05, 0.07, 100, 5e-4, 1e-5, 0.002, 1e-4, 0.001, ("motor", "link")),
    # The joint's own torque loop hides most of the friction and a part of the rotor.
    "torque_sensing": Typical(0.005, 0.015, 0.004, 200, 0.003, 2e-6, 0.002, 0, 0.001, ("link",)),
    # A reduction below ten: a light rotor, and an encoder whose steps are hardly geared down.
    "quasi_direct": Typical(0.0007, 0.02, 0.006, 100, 5e-4, 4e-4, 0.01, 1e-3, 0.003, ("motor",)),
}


@dataclass(frozen=True)
class Drives:
    """An arm's drives, with a value for each joint. `ArmSettings` describes the fields.

    Rotor inertia and friction, which a rigid arm has too, are attributes of the `Arm`.
    """

    kind: str
    encoder_sides: tuple[str, ...]
    """One side if it is known; otherwise those that the kind may have."""
    joint_stiffness: Array
    joint_damping: Array
    torque_lag: Array
    velocity_lag: Array
    encoder_step: Array
    velocity_noise: Array
    stiction: Array
    presliding: Array
    backlash: Array
    torque_ripple: Array
    ripple_cycles: Array

    def damper(self, link: Array, rotor: Array, stiffness: Array) -> Array:
        """The dashpot that gives `joint_damping` between a link and its rotor, N m s/rad."""
        return damper(self.joint_damping, link, rotor, stiffness)


def damper(ratio: Array, link: Array, rotor: Array, stiffness: Array) -> Array:
    """The dashpot that gives two inertias on a spring this damping ratio, N m s/rad."""
    return np.asarray(2 * ratio * np.sqrt(stiffness * link * rotor / (link + rotor)))


PER_JOINT = tuple(field.name for field in fields(Drives))[2:]
"""The parameters that only real drives have."""


def typical(kind: str, name: str, effort_limit: Array) -> Array:
    """A kind's value of a parameter for each joint. A rigid joint has none of anything."""
    value = 0.0 if kind == RIGID else getattr(KINDS[kind], name)
    return value * (effort_limit if name in PER_EFFORT else np.ones_like(effort_limit))
