"""Finding in a run what the controller looks for while it runs: oscillations and runaways."""

import math

import numpy as np

from hgsmc_ros.analysis.metrics import error_of
from hgsmc_ros.control.backoff import likely_cause, sways_below
from hgsmc_ros.control.oscillation import GLANCE, Buzz, Oscillation, Swings, window_length
from hgsmc_ros.model.drives import UNKNOWN_LIMIT
from hgsmc_ros.sim.run import Run


def instabilities(run: Run) -> list[str]:
    """A sentence for each that the run shows, with its likely cause."""
    sentences = []
    if runaway := find_runaway(run):
        sentences.append(
            f"Runaway: {run.joints[runaway[0]]} left its reference, and tracking stopped at "
            f"{runaway[1]:.3g} s. Unless something pushed it or its torque saturated, the model "
            "is wrong: check drives, armature and hardware_compensates_gravity."
        )
    if oscillation := find_oscillation(run):
        joint, omega = oscillation
        cause = "lower its gains, or filter its velocity"
        if run.settings and run.arm:
            cause = likely_cause(
                run.arm, sway=omega < sways_below(run.settings.gains, run.arm.n)[joint]
            )
        sentences.append(f"{run.joints[joint]} oscillated at {omega / math.tau:.2g} Hz; {cause}.")
    return sentences


def find_oscillation(run: Run) -> Oscillation | None:
    """The first lasting tone in the commands, or else the first lasting swing of the error."""
    if run.settings and run.settings.gains.switching == "sign":
        return None  # It chatters by design, which has a finding of its own.
    period = run.period
    if run.command is not None and run.arm and run.arm.effort_limit.max() < UNKNOWN_LIMIT:
        buzz, length = Buzz(run.arm.effort_limit), window_length(period)
        for start in range(0, len(run.t) - length + 1, length):
            if found := buzz(run.command[start : start + length], period):
                return found
    if run.q_ref is None:
        return None
    rows, swings = slice(None, None, max(round(GLANCE / period), 1)), Swings(len(run.joints))
    q, q_ref = run.q[rows], run.q_ref[rows]
    errors = run.arm.difference(q, q_ref) if run.arm else q - q_ref
    headings = np.nan_to_num(np.diff(q_ref, axis=0, prepend=q_ref[:1]))
    known = np.isfinite(errors).all(axis=1)
    glances = zip(run.t[rows][known].tolist(), errors[known], headings[known], strict=True)
    return next(filter(None, (swings(*glance) for glance in glances)), None)


def find_runaway(run: Run) -> tuple[int, float] | None:
    """The joint and the time, if our controller stopped tracking on an error that had grown."""
    if run.settings is None or run.arm is None or run.q_ref is None:
        return None
    tracking = np.isfinite(run.q_ref[:, 0])
    if not len(ends := np.flatnonzero(tracking[:-1] & ~tracking[1:])):
        return None
    for joint, allowed in enumerate(run.settings.safety.runaway_error(run.arm)):
        error = error_of(run, joint)
        assert error is not None
        growth = np.abs(error) - np.fmin.accumulate(np.abs(error))
        if len(beyond := ends[growth[ends] > 0.8 * allowed]):
            return joint, float(run.t[beyond[0]])
    return None
