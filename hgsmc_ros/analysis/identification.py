"""Fitting friction, rotor inertia, torque offsets and a payload to a run."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pinocchio as pin
from scipy.optimize import least_squares

from hgsmc_ros.analysis.dynamics import Samples, prepare
from hgsmc_ros.analysis.metrics import units_note
from hgsmc_ros.arrays import Array, Mask, rms
from hgsmc_ros.model.rigid_body import payload_frame
from hgsmc_ros.sim.run import Run

PER_JOINT = ("viscous_friction", "coulomb_friction", "armature", "torque_offset")
_LEAST_SPEED, _LEAST_ACCELERATION = 0.01, 0.1
"""Below these RMS values a joint's motion is taken for noise."""
_INDEPENDENT_SAMPLES_PER_SECOND = 5.0
"""Model error is slow, so samples that lie close together say the same thing."""
_FARTHEST_PAYLOAD = 0.5


@dataclass(frozen=True)
class Identification:
    """The fitted parameters, and how well they predict the half of the run that they never saw."""

    joints: tuple[str, ...]
    parameters: dict[str, Any]
    """By the controller's parameter names, the disturbance bound included."""
    before: Array
    """RMS residual of each joint on the second half, with the model as it was given, N m."""
    after: Array
    """The same with the fit."""
    unexcited: list[str]
    """Parameters of which the motion says too little. They keep their given values."""
    notes: list[str]

    @property
    def held_out_rms_before(self) -> float:
        """`before` over all joints."""
        return rms(self.before)

    @property
    def held_out_rms_after(self) -> float:
        """`after` over all joints."""
        return rms(self.after)


def identify(run: Run) -> Identification:
    """Fit on the first half of a run and test on the second."""
    samples = prepare(run)
    residual, problem = samples.residual(), _Problem(samples)
    half = len(residual) // 2
    first = slice(0, half, max(half // 10_000, 1))
    x, fitted = problem.solve(first, residual[first])

    arm = samples.arm
    chunks = [slice(start, start + 5000) for start in range(0, len(residual), 5000)]
    left = residual - np.vstack([problem.regressors(rows) @ problem.change(x) for rows in chunks])
    parameters: dict[str, Any] = dict(zip(PER_JOINT, x[:-4].reshape(4, -1).tolist(), strict=True))
    parameters["payload.mass"] = float(x[-4]) if x[-4] > 1e-6 else 0.0
    parameters["payload.com"] = x[-3:].tolist() if parameters["payload.mass"] else [0.0] * 3
    parameters["gains.disturbance_bound"] = np.abs(left).max(axis=0).tolist()
    names = [f"{name} of {joint}" for name in PER_JOINT for joint in arm.joints]
    names += ["payload mass", *(f"payload {axis}" for axis in "xyz")]
    if not parameters["payload.mass"]:
        fitted[-3:] = True  # Nothing has no centre.
    result = Identification(
        arm.joints,
        parameters,
        before=np.sqrt(np.mean(residual[half:] ** 2, axis=0)),
        after=np.sqrt(np.mean(left[half:] ** 2, axis=0)),
        unexcited=[name for name, known in zip(names, fitted, strict=True) if not known],
        notes=[*run.notes, *samples.notes, *units_note(arm)],
    )
    if result.held_out_rms_after > result.held_out_rms_before:
        warning = "The fit predicts the second half worse than the given model. Do not use it."
        return replace(result, notes=[*result.notes, warning])
    return result


class _Problem:
    """Bounded least squares over x: the four per-joint parameters, then mass and centre.

    Each joint is weighted by its own residual, so that a wrist counts as much as a shoulder. A
    weak prior at the given values settles what the motion cannot tell apart.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, arm = samples, samples.arm
        friction, payload = arm.friction, arm.settings.payload
        self._body, self._placement = payload_frame(arm.model, payload.link)
        per_joint = [friction.viscous, friction.coulomb, arm.armature, arm.offset]
        self._given = np.concatenate([*per_joint, [payload.mass], payload.com])
        self._scale = scale = np.maximum(np.abs(samples.torque).max(axis=0), 1e-6)
        self._prior = np.concatenate(
            [scale, scale, 0.1 * scale, 0.1 * scale, [0.3 * arm.moving_mass], [0.1] * 3]
        )
        self._low = np.concatenate([np.zeros(3 * arm.n), np.full(arm.n, -np.inf), [0.0] * 4])
        self._high = np.full_like(self._low, np.inf)
        self._high[-3:] = np.abs(payload.com) + _FARTHEST_PAYLOAD
        self._low[-3:] = -self._high[-3:]

    def regressors(self, rows: slice) -> Array:
        """Torque per unit of each linear parameter, with shape (samples, joints, parameters)."""
        samples, arm = self._samples, self._samples.arm
        q, v, a = samples.q[rows], samples.v[rows], samples.a[rows]
        own = [
            x[:, :, None] * np.eye(arm.n) for x in (v, samples.direction[rows], a, np.ones_like(v))
        ]
        body = np.zeros((len(q), arm.n, 10))
        if self._body:
            data, columns = arm.model.createData(), slice(10 * self._body - 10, 10 * self._body)
            for row, state in enumerate(zip(q, v, a, strict=True)):
                whole = pin.computeJointTorqueRegressor(
                    arm.model, data, *map(arm.in_tree_order, state)
                )
                body[row] = np.atleast_2d(whole)[arm.tree_index, columns]
        return np.concatenate([*own, body], axis=2)

    def change(self, x: Array) -> Array:
        """The linear parameters at `x`, less those of the given model."""
        return self._linear(x) - self._linear(self._given)

    def solve(self, rows: slice, residual: Array) -> tuple[Array, Mask]:
        """The best x, and which of its entries the data decided."""
        samples, regressors = self._samples, self.regressors(rows)
        speed, acceleration = samples.v[rows], samples.a[rows]
        moves = np.sqrt(np.mean(speed**2, axis=0)) > _LEAST_SPEED
        accelerates = moves & (acceleration.std(axis=0) > _LEAST_ACCELERATION)
        free = np.concatenate([moves, moves, accelerates, np.ones(len(moves) + 4, bool)])
        share = _INDEPENDENT_SAMPLES_PER_SECOND * np.median(np.diff(samples.t[rows]))

        x = self._given.copy()
        for attempt in range(5):
            left = residual - regressors @ self.change(x)
            noise = np.maximum(np.sqrt(np.mean(left**2, axis=0)), 1e-4 * self._scale)
            system = np.dstack([regressors, residual]) * (np.sqrt(share) / noise)[:, None]
            reduced = np.asarray(np.linalg.qr(system.reshape(-1, system.shape[2]), "r"))
            x, spread = self._fit(reduced, free)
            if attempt == 2:
                free[free] = spread < 0.7
                free[-3:] &= free[-4]
        return x, free

    def _fit(self, reduced: Array, free: Mask) -> tuple[Array, Array]:
        """The best x over its `free` entries, and their uncertainty as a share of the prior's."""
        given, prior = self._given[free], self._prior[free]

        def whole(scaled: Array) -> Array:
            x = self._given.copy()
            x[free] = given + prior * scaled
            return x

        def misfit(scaled: Array) -> Array:
            return np.append(reduced @ np.append(self.change(whole(scaled)), -1), scaled)

        if not free.any():
            return self._given.copy(), np.zeros(0)
        bounds = (self._low[free] - given) / prior, (self._high[free] - given) / prior
        found = least_squares(misfit, np.full(len(given), 0.01), bounds=bounds, xtol=1e-12)
        x = whole(found.x)
        x[np.abs(x) < 1e-7 * self._prior] = 0
        return x, np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))

    def _linear(self, x: Array) -> Array:
        point = self._placement.act(pin.Inertia(float(x[-4]), x[-3:], np.zeros((3, 3))))
        return np.append(x[:-4], point.toDynamicParameters())
