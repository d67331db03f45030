"""Holding a run's torque against the model: what is left over is the disturbance."""

from dataclasses import dataclass, field

import numpy as np

from hgsmc_ros.analysis.checks.effort import meaning
from hgsmc_ros.analysis.signals import Smoother, is_blank
from hgsmc_ros.arrays import Array, Mask
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.sim.run import TORQUE, Run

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
    flipped: Mask = field(default_factory=lambda: np.zeros(0, bool))
    """The joints whose effort was recorded with the opposite sign."""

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
    v, a = smooth.orders(speed, 1)
    samples = Samples(
        run.arm.copy(),
        smooth.t,
        smooth(run.q),
        v,
        a,
        direction,
        smooth(torque),
        notes,
        smooth.cutoff,
    )
    _interpret(samples, run, "effort" if torque is run.effort else "command")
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
    notes.append(f"Commands stand in for the torque, since {run.withheld.get(TORQUE, problem)}.")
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


def _interpret(samples: Samples, run: Run, signal: str) -> None:
    """Bring the torque and the model into agreement, or raise UnitError."""
    rows = slice(None, None, max(len(samples.t) // 1000, 1))
    torque, t = samples.torque[rows], samples.t[rows]
    if run.disturbance is not None:  # A simulation says what else acted.
        torque = torque + np.nan_to_num([np.interp(t, run.t, x) for x in run.disturbance.T]).T
    motion = samples.q[rows], samples.v[rows], samples.a[rows]
    found = meaning(samples.arm, motion, samples.direction[rows], torque, signal)
    if not found.has_gravity:
        samples.notes.append("The effort is free of gravity, so the model is used without it.")
        samples.arm.model.gravity.setZero()
    # A command cannot have the wrong sign. One that opposes the motion is holding someone back.
    samples.flipped = found.flipped & (signal == "effort")
    if samples.flipped.any():
        samples.torque[:, samples.flipped] *= -1
        samples.notes.append(
            f"The effort of {', '.join(np.array(run.joints)[samples.flipped])} has the opposite "
            "sign to the model's torque, so it is negated. --effort-scale can say so."
        )
