"""What `hgsmc tune` has to say of an arm besides its gains."""

import numpy as np

from hgsmc_ros.arrays import Array, Mask
from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.control.cautions import drive_cautions
from hgsmc_ros.control.design.margins import Margins
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import ARMATURE_SHARE
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor

_BRISK = 10.0
"""An acceleration that any arm is expected to manage, rad/s²."""
_PLACEHOLDER = 100.0
"""No designer gives a joint this many times the torque that the arm's hardest one needs."""


def check_limits(arm: Arm) -> None:
    """Raise InputError if the arm would fall in most poses. No gains or trial mean much then."""
    weight = np.abs([arm.gravity(q) for q in arm.sample_poses()])
    if (weak := np.median(weight, axis=0) > arm.effort_limit).any():
        most = weight.max(axis=0)
        shortfalls = [
            f"{arm.joints[i]} has {arm.effort_limit[i]:.3g} and needs up to {most[i]:.3g}"
            for i in np.flatnonzero(weak)
        ]
        raise InputError(
            f"the effort limits cannot hold the arm in most poses: {'; '.join(shortfalls)}. If the "
            "URDF's limits are placeholders, set effort_limit to what the motors give. Otherwise "
            "check the masses and the payload"
        )


def rotor_inertia(arm: Arm) -> tuple[Array | None, list[str]]:
    """What to write for `armature`, if not what was given, and what to say of it."""
    names, guess = np.array(arm.joints), ARMATURE_SHARE * arm.effort_limit
    if arm.settings.armature is not None:
        given = spread(arm.settings.armature, arm.n)
        unknown = (given == 0) | np.isclose(given, guess, rtol=1e-5, atol=0)
        if not (arm.drives and unknown.any()):
            return None, []
        return given * ~unknown, [
            f"The armature of {', '.join(names[unknown])} was 0, or the guess for rigid joints. "
            f"The usual value for {arm.drives.kind} stands in."
        ]
    hinted = arm.transmission_inertia > 0
    notes = [
        f"The armature of {name}, {inertia:.3g} kg m², is from its <transmission>: motorInertia "
        "times the reduction squared."
        for name, inertia in zip(names[hinted], arm.transmission_inertia[hinted], strict=True)
    ]
    if arm.drives:
        return (arm.transmission_inertia if hinted.any() else None), notes
    if (guessed := _is_feather(arm) & ~hinted).any():
        notes.append(
            f"The URDF gives {', '.join(names[guessed])} so little inertia that with any rotor it "
            f"would run away, so the file has a guess: armature {ARMATURE_SHARE} kg m² for each "
            "N m of the limit. In a simulator without rotors that rings: pass --armature 0."
        )
    return np.where(guessed, guess, arm.transmission_inertia), notes


def _is_feather(arm: Arm) -> Mask:
    """Which joints move under a tenth of the lightest rotor that their effort limit suggests."""
    least = np.diagonal(arm.inertia_samples, 0, 1, 2).min(axis=0)
    return least < ARMATURE_SHARE * arm.effort_limit / 10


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
        "{} cannot hold the arm against gravity in every pose. If the URDF's limit is a "
        "placeholder, set effort_limit.": headroom <= 0,
        "In some poses {} has less headroom than its gain, so it may saturate.": (headroom > 0)
        & (headroom < supervisor.controller.law.peak),
        f"The effort limit of {{}} is over {_PLACEHOLDER:g} times what this arm needs "
        f"({needed:.2g} N m), so it is likely a placeholder. The gains, the usual values of drives "
        "and the clamp on the output all come from it: set effort_limit.": (
            arm.effort_limit > _PLACEHOLDER * needed
        ),
        "The model gives {} very little inertia. If the real joint has a rotor, it will sway or "
        "run away: set drives, or armature.": _is_feather(arm),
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
    if given.node.rehearsal:
        found.append(NOTICE)
    return found
