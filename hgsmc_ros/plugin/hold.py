"""What the plugin needs to hold the arm before the node is there.

It runs the law there too. So it gets gains, the links that M follows from, and the arm's potential
energy as a sum of products, whose gradient is the torque that bears the arm.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.tuning import for_holding
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.rigid_body import joint_axes
from hgsmc_ros.plugin.tuning import check_supported, tuning
from hgsmc_ros.plugin.wire import heading
from hgsmc_ros.supervision.joint_states import FARTHEST
from hgsmc_ros.supervision.obedience import displacement_limit, joint_units
from hgsmc_ros.supervision.settings import ControllerSettings

_FORMAT = 2
"""The version of `hold`. Users keep it in their files, so the plugin still reads the first."""
_COS, _SIN, _ITSELF = 1, 2, 3
_NEGLIGIBLE = 1e-6
"""A term that is worth less than this share of the least effort limit is dropped."""
_MOST_TERMS = 20_000


def hold(arm: Arm, settings: ControllerSettings) -> Array:
    """The plugin's parameter `hold`, as hgsmc_ros2_control/core/hold.cpp reads it."""
    loop = settings.loop
    check_supported(arm, loop, settings.gains)
    gains, terms = for_holding(arm, loop, settings.gains), potential_energy(arm)
    floats = bool(loop.hardware_compensates_gravity)
    parts: tuple[Any, ...] = (
        heading(arm.joints, _FORMAT),
        tuning(arm, loop, gains),
        (floats,),
        arm.offset,
        (len(terms),),
        np.ravel([(size, key) for key, size in terms.items()]),
        arm.armature,
        *_links(arm),
    )
    return np.concatenate(parts)


def _links(arm: Arm) -> Iterator[Array]:
    """Each link after its parent, as hgsmc_ros2_control/core/inertia.hpp reads it."""
    model = arm.model
    joints = zip(np.argsort(arm.tree_index), joint_axes(model), strict=True)
    for index, (joint, axis) in enumerate(joints, 1):
        body, place = model.inertias[index], model.jointPlacements[index]
        scalars = joint, model.parents[index] - 1, arm.prismatic[joint], body.mass
        matrices = np.ravel([place.rotation, body.inertia])
        yield np.concatenate((scalars, axis, place.translation, body.lever, matrices))


def declared(arm: Arm, settings: ControllerSettings) -> dict[str, Array]:
    """The parameters for the plugin's checks and watches, each with a value for every joint."""
    return {
        "encoder_step": arm.drives.encoder_step if arm.drives else np.zeros(arm.n),
        "viscous_friction": arm.friction.viscous.astype(float),
        "coulomb_friction": arm.friction.coulomb.astype(float),
        "unit": joint_units(arm),
        "max_displacement": np.minimum(
            displacement_limit(arm, settings.safety.max_displacement), FARTHEST
        ),
    }


def plugin_parameters(
    arm: Arm, settings: ControllerSettings, file: str = ""
) -> dict[str, dict[str, Any]]:
    """The sections that the controller manager needs for the plugin.

    `file` is the absolute path that they will be written to. From ros2_control 6.5 on, the manager
    gives a controller only the file that `params_file` names. A spawner that is given the file
    sets that itself, and looks for `type` in the plugin's own section.
    """
    name = settings.node.plugin_name.rpartition("/")[2]
    kind = {"type": "hgsmc_ros2_control/Controller"}
    own: dict[str, Any] = {"joints": list(arm.joints), "has_velocity": True}
    own["controller_manager"] = settings.node.controller_manager
    own |= {name: values.tolist() for name, values in declared(arm, settings).items()}
    own["hold"] = hold(arm, settings).tolist()
    manager = f"/**/{settings.node.controller_manager.rpartition('/')[2]}"
    loading = kind | ({"params_file": file} if file else {})
    return {manager: {name: loading}, f"/**/{name}": kind | own}


def potential_energy(arm: Arm) -> dict[int, float]:
    """The sizes of its terms, J. A key has two bits for each joint: 1, cos q, sin q or q."""
    model, axes, places = arm.model, joint_axes(arm.model), np.argsort(arm.tree_index)
    masses = pin.computeSubtreeMasses(model, data := model.createData()) or data.mass
    least = _NEGLIGIBLE * arm.effort_limit.min() / 9.81
    # From the tip inward: the mass times the centre of everything beyond a joint, in its frame.
    moments = [defaultdict(lambda: np.zeros(3), {0: x.mass * x.lever}) for x in model.inertias]
    for joint in range(model.njoints - 1, 0, -1):
        axis, place, unit = (
            axes[joint - 1],
            model.jointPlacements[joint],
            4 ** int(places[joint - 1]),
        )
        if arm.prismatic[places[joint - 1]]:
            moved = dict(moments[joint]) | {_ITSELF * unit: masses[joint] * axis}
        else:
            moved = {}
            for key, moment in moments[joint].items():
                along = axis * (axis @ moment)
                moved[key], moved[key + _COS * unit] = along, moment - along
                moved[key + _SIN * unit] = np.cross(axis, moment)
        parent = moments[model.parents[joint]]
        parent[0] += masses[joint] * place.translation
        for key, moment in moved.items():
            if np.abs(moment).max() > least:
                parent[key] += place.rotation @ moment
        if len(parent) > _MOST_TERMS:
            raise InputError(f"{arm.source}: has too many joints in a row for the plugin")
    terms = {key: -float(model.gravity.linear @ moment) for key, moment in moments[0].items()}
    return {key: size for key, size in terms.items() if key and abs(size) > least}
