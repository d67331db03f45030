"""Explaining an arm that does not stay where it was taken over.

The torque that its motion must have taken is held against the torque that was sent, under each
fault of wiring or of setting that is common. The fault that explains it also says how to stop it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import linear_sum_assignment

from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning.recording import Stretch
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.settings import Payload

_MOVING = 0.03
_CONVINCING = 0.25
"""A fault is believed if it leaves this share of what a healthy arm leaves unexplained."""
_RINGING = 0.08
_RARE = 1.5
"""Any other fault must explain this much better than a wrong gravity setting, the commonest."""
_SLIGHT = 0.03
"""So much of the effort limit may go unexplained on any arm."""


class Fault(NamedTuple):
    """What is wrong, and how to hold the arm all the same."""

    cause: str
    """Empty if nothing explains it."""
    load: Array
    """The torque that the joints need beyond their model's."""
    rewire: Callable[[Array, Array], Array] | None
    """From the command for a healthy arm in a pose, to the one that this arm needs."""


class _Guess(NamedTuple):
    cause: str
    signs: Array
    """Of the true motion against the reported one."""
    commands: Array
    """From the joints' true torques to the commands that give them."""
    floats: bool
    pivot: Array | float = 0.0
    """The position about which the `signs` mirror a joint."""

    def true_pose(self, q: Array) -> Array:
        return self.pivot + self.signs * (q - self.pivot)


def wrong_sign(joint: str) -> str:
    """The cause for a flipped joint."""
    return f"the sign of {joint} is wrong: its torque, its position and the URDF's axis must agree"


def wrong_order(sent_to: str, moved: str) -> str:
    """The cause for commands that reach another joint."""
    return f"the joint order is wrong: the torque for {sent_to} moves {moved}"


def wrong_gravity(floats: bool) -> str:
    """The cause for a wrong `hardware_compensates_gravity`."""
    does, right = ("does not add", "false") if floats else ("adds", "true")
    return f"the robot {does} gravity torque: set hardware_compensates_gravity to {right}"


class Diagnosis:
    """Judges a stretch of the recording. It does not matter who chose the commands in it."""

    def __init__(self, arm: Arm, floats: bool, start: Array) -> None:
        self._arm, self._loaded = arm, arm.copy(payload=Payload(1.0))
        self._healthy = healthy = _Guess("", np.ones(arm.n), np.eye(arm.n), floats)
        self._guesses = [healthy, healthy._replace(cause=wrong_gravity(floats), floats=not floats)]
        for joint, flip in zip(arm.joints, 1 - 2 * np.eye(arm.n), strict=True):
            motor = healthy._replace(cause=wrong_sign(joint), commands=np.diag(flip))
            encoder = motor._replace(signs=flip, commands=healthy.commands)
            self._guesses += [
                motor,
                motor._replace(signs=flip),
                encoder,
                encoder._replace(pivot=start),
            ]

    def fault(self, recent: Stretch, *, moved: bool) -> Fault:
        """What explains a `recent` stretch best. Signs and order show only if the arm has `moved`.

        It is taken whole and in its later half. In any less, ringing springs hide the cause.
        """
        late = recent.between(min(np.median(recent.t), recent.t[-1] - _RINGING), np.inf)
        sent, per_kilogram, needed = map(
            np.array, zip(*map(self._mean, (recent, late)), strict=True)
        )
        needed = np.moveaxis(needed, 0, 2)
        cases = list(zip(self._guesses, needed, strict=True))[: None if moved else 2]
        cases += [(guess, needed[0]) for guess in self._of_commands(needed[0], sent, moved=moved)]
        cases += self._of_payload(needed[0], sent, per_kilogram)
        surpluses = [np.linalg.solve(x.commands, sent.T).T - torque for x, (torque, _) in cases]
        costs = [
            self._left(surplus, unsure).sum() / len(sent) * (_RARE if i > 1 else 1)
            for i, (surplus, (_, (_, unsure))) in enumerate(zip(surpluses, cases, strict=True))
        ]
        convincing = costs[0] > _SLIGHT**2 and min(costs) < _CONVINCING * costs[0]
        best = int(np.argmin(costs)) if convincing else 0
        guess, (_, unsure) = cases[best]
        if is_wiring := 0 < best < len(cases) - 1:
            surplus = surpluses[best] * (not moved)  # In a fall the springs hide it.
        else:
            surplus = surpluses[0]
        load = np.mean(surplus - np.clip(surplus, -unsure, unsure) / 2, axis=0)
        cause = guess.cause if is_wiring or moved else ""
        return Fault(cause, load, partial(self._rewire, guess) if is_wiring else None)

    def _mean(self, stretch: Stretch) -> tuple[Array, Array, Array]:
        """The command; what 1 kg would take; and for each guess the torque and how unsure it is."""
        t = stretch.t - stretch.t.mean()
        q, v, half_a = polynomial.polyfit(t, stretch.q, 2)
        # A parabola's curvature is the acceleration with these weights.
        sent = np.average(stretch.torque, axis=0, weights=(1.01 * t[-1] ** 2 - t * t) ** 2)
        with_it, without = (
            x.rigid_body_torque(q, v, 2 * half_a) for x in (self._loaded, self._arm)
        )
        needed = np.array([self._torque(guess, q, v, 2 * half_a) for guess in self._guesses])
        return sent, with_it - without, needed

    def _of_payload(self, healthy: Array, sent: Array, each: Array) -> list[tuple[_Guess, Array]]:
        """The likeliest mass on the last link. An arm that holds it has no fault."""
        (needed, unsure), weighted = healthy, each / self._arm.effort_limit**2
        mass = max(float(np.sum(weighted * (sent - needed)) / (np.sum(weighted * each) + 1e-12)), 0)
        cause = f"it sags as if it carried {mass:.2g} kg more than its model: set payload.mass"
        cause += f". Or else {wrong_gravity(floats=True)}" * self._healthy.floats
        return [(self._healthy._replace(cause=cause), np.array([needed + mass * each, unsure]))]

    def _of_commands(self, torque: Array, sent: Array, *, moved: bool) -> Iterator[_Guess]:
        """The likeliest other order, and the likeliest other unit."""
        (needed, unsure), healthy, joints = torque, self._healthy, self._arm.joints
        cost = self._left(sent[:, :, None] - needed[:, None], unsure[:, None]).mean(axis=0)
        _, reaches = linear_sum_assignment(cost - (2 * _SLIGHT) ** 2 * healthy.commands)
        for i in np.flatnonzero(reaches != np.arange(len(joints)))[: int(moved)]:
            cause = wrong_order(joints[i], joints[reaches[i]])
            yield healthy._replace(cause=cause, commands=healthy.commands[reaches])
        scale = np.sum(needed * sent) / max(np.sum(sent**2), 1e-12)
        if 2 < scale < 20 or 0.05 < scale < 0.4:
            cause = f"the units are wrong: a command of 1 gives about {scale:.2g} N m"
            cause += ", unless the arm is far heavier than its model" * bool(scale < 1)
            yield healthy._replace(cause=cause, commands=healthy.commands / scale)

    def _torque(self, guess: _Guess, q: Array, v: Array, a: Array) -> tuple[Array, Array]:
        arm, q, v, a = self._arm, guess.true_pose(q), guess.signs * v, guess.signs * a
        moving = np.abs(v) > _MOVING
        friction = arm.friction.coulomb * np.sign(v) * moving + arm.friction.viscous * v
        torque = arm.rigid_body_torque(q, v, a) + friction - guess.floats * arm.gravity(q)
        unsure = np.where(moving, np.abs(friction), 2 * arm.friction.coulomb)
        return torque, unsure + arm.armature * np.abs(a) / 2

    def _left(self, gaps: Array, unsure: Array) -> Array:
        """Squares, in effort limits. Within what is unsure, nearer is still likelier."""
        return (np.maximum(np.abs(gaps) - unsure, np.abs(gaps) / 5) / self._arm.effort_limit) ** 2

    def _rewire(self, guess: _Guess, command: Array, q: Array) -> Array:
        beyond_weight = command - self._arm.gravity(q) * (not self._healthy.floats)
        weight = self._arm.gravity(guess.true_pose(q)) * (not guess.floats)
        return guess.commands @ (weight + guess.signs * beyond_weight)
