"""Holding each joint's effort against the model: its sign, its unit, and whether it has gravity.

A joint is judged by the best that any plausible arm could do to explain it: one with other masses,
a tool, friction, a rotor and an offset. Only what none of them explains counts against it.
"""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array, Mask, Motion, rms
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm

_MASSES = 0.6, 1.6
"""By what factors the URDF's masses may be wrong."""
_TOOL, _TOOL_SIZE = 0.3, 0.1
"""A tool may weigh this share of the arm, and lie this far from the last link's end, m."""
_FACTORS = 0.4, 2.5
"""Between these multiples of the model's torque, an effort is taken for N m."""
_SLACK, _STICKING = 0.02, 0.1
"""The offset of an effort, and the friction that holds a still joint, in effort limits."""
_MOVING = 0.02


class UnitError(InputError):
    """An effort is not in N m."""

    def __init__(self, message: str, signal: str, doubted: Mask) -> None:
        super().__init__(message)
        self.signal, self.doubted = signal, doubted
        """The name of the signal, and the joints on which it must not be used."""


class Meaning(NamedTuple):
    """How an effort in N m is to be read."""

    flipped: Mask
    has_gravity: bool


def meaning(arm: Arm, motion: Motion, direction: Array, effort: Array, signal: str) -> Meaning:
    """Judge the samples of a `signal`, "effort" or "command", or raise UnitError."""
    gravity, inertial, tools = _model_torques(arm, motion)
    sizes = np.sqrt(np.mean((gravity + inertial) ** 2, axis=0))
    # An effort limit may be a placeholder, so what the arm needs bounds it.
    needed = np.array([5 * sizes[arm.prismatic == kind].max() for kind in arm.prismatic])
    columns = gravity, inertial, motion[1], direction, motion[2], effort
    joints = [
        _Joint(np.column_stack([x[:, i] for x in columns]), tools[:, i], limit, min(limit, most))
        for i, (limit, most) in enumerate(zip(arm.effort_limit, needed, strict=True))
    ]
    wrong = np.array([joint.is_wrong() for joint in joints])
    if not wrong.any():
        return Meaning(np.array([joint.is_flipped(weighs=True) for joint in joints]), True)
    heaviest = max(joints, key=lambda joint: joint.weight)
    if heaviest.shows_only_inertia() or all(joint.may_be_weightless() for joint in joints):
        return Meaning(np.array([joint.is_flipped(weighs=False) for joint in joints]), False)

    odd = np.array([joint.is_odd() for joint in joints])
    some_right = any(joint.tells and not joint.is_odd() for joint in joints)
    found = [f"{arm.joints[i]} it is {joints[i].factor:.3g}" for i in np.flatnonzero(wrong)]
    upside_down = all(joints[i].factor < -_FACTORS[0] for i in np.flatnonzero(wrong))
    raise UnitError(
        f"the {signal} does not look like N m: on {', on '.join(found)} times the model's torque"
        + ". If it is motor current, pass the N m per unit with --effort-scale"
        * (signal == "effort")
        + ". If the arm hangs from a ceiling, set mount_rpy" * upside_down,
        signal,
        odd | (not some_right),
    )


def _model_torques(arm: Arm, motion: Motion) -> tuple[Array, Array, Array]:
    """The torques of gravity and of inertia, and those of several tools on the last link."""
    model, last = arm.model, arm.model.inertias[arm.n]
    ends = [
        2 * last.lever,
        *(x.placement.translation for x in model.frames if x.parentJoint == arm.n),
    ]
    places = max(ends, key=np.linalg.norm) + _TOOL_SIZE * np.vstack([np.eye(3), -np.eye(3)])
    bodies = [pin.Inertia(_TOOL * arm.moving_mass, place, np.zeros((3, 3))) for place in places]
    tools = [body.toDynamicParameters() for body in bodies] + [-_TOOL * last.toDynamicParameters()]
    data, rows = model.createData(), []
    for state in zip(*motion, strict=True):
        whole = pin.computeJointTorqueRegressor(model, data, *map(arm.in_tree_order, state))
        weight = arm.gravity(state[0])
        rest = arm.rigid_body_torque(*state) - arm.armature * state[2] - weight
        rows.append((weight, rest, np.atleast_2d(whole)[arm.tree_index, -10:]))
    gravity, inertial, regressors = map(np.array, zip(*rows, strict=True))
    return gravity, inertial, regressors @ np.transpose(tools)


class _Joint:
    """One joint's samples: gravity, inertial torque, velocity, direction, acceleration, effort."""

    def __init__(self, samples: Array, tools: Array, limit: float, scale: float) -> None:
        moving = np.abs(samples[:, 2]) > _MOVING
        self._offset = (_SLACK if (moves := moving.mean() > 0.1) else _STICKING) * scale
        rows = moving if moves else slice(None)
        self._columns, self._effort, self._tools = samples[rows, :5], samples[rows, 5], tools[rows]
        self._limit, self._size = limit, rms(self._effort)
        gravity, inertial, v, direction, a = self._columns.T
        self.weight, self._inertia = rms(gravity), rms(inertial) / max(rms(a), 1e-9)
        self._heavy = self.weight > max(0.3 * rms(inertial), _SLACK * scale)
        self.tells = self._heavy or (rms(inertial) > _SLACK * scale and rms(a) > 0.1)
        """Whether the model's torque is large enough to show a unit."""
        parts = [gravity, inertial] if self._heavy else [inertial + gravity]
        factors, self._least = _fit(
            np.column_stack([*parts, *[v, direction] * int(moves)]), self._effort
        )
        self.factor = float(factors[0])
        self._accelerates = (
            factors[len(parts) - 1] > _MASSES[0] and rms(inertial) > 0.3 * self._size
        )

    def is_odd(self) -> bool:
        return self.tells and not _FACTORS[0] < self.factor < _FACTORS[1]

    def is_wrong(self) -> bool:
        if not self.is_odd():
            return False
        left = min(self._left(sign, weighs=True) for sign in (1, -1))
        return left > max(3 * self._least, 0.15 * self._size)

    def shows_only_inertia(self) -> bool:
        """Whether it has all its inertial torque, and at most a payload's share of its weight."""
        return bool(self._accelerates) and abs(self.factor) < _FACTORS[0]

    def may_be_weightless(self) -> bool:
        if not self._heavy:
            return not self.is_wrong()
        left = min(self._left(sign, weighs=False) for sign in (1, -1))
        return left < max(2 * self._least, 0.5 * self._size, 0.01 * self.weight)

    def is_flipped(self, *, weighs: bool) -> bool:
        as_it_is = self._left(1, weighs=weighs)
        if as_it_is < max(0.1 * self._size, self._offset / 4):
            return False
        return self._left(-1, weighs=weighs) < as_it_is / 2

    def _left(self, sign: int, *, weighs: bool) -> float:
        """The RMS of what the likeliest plausible arm leaves unexplained."""
        from scipy.optimize import lsq_linear  # noqa: PLC0415  (not while a bag is in memory)

        limit, offset = self._limit, self._offset if weighs else 0.1 * self._size
        drive = [(0, limit), (0, 0.3 * limit), (0, 0.05 * limit + 3 * self._inertia)]
        bounds = [_MASSES, _MASSES, *drive, (-offset, offset), *[(0, 1)] * self._tools.shape[1]]
        columns = np.column_stack([self._columns, np.ones(len(self._effort)), self._tools])
        used = slice(None) if weighs else slice(1, 6)
        (low, high), columns = np.transpose(bounds[used]), columns[:, used]
        # On a scale of 0 to 1 for each unknown, and reduced to a few rows.
        system = np.column_stack([columns * (high - low), sign * self._effort - columns @ low])
        system = np.asarray(np.linalg.qr(system / (scale := rms(system[:, -1]) + 1e-12), "r"))
        found = lsq_linear(system[:, :-1], system[:, -1], (0, 1), "bvls")
        return float(scale * np.linalg.norm(found.fun) / np.sqrt(len(columns)))


def _fit(columns: Array, values: Array) -> tuple[Array, float]:
    factors = np.asarray(np.linalg.lstsq(columns, values, rcond=None)[0], float)
    return factors, rms(columns @ factors - values)
