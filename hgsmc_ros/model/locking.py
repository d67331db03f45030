"""Which joints are left out of the model, and where they then stand."""

import re
from collections.abc import Collection, Iterator

import pinocchio as pin

from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.model.source import assignments
from hgsmc_ros.model.urdf import MOVABLE, Description, Joint
from hgsmc_ros.parameters.kinds import REAL

_GRIPPER = re.compile("grip|finger|jaw|claw|knuckle|thumb|pinch", re.IGNORECASE)
_SHORT_STROKE = 0.06
_NEGLIGIBLE = 0.02
"""A mimic joint may move this share of the mass that its driver does, and still be locked."""


def locked_positions(
    description: Description, settings: ArmSettings, chosen: Collection[str], whole: pin.Model
) -> dict[str, float]:
    """Where each joint stands that is not `chosen`. Refuses a lock that falsifies the dynamics."""
    joints = description.joints
    locked = [name for name in list(whole.names)[1:] if name not in chosen]
    given = {}
    for name, value in assignments(settings.locked_positions, "locked_positions").items():
        try:
            if name not in locked:
                raise ValueError(f"'{name}' is not among the locked joints: {', '.join(locked)}")
            given[name] = REAL.read(value)
        except ValueError as error:
            raise ParameterError("locked_positions", str(error)) from None

    positions = {}
    for name in locked:
        chain = [joints[name]]
        while chain[-1].name not in given and (driver := joints.get(chain[-1].mimics or "")):
            if driver in chain:
                raise InputError(f"{description.source}: joint '{driver.name}' mimics itself")
            chain.append(driver)
        *followers, driver = chain
        if driver.name in chosen and all(joint.multiplier for joint in followers):
            _check_follower(description, chain[0], driver, chosen, whole)
        position = given.get(driver.name, min(max(0.0, driver.lower), driver.upper))
        for joint in reversed(followers):
            position = joint.multiplier * position + joint.offset
        positions[name] = position
    return positions


def _check_follower(
    description: Description, joint: Joint, driver: Joint, chosen: Collection[str], whole: pin.Model
) -> None:
    def mass(of: Joint) -> float:
        return sum(whole.inertias[i].mass for i in whole.subtrees[whole.getJointId(of.name)])

    carried = [each.name for each in description.carried_by(joint) if each.name in chosen]
    weighs = description.carries_free_joint(driver) and mass(joint) > _NEGLIGIBLE * mass(driver)
    if carried or weighs:
        raise InputError(
            f"{description.source}: joint '{joint.name}' mimics '{driver.name}' and carries "
            f"{', '.join(carried) or f'{mass(joint):.3g} kg'}. Such a linkage cannot be modelled, "
            "and locking it would give wrong torques. To lock it all the same, name it in "
            "locked_positions"
        )


def doubtful_choices(description: Description) -> Iterator[str]:
    """What may be wrong with the default choice of joints."""
    free = description.arm_joints()
    movable = [x for x in description.joints.values() if x.type in MOVABLE and not x.mimics]
    grippers = [x.name for x in movable if _looks_like_gripper(description, x)]
    if taken := [name for name in grippers if name in free]:
        yield (
            f"{', '.join(taken)} looks like a gripper, but is controlled as part of the arm. To "
            "leave it out, name the others with --joints, or the parameter joints."
        )
    if left := [x.name for x in movable if x.name not in free and x.name not in grippers]:
        yield (
            f"{', '.join(left)} is taken for a gripper and locked, since only mimic joints follow "
            "it. If it is part of the arm, name it with --joints, or the parameter joints."
        )


def _looks_like_gripper(description: Description, joint: Joint) -> bool:
    if _GRIPPER.search(joint.name):
        return True
    short = joint.type == "prismatic" and joint.upper - joint.lower <= _SHORT_STROKE
    return not description.carries_free_joint(joint) and (
        short or bool(_GRIPPER.search(joint.child))
    )
