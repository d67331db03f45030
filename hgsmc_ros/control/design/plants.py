"""The arms that the gains must suit, as frequency responses from command to encoder.

At a fixed pose, with link angles q, rotor angles θ and ``Z = K + D s`` for the spring:

    M s² q = Z (θ - q)        (B s² + F s) θ = τ - Z (θ - q)

The torque τ is the command, held for a period, delayed, and passed through the drive's lag.
Coulomb friction is left out: it only takes energy from an oscillation. So is gravity, which
`Balance` has.
"""

import copy
import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Complex, Index, Mask
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import GUESSED, TOLD
from hgsmc_ros.parameters.section import spread_or

_DRAWS = 40
_RESOLUTION = 0.022
"""The relative step between frequencies: under half the width of a usual resonance."""


class Variant(NamedTuple):
    """One arm that the real one might be, in one pose."""

    mass: Array
    """M as the controller's model has it, rotors included."""
    side: str
    rotor: Array
    stiffness: Array
    viscous: Array
    delay: float
    nominal: bool
    """Whether it is the arm as described, and not an edge of what is uncertain."""


class Plants:
    """Responses with the shape (variants, frequencies, joints, joints), in rad per N m."""

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self.omega = omega = _frequencies(loop.period)
        variants = list(_variants(arm, loop))
        self.nominal: Mask = np.array([variant.nominal for variant in variants])
        self.mass = np.array([variant.mass for variant in variants])
        self.from_torque: Complex = np.array([_mechanics(arm, x, omega) for x in variants])
        """From a torque on the rotor, such as friction."""

        s = 1j * omega[:, None]
        lag = 1 + s * (arm.drives.torque_lag if arm.drives else 0.0)
        hold = np.sinc(omega * loop.period / math.tau)[:, None] * np.exp(-s * loop.period / 2)
        late = np.array([hold * np.exp(-s * variant.delay) / lag for variant in variants])
        self.from_command: Complex = self.from_torque * late[:, :, None, :]

        self._lowest_phase = np.array([_slow_phase(arm, x, omega[0]) for x in variants])

    def only(self, chosen: Index) -> "Plants":
        """Some of the variants."""
        other = copy.copy(self)
        for name in ("nominal", "mass", "from_torque", "from_command", "_lowest_phase"):
            setattr(other, name, getattr(self, name)[chosen])
        return other

    def stable(
        self, difference: Complex, inverse: Complex, determinant: Complex, integrators: int
    ) -> Mask:
        """Nyquist's criterion for each variant, from I + L and the controller's integrators.

        The phase of det(I + L) must lead from that of the open loop, at the lowest frequency, to
        zero. Each pair of unstable poles adds a whole turn.
        """
        before, after = inverse[:, :-1], difference[:, 1:]
        steps = np.angle(determinant[:, 1:] / determinant[:, :-1])
        # Several modes together can turn by more than π in one step, though none does alone.
        change = np.einsum("vwij,vwji->vw", before, after) - difference.shape[-1]
        wide = np.abs(change) + np.abs(steps) > 1.5
        steps[wide] = np.angle(np.linalg.eigvals(before[wide] @ after[wide])).sum(axis=1)
        start = self._lowest_phase - integrators * np.pi / 2
        return np.abs(start + steps.sum(axis=1) - np.angle(determinant[:, -1])) < np.pi


def assumed_viscous(arm: Arm, loop: LoopSettings) -> Array:
    """The viscous friction that the gains may count on to damp each joint, N m s/rad."""
    if loop.hardware_compensates_friction or arm.drives is None:
        return np.zeros(arm.n)
    return spread_or(arm.settings.viscous_friction, arm.friction.viscous / GUESSED, arm.n)


def _frequencies(period: float) -> Array:
    """From far below any loop up to the Nyquist frequency, in finer steps where resonances lie."""
    top = math.pi / period
    knee = min(20.0, top / 30)
    ends = np.log([knee / 2000, knee / 20, knee, top])
    steps = _RESOLUTION * np.array([24, 3, 1])
    return np.exp(np.concatenate(list(map(np.arange, ends[:-1], ends[1:], steps))))


def _variants(arm: Arm, loop: LoopSettings) -> Iterator[Variant]:
    """The arm as described, from its most folded to its most outstretched pose; and the edges.

    At an edge commands come a period later than their jitter allows; or the viscous friction is
    half, and rotors and springs are wrong, all the same way or each its own way and in any pose.
    Until the rotors are known, the encoder may be on either side as well. After that, the unlikely
    side is an edge.
    """
    samples, settings, drives = arm.inertia_samples, arm.settings, arm.drives
    by_size = np.argsort(np.trace(samples, axis1=1, axis2=2))
    masses = samples[[*by_size[np.linspace(0, len(samples) - 1, 4).astype(int)], 0]]
    viscous = assumed_viscous(arm, loop)
    stiffness = drives.joint_stiffness if drives else np.zeros(0)
    usual = Variant(masses[0], "motor", arm.armature, stiffness, viscous, loop.delay, True)
    if drives is None:
        yield usual
        return
    told = spread_or(settings.armature, 0.0, arm.n) > 0
    rotor_error = spread_or(settings.armature_tolerance, np.where(told, TOLD, GUESSED), arm.n)
    usual_error = GUESSED if settings.joint_stiffness is None else TOLD
    spring_error = spread_or(settings.stiffness_tolerance, usual_error, arm.n)
    likely = drives.encoder_sides[: 1 if rotor_error.max() < GUESSED else 2]
    latest = loop.delay + loop.period + loop.delay_jitter

    def edge(mass: Array, side: str, heavier: Array | int, stiffer: Array | int) -> Variant:
        rotor, spring = arm.armature * rotor_error**heavier, stiffness * spring_error**stiffer
        return Variant(mass, side, rotor, spring, viscous / 2, loop.delay, False)

    for mass, side in product(masses, drives.encoder_sides):
        yield usual._replace(mass=mass, side=side, nominal=side in likely)
    for mass, side in product(masses[[0, 3]], likely):
        yield usual._replace(mass=mass, side=side, delay=latest, nominal=False)
        yield from (edge(mass, side, *signs) for signs in product((-1, 1), repeat=2))
    errors = np.random.default_rng(0).uniform(-1.5, 1.5, (_DRAWS, 2, arm.n)).clip(-1, 1)
    for i, (heavier, stiffer) in enumerate(errors):
        yield edge(samples[i if i % 4 else 0], likely[i // 4 % len(likely)], heavier, stiffer)


def _mechanics(arm: Arm, variant: Variant, omega: Array) -> Complex:
    s, links = 1j * omega[:, None, None], variant.mass - np.diag(arm.armature)
    follows = np.eye(arm.n, dtype=complex)  # q = follows θ
    if arm.drives:
        moved = np.maximum(np.diag(links), 0.0)
        damper = arm.drives.damper(moved, variant.rotor, variant.stiffness)
        spring = np.diag(variant.stiffness) + np.diag(damper) * s
        follows = np.linalg.solve(links * s * s + spring, spring)
    inertia = np.diag(variant.rotor) + links @ follows
    rotors = np.linalg.inv(inertia * s * s + np.diag(variant.viscous) * s)
    return np.asarray(rotors if variant.side == "motor" else follows @ rotors)


def _slow_phase(arm: Arm, variant: Variant, omega: float) -> float:
    """The phase of the response's determinant, at a frequency where the joints are rigid."""
    mass = variant.mass + np.diag(variant.rotor - arm.armature)
    corners = np.linalg.eigvals(np.linalg.solve(mass, np.diag(variant.viscous))).real
    return float(-np.sum(np.pi / 2 + np.arctan2(omega, corners)))
