"""What to tell a person before these settings meet a real arm."""

import numpy as np

from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.tuning import LINEAR
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import GUESSED, KINDS, TOLD, UNUSUAL, typical
from hgsmc_ros.parameters.section import spread_or


def drive_cautions(arm: Arm, given: Gains) -> list[str]:
    """What is risky about the drives' description, and about the gains that were `given`."""
    if arm.drives is None:
        return [
            "drives is rigid, which suits only a simulator: on a real arm these gains ring or run "
            f"away. Set drives to one of {', '.join(KINDS)}."
        ]
    found, names = [], np.array(arm.joints)
    told = spread_or(arm.settings.armature, 0.0, arm.n) > 0
    sure = spread_or(arm.settings.armature_tolerance, TOLD, arm.n) < GUESSED
    if (told & sure).all() and len(arm.drives.encoder_sides) > 1:
        found.append(
            "armature is set, so the gains are stiff, but encoder_side is not. They assume the "
            f"{arm.drives.encoder_sides[0]} side, and may ring on the other. Set encoder_side."
        )
    ratio = arm.armature / typical(arm.drives.kind, "armature", arm.effort_limit)
    if len(odd := names[np.abs(np.log(ratio)) > np.log(UNUSUAL)]):
        found.append(
            f"The armature of {', '.join(odd)} is far from what {arm.drives.kind} drives usually "
            "have. Unless it was measured, remove it."
        )
    chosen = [f"gains.{name}" for name in LINEAR if getattr(given, name) is not None]
    if 0 < len(chosen) < len(LINEAR):
        found.append(
            f"The derived gains go together, but {', '.join(chosen)} is set by hand. See the "
            "margins in hgsmc tune, or remove it and use gains.sensitivity_peak."
        )
    return found
