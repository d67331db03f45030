"""Estimates and their uncertainties, for a person to read."""

import math
from collections.abc import Mapping, Sequence

from hgsmc_ros.analysis.uncertainty import CONFIDENCE, Estimate
from hgsmc_ros.tables import Rows

LEGEND = (
    f"± is the {100 * CONFIDENCE:g} % interval. (Brackets) hold a usable stand-in for a value that "
    "is undetermined."
)
_HEADINGS = {
    "viscous_friction": "viscous, N m s/rad",
    "coulomb_friction": "Coulomb, N m",
    "armature": "rotor inertia, kg m²",
    "torque_offset": "offset, N m",
    "joint_stiffness": "stiffness, N m/rad",
    "joint_damping": "damping ratio",
    "velocity_noise": "velocity noise, rad/s",
    "encoder_step": "encoder step, rad",
}


def cells(estimate: Estimate, unit: float = 1.0) -> list[str]:
    """Each value with its uncertainty, to as many digits as that warrants."""
    found = []
    for value, error, determined in zip(*estimate, strict=True):
        if determined and error > 0:
            digits = 1 - math.floor(math.log10(error / unit))
            both = (f"{round(x / unit, digits) + 0:.{max(digits, 0)}f}" for x in (value, error))
            found.append(" ± ".join(both))
        else:
            found.append(f"{value / unit:.3g}" if determined else f"({value / unit:.3g})")
    return found


def joint_rows(estimates: Mapping[str, Estimate], joints: Sequence[str]) -> Rows:
    """A table of the estimates that have a value for each joint."""
    rows = [
        [text, *cells(estimates[name])] for name, text in _HEADINGS.items() if name in estimates
    ]
    return [["", *joints], *rows]


def payload_line(estimates: Mapping[str, Estimate]) -> str:
    """The payload's mass and centre."""
    mass = estimates["payload.mass"]
    if not mass.value.item():
        return f"Payload: none, or under {mass.error.item():.2g} kg"
    return f"Payload: {cells(mass)[0]} kg at [{', '.join(cells(estimates['payload.com']))}] m"
