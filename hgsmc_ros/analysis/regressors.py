"""The torque that each unknown of an arm would add along a recorded motion."""

import numpy as np
import pinocchio as pin
from scipy.ndimage import maximum_filter1d

from hgsmc_ros.analysis.dynamics import Samples
from hgsmc_ros.arrays import Array
from hgsmc_ros.model.rigid_body import payload_frame

_MASS, _INERTIA, _CENTRE = 0.03, 0.1, 0.015
"""How wrong a URDF's links usually are: as a share of mass, of inertia, and of the arm's length."""
_TIMING = 0.005
"""By how much the torque may be recorded before or after the motion, s."""
_STUCK, _CREEPING = 0.02, 0.1
"""Below the first speed friction may be anything. Up to the second it may be higher, rad/s."""


class Regressors:
    """Arrays with the shape (samples, joints, unknowns), for some `rows` of the samples."""

    def __init__(self, samples: Samples, rows: slice) -> None:
        arm = samples.arm
        self._samples, self._rows, self._arm = samples, rows, arm
        self._q, self._v, self._a = samples.q[rows], samples.v[rows], samples.a[rows]
        self._payload, _ = payload_frame(arm.model, arm.settings.payload.link)
        self._bodies = np.empty((len(self._q), arm.n, 10 * arm.n))
        data = arm.model.createData()
        for row, state in enumerate(zip(self._q, self._v, self._a, strict=True)):
            whole = pin.computeJointTorqueRegressor(arm.model, data, *map(arm.in_tree_order, state))
            self._bodies[row] = np.atleast_2d(whole)[arm.tree_index]

    def wanted(self) -> Array:
        """Each joint's viscous and Coulomb friction, rotor and offset; the payload's body."""
        own = self._v, self._samples.direction[self._rows], self._a, np.ones_like(self._v)
        body = self._body(self._payload) if self._payload else 0 * self._body(1)
        return np.concatenate([*map(self._each_joint, own), body], axis=2)

    def flaws_of_links(self) -> Array:
        """Errors of the URDF's links, each of a usual size. They can pass for what is wanted."""
        model = self._arm.model
        length = sum(np.linalg.norm(x.translation) for x in list(model.jointPlacements)[2:])
        columns = [
            self._body(index) @ _flaws(model.inertias[index], _CENTRE * max(length, 0.2))
            for index in range(1, model.njoints)
        ]
        return np.concatenate(columns, axis=2)

    def flaws_of_drives(self, friction: Array) -> Array:
        """Other shapes of a `friction` of about this size, and a shift in time."""
        samples, sign = self._samples, np.sign(self._v)
        rounded = sign - np.tanh(self._v / self._arm.friction.speed)
        creeping = 0.1 * sign * np.exp(-np.abs(self._v) / _CREEPING)
        smooth = samples.rigid_body() + self._arm.friction.viscous * samples.v
        shift = _TIMING * np.gradient(smooth, samples.t, axis=0)[self._rows]
        shapes = (self._each_joint(x * friction) for x in (rounded, creeping))
        return np.concatenate([*shapes, shift[:, :, None]], axis=2)

    def sticking(self) -> Array:
        """For each sample and joint, whether it may have stuck within the filter's reach."""
        samples = self._samples
        reach = round(0.5 / (samples.cutoff * np.median(np.diff(samples.t))))
        turns = np.diff(np.sign(samples.v), axis=0, prepend=np.sign(samples.v[:1])) != 0
        slow = (np.abs(samples.v) < _STUCK) | turns
        return np.asarray(maximum_filter1d(slow.astype(float), 2 * reach + 1, axis=0)[self._rows])

    def _body(self, index: int) -> Array:
        return self._bodies[:, :, 10 * index - 10 : 10 * index]

    def _each_joint(self, values: Array) -> Array:
        return values[:, :, None] * np.eye(self._arm.n)


def _flaws(body: pin.Inertia, shift: float) -> Array:
    """How a body's ten parameters change with its mass, its centre, and its moments of inertia."""
    given = body.toDynamicParameters()
    moved = [pin.Inertia(body.mass, body.lever + shift * x, body.inertia) for x in np.eye(3)]
    moment = _INERTIA * (np.trace(body.inertia) / 3 + body.mass * (2 * shift) ** 2)
    grown = [
        pin.Inertia(body.mass, body.lever, body.inertia + moment * np.diag(x)) for x in np.eye(3)
    ]
    return np.array([_MASS * given, *(x.toDynamicParameters() - given for x in moved + grown)]).T
