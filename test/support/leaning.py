"""Arms in the poses where gravity is hardest on them, with mass that nobody has declared."""

import numpy as np
import pinocchio as pin
from scipy.optimize import minimize

from hgsmc_ros import Arm
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.model.drives import ARMATURE_SHARE
from hgsmc_ros.sim.plant import Plant
from support.arms import urdf_of

_SETTINGS = {
    # As it is shipped it lies flat, and its motors could not lift a load.
    "two_link": {"mount_rpy": [np.pi / 2, 0, 0], "effort_limit": [120, 40]},
    "z1": {"joints": [f"joint{i + 1}" for i in range(6)]},
}


def example(name, drives):
    """An example arm under its own weight. Rigid joints get the rotors that we guess for them."""
    arm = Arm.from_urdf(urdf_of(name), drives=drives, **_SETTINGS.get(name, {}))
    if arm.drives:
        return arm
    return Arm(arm.settings.updated({"armature": ARMATURE_SHARE * arm.effort_limit}))


def _pose_with_most(arm, measure):
    """Kept clear of the joint limits, which push back."""
    low, high = np.maximum(arm.lower + 0.3, -np.pi), np.minimum(arm.upper - 0.3, np.pi)
    start = max(np.clip(arm.sample_poses(), low, high), key=measure)
    return minimize(lambda q: -measure(q), start, bounds=np.c_[low, high]).x


def level(arm):
    """Stretched out sideways, where the arm weighs most on its joints."""
    return _pose_with_most(arm, lambda q: np.linalg.norm(arm.gravity(q)))


def upright(arm):
    """Stretched out upward, where the arm tips over most readily."""
    data = arm.model.createData()
    return _pose_with_most(
        arm, lambda q: pin.computePotentialEnergy(arm.model, data, arm.in_tree_order(q))
    )


def undeclared(arm, where, share=0.1):
    """A plant's settings for a `share` of the moving mass, in the "hand" or in all the "links"."""
    if where == "links":
        return {"disturbance.mass_error": share}
    centre = arm.model.inertias[arm.model.njoints - 1].lever
    return {"disturbance.payload.mass": share * arm.moving_mass, "disturbance.payload.com": centre}


def plant_of(arm, loop, pose, truth):
    """Our plant at rest in a pose, with the timing of a `loop`."""
    values = {"period": loop.period, "link.delay": loop.delay, "initial_position": pose}
    values["hardware_compensates_gravity"] = bool(loop.hardware_compensates_gravity)
    return Plant(PlantSettings(arm.settings).updated(values | truth))


def bump(arm):
    """15 % of its effort limit, on the joint that bears the most. It is meant to last 60 ms."""
    joint = np.abs(arm.gravity(level(arm))).argmax()
    return 0.15 * arm.effort_limit * (np.arange(arm.n) == joint)
