"""The standard scenario: one test of tracking under disturbance that fits any arm."""

from typing import Any

import numpy as np

from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import ARMATURE_SHARE


def standard_scenario(arm: Arm) -> tuple[dict[str, Any], dict[str, Any]]:
    """Parameters for the controller and for the plant. docs/performance.md has them in words."""
    limit = arm.effort_limit
    swing = np.minimum(0.3, 0.45 * (arm.upper - arm.lower))
    lacks_rotors = arm.settings.armature is None and arm.drives is None
    shared = {"armature": ARMATURE_SHARE * limit} if lacks_rotors else {}
    controller = {
        "reference.type": "sine",
        "reference.center": arm.middle,
        "reference.amplitude": swing,
        "reference.frequency": 0.5,
        "protect_limits": False,  # The sine is faster than some URDFs' velocity limits.
    }
    plant = {
        "duration": 4.0,
        "initial_position": arm.middle + swing,
        "disturbance.sine.amplitude": 0.02 * limit,
        "disturbance.sine.omega": 2.0,
        "disturbance.sine.phase": np.arange(arm.n),
        "disturbance.viscous_friction": 0.01 * limit,
        "disturbance.coulomb_friction": 0.01 * limit,
        "disturbance.payload.mass": 0.05 * arm.moving_mass,
        "disturbance.payload.com": (0.0, 0.0, 0.05),
        "sensor.velocity_noise": 0.0 if arm.drives else 0.002,  # Drives bring their own.
    }
    return shared | controller, shared | plant


def rehearsal_scenario(arm: Arm) -> tuple[dict[str, Any], dict[str, Any]]:
    """The standard scenario's payload and friction, on an arm that nothing else disturbs."""
    controller, plant = standard_scenario(arm)
    return controller, plant | {"disturbance.sine.amplitude": 0.0}
