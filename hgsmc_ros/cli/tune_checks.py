"""What `hgsmc tune` has to say of an arm besides its gains."""

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.cautions import drive_cautions
from hgsmc_ros.control.design.margins import Margins
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.sim.scenario import ARMATURE_SHARE
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor

_BRISK = 10.0
"""An acceleration that any arm is expected to manage, rad/s²."""
_PLACEHOLDER = 100.0
"""No designer gives a joint this many times the torque that the arm's hardest one needs."""


def rotor_inertia(arm: Arm) -> tuple[Array | None, list[str]]:
    """What to write for `armature` where none was given, and what to say of it."""
    names, hinted = np.array(arm.joints), arm.transmission_inertia > 0
    if arm.settings.armature is not None:
        unknown = names[np.broadcast_to(np.equal(arm.settings.armature, 0), arm.n)]
        if arm.drives and len(unknown):
            return None, [f"The armature of {', '.join(unknown)} is 0, so a usual value stands in."]
        return None, []
    notes = [
        f"The armature of {name}, {inertia:.3g} kg m², is from its <transmission>: motorInertia "
        "times the reduction squared."
        for name, inertia in zip(names[hinted], arm.transmission_inertia[hinted], strict=True)
    ]
    if arm.drives:
        return (arm.transmission_inertia if hinted.any() else None), notes
    if not hinted.all():
        notes.append(
            f"The armature of {', '.join(names[~hinted])} in the file is a guess, {ARMATURE_SHARE} "
            "kg m² for each N m of the limit. Remove it when you set drives. For a simulator "
            "without rotors pass --armature 0."
        )
    return np.where(hinted, arm.transmission_inertia, ARMATURE_SHARE * arm.effort_limit), notes


def warnings(
    supervisor: Supervisor,
    given: ControllerSettings,
    gravity: Array,
    margins: Margins | None,
    notes: list[str],
) -> list[str]:
    """What to mend before the file meets the arm. `gravity` is its most over all poses."""
    arm, names = supervisor.arm, np.array(supervisor.arm.joints)
    inertia = np.diagonal(arm.inertia_samples, 0, 1, 2) - arm.armature
    headroom, needed = arm.effort_limit - gravity, max(gravity.max(), _BRISK * inertia.max())
    checks = {
        "{} cannot hold the arm against gravity in every pose.": headroom <= 0,
        "In some poses {} has less headroom than its gain, so it may saturate.": (headroom > 0)
        & (headroom < supervisor.controller.law.peak),
        f"The effort limit of {{}} is over {_PLACEHOLDER:g} times what this arm needs "
        f"({needed:.2g} N m), so it is likely a placeholder. The gains, the usual values of drives "
        "and the clamp on the output all come from it: set effort_limit.": (
            arm.effort_limit > _PLACEHOLDER * needed
        ),
        "The model gives {} very little inertia. If the real joint has a rotor, it will sway or "
        "run away: set drives, or armature.": (
            (arm.armature == 0) & (inertia.min(axis=0) < ARMATURE_SHARE * arm.effort_limit / 4)
        ),
        "{} has no velocity limit; add <limit velocity> to protect it.": np.isinf(
            arm.velocity_limit
        ),
    }
    found = [
        text.format(", ".join(names[joints])) for text, joints in checks.items() if joints.any()
    ]
    if margins and not margins.stable_at_edges:
        arms = "if the drives are a little different" if margins.stable else "as it is described"
        found.append(f"These gains make the arm oscillate {arms}. Remove those set by hand.")
    if arm.massless_links:
        found.append(f"{', '.join(arm.massless_links)} has no <inertial>; add it to the URDF.")
    found += drive_cautions(arm, given.gains) + notes
    if given.loop.hardware_compensates_gravity is None:
        found.append("Set hardware_compensates_gravity in the file: the node will not guess it.")
    return found
