"""All the checks of a run, for whatever is going to use it.

What can be put right without doubt is, with a note. Anything else becomes a finding, and what would
be wrong is withheld. Two streams are told apart earlier, while the states are read.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hgsmc_ros.analysis.checks.effort import UnitError
from hgsmc_ros.analysis.checks.motion import check_positions, check_velocities
from hgsmc_ros.analysis.dynamics import Samples, prepare
from hgsmc_ros.errors import InputError
from hgsmc_ros.sim.run import MOTION, TORQUE, Run

CURRENT = "the effort is a current; pass the N m per unit with --effort-scale"
"""Why a reader withholds the torque, where the recording names such a unit."""


class Checked(NamedTuple):
    """A run that can be believed, and its samples for the equation of motion."""

    run: Run
    samples: Samples | None
    obstacle: str = ""
    """Why there are no samples."""


def check(given: Run) -> Checked:
    """Check a run. The `given` one is left as it is."""
    run = replace(
        given, notes=[*given.notes], findings=[*given.findings], withheld={**given.withheld}
    )
    if run.disturbance is None and MOTION not in run.withheld:  # Our plant has no end stops.
        check_positions(run)
    if MOTION in run.withheld:
        return Checked(run, None, run.withheld[MOTION])
    check_velocities(run)
    if run.withheld.get(TORQUE) == CURRENT:
        run.effort = None
        run.findings.append(f"{CURRENT[0].upper()}{CURRENT[1:]}.")
    while True:  # An effort that is withheld leaves the commands to be tried.
        try:
            samples = prepare(run)
        except UnitError as error:
            _withhold(run, error)
        except InputError as error:
            return Checked(run, None, run.withheld.get(TORQUE, str(error)))
        else:
            if samples.flipped.any() and run.effort is not None:
                run.effort = np.where(samples.flipped, -run.effort, run.effort)
            return Checked(run, samples)


def _withhold(run: Run, error: UnitError) -> None:
    signal, text = error.signal, str(error)
    setattr(run, signal, np.where(error.doubted, np.nan, getattr(run, signal)))
    names = ", ".join(np.array(run.joints)[error.doubted])
    run.findings.append(f"{text[0].upper()}{text[1:]}.")
    run.withheld[TORQUE] = f"the {signal} of {names} is not used, since its unit is in doubt"
