"""Holding a run's torque against the model: what is left over is the disturbance."""

from dataclasses import dataclass

import numpy as np

from hgsmc_ros.analysis.signals import Smoother, is_blank
from hgsmc_ros.arrays import Array, Mask, rms
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.sim.run import Run

CUTOFF = 20.0
"""Both sides of the equation of motion are filtered at this frequency, Hz."""
_STICKING = 0.005
"""The friction of a real drive has turned over at this speed, rad/s."""


@dataclass
class Samples:
    """A run's motion and torque after filtering, on one grid of times."""

    arm: Arm
    """The model, without gravity if the torque is free of it."""
    t: Array
    q: Array
    v: Array
    a: Array
    direction: Array
    """What Coulomb friction is proportional to: the sign of v, rounded off on rigid joints."""
    torque: Array
    notes: list[str]
    cutoff: float = CUTOFF
    _rigid_body: Array | None = None

    def rigid_body(self) -> Array:
        """The torque of the model without its friction and offset."""
        if self._rigid_body is None:
            self._rigid_body = np.empty_like(self.q)
            for row, state in enumerate(zip(self.q, self.v, self.a, strict=True)):
                self._rigid_body[row] = self.arm.rigid_body_torque(*state)
        return self._rigid_body

    def residual(self) -> Array:
        """The measured torque less the model's: the disturbance with its sign turned."""
        friction = self.arm.friction.viscous * self.v + self.arm.friction.coulomb * self.direction
        return self.torque - self.rigid_body() - friction - self.arm.offset


def prepare(run: Run, cutoff: float = CUTOFF) -> Samples:
    """Filter a run for the equation of motion, or raise InputError if it cannot support that."""
    if run.arm is None:
        raise InputError("there is no model; pass --urdf")
    notes: list[str] = []
    torque = _choose_torque(run, notes)
    valid = np.isfinite(run.q.sum(axis=1) + torque.sum(axis=1))
    if valid.sum() < 50 or len((smooth := Smoother(run.t, valid, cutoff)).t) < 20:
        raise InputError("too few samples have a position and an effort for every joint")
    speed = _choose_velocity(run, valid, notes)
    sharpness = 1 / (_STICKING if run.arm.drives else run.arm.friction.speed)
    direction = np.hstack([smooth(np.tanh(sharpness * column[:, None])) for column in speed.T])
    samples = Samples(
        run.arm.copy(),
        smooth.t,
        smooth(run.q),
        smooth(speed),
        smooth(speed, derivative=1),
        direction,
        smooth(torque),
        notes,
        smooth.cutoff,
    )
    _check_meaning(samples)
    return samples


def _unreported(run: Run, values: Array | None) -> list[str]:
    """The joints whose column is all NaN, or all zero although they move."""
    if values is None:
        return list(run.joints)
    return [
        joint
        for joint, column, q in zip(run.joints, values.T, run.q.T, strict=True)
        if np.isnan(column).all()
        or (is_blank(column) and np.fmax.reduce(q) - np.fmin.reduce(q) > 0.01)
    ]


def _choose_torque(run: Run, notes: list[str]) -> Array:
    silent = _unreported(run, run.effort)
    if run.effort is not None and not silent and not is_blank(run.effort):
        return run.effort
    problem = f"the effort of {', '.join(silent or run.joints)} is absent, NaN or all zero"
    if run.command is None or is_blank(run.command):
        raise InputError(f"{problem}, and no torque commands were recorded")
    notes.append(f"Commands stand in for the torque, since {problem}.")
    return run.command


def _choose_velocity(run: Run, valid: Mask, notes: list[str]) -> Array:
    silent = _unreported(run, run.v)
    if run.v is not None and not silent and np.isfinite(run.v.sum(axis=1)[valid]).all():
        return run.v
    names = ", ".join(silent) or "some samples"
    notes.append(f"There is no velocity for {names}, so all are derived from the positions.")
    speed = np.full_like(run.q, np.nan)
    speed[valid] = np.gradient(run.q[valid], run.t[valid], axis=0)
    return speed


def _check_meaning(samples: Samples) -> None:
    """Regress the torque on the model's gravity and inertial parts, and read off the factors."""
    arm, rows = samples.arm, slice(None, None, max(len(samples.t) // 1000, 1))
    q, v, a, torque = (x[rows] for x in (samples.q, samples.v, samples.a, samples.torque))
    gravity = np.array([arm.gravity(pose) for pose in q])
    inertial = np.array([arm.rigid_body_torque(*x) for x in zip(q, v, a, strict=True)]) - gravity
    has_gravity = rms(gravity) > max(0.3 * rms(inertial), 1e-6)
    part = gravity if has_gravity else inertial
    joint = int(np.argmax(np.square(part).sum(axis=0)))
    if not has_gravity and rms(a[:, joint]) < 0.1:
        return  # Nothing in this motion fixes the scale.
    others = [v[:, joint], samples.direction[rows, joint], inertial[:, joint] * has_gravity]
    moving = [column for column in others if rms(column) > 0.02]
    columns = np.array([part[:, joint], *moving]).T
    factor = float(np.linalg.lstsq(columns, torque[:, joint], rcond=None)[0][0])
    if 0.5 < factor < 2.5:
        return
    share = abs(factor) * rms(part[:, joint]) / max(rms(torque[:, joint]), 1e-12)
    if has_gravity and abs(factor) < 0.3 and (share < 0.5 or abs(factor) < 0.01):
        samples.notes.append("The effort is free of gravity, so the model is used without it.")
        arm.model.gravity.setZero()
        return
    raise InputError(
        f"the effort does not look like N m: on {arm.joints[joint]} it is {factor:.3g} times the "
        "model's torque. If it is motor current, pass the N m per unit with --effort-scale"
    )
