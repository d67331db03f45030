"""What a run says of an arm's friction, rotors and payload, and how far that can be trusted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hgsmc_ros.analysis.checks.recording import check
from hgsmc_ros.analysis.dynamics import Samples
from hgsmc_ros.analysis.estimator import PER_JOINT, Fit, estimate
from hgsmc_ros.analysis.metrics import units_note
from hgsmc_ros.analysis.regressors import Regressors
from hgsmc_ros.analysis.uncertainty import Estimate
from hgsmc_ros.arrays import Array, rms
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.drives import GUESSED, TOLD
from hgsmc_ros.sim.run import MOTION, TORQUE, Run

__all__ = ["PER_JOINT", "Identification", "as_parameters", "identify", "tolerance"]
_CHUNK = 2000


@dataclass(frozen=True)
class Identification:
    """The fitted parameters, and how well a fit to the run's first half predicts its second."""

    joints: tuple[str, ...]
    parameters: dict[str, Any]
    """By the controller's parameter names, the disturbance bound included."""
    before: Array
    """RMS residual of each joint on the second half, with the model as it was given, N m."""
    after: Array
    """The same with the fit to the first half."""
    unexcited: list[str]
    """Parameters that the run leaves undetermined. They get a usable value all the same."""
    notes: list[str]
    estimates: dict[str, Estimate] = field(default_factory=dict)
    """The fitted parameters with their uncertainties."""

    @property
    def held_out_rms_before(self) -> float:
        """`before` over all joints."""
        return rms(self.before)

    @property
    def held_out_rms_after(self) -> float:
        """`after` over all joints."""
        return rms(self.after)


def identify(run: Run) -> Identification:
    """Fit a whole run. As a check, fit its first half alone and test that on the second."""
    run, samples, obstacle = check(run)
    if samples is None:
        raise InputError(
            " ".join(run.findings) if {MOTION, TORQUE} & run.withheld.keys() else obstacle
        )
    arm, residual = samples.arm, samples.residual()
    half = len(residual) // 2
    fit = estimate(samples)
    left, held_out = _left_over(samples, fit, estimate(samples, half))
    found = fit.estimates
    parameters = as_parameters(found) | {"gains.disturbance_bound": np.abs(left).max(0).tolist()}
    parameters["armature_tolerance"] = tolerance(found["armature"]).tolist()

    undetermined = [
        f"{name} of {joint}"
        for name in PER_JOINT
        for joint, known in zip(arm.joints, found[name].determined, strict=True)
        if not known
    ]
    undetermined += ["payload mass"] * (not found["payload.mass"].determined[0])
    if parameters["payload.mass"]:
        unknown = np.array(list("xyz"))[~found["payload.com"].determined]
        undetermined += [f"payload {axis}" for axis in unknown]

    before, after = (np.sqrt(np.mean(x[half:] ** 2, axis=0)) for x in (residual, held_out))
    notes = [*run.findings, *run.notes, *units_note(arm)]
    if not found["armature"].determined.all():
        notes.append(
            "A rotor shows only in quick accelerations, and never in the reading of a joint "
            "torque sensor. hgsmc commission measures it from the commands."
        )
    if arm.drives and len(arm.drives.encoder_sides) > 1:
        notes.append("A bag does not show encoder_side. Set it, or the gains may come out soft.")
    notes += samples.notes
    if rms(after) > rms(before):
        notes.append(
            "A fit to the first half predicts the second worse than the given model. Do not use it."
        )
    return Identification(arm.joints, parameters, before, after, undetermined, notes, found)


def as_parameters(estimates: dict[str, Estimate]) -> dict[str, Any]:
    """The values, as a parameter file has them."""
    values = {name: each.value.tolist() for name, each in estimates.items()}
    return values | {"payload.mass": values["payload.mass"][0]}


def tolerance(found: Estimate) -> Array:
    """The factor by which the gains should allow for a value to be wrong."""
    factor = 1 / np.maximum(1 - found.error / np.maximum(found.value, 1e-12), 1 / GUESSED)
    return np.where(found.determined, np.maximum(factor, TOLD), GUESSED)


def _left_over(samples: Samples, *fits: Fit) -> Array:
    """The residual of every sample under each fit."""
    changes, starts = np.transpose([x.change for x in fits]), range(0, len(samples.t), _CHUNK)
    explained = [Regressors(samples, slice(i, i + _CHUNK)).wanted() @ changes for i in starts]
    return samples.residual() - np.moveaxis(np.vstack(explained), 2, 0)
