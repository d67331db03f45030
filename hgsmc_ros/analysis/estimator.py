"""Fitting friction, rotor inertia, torque offsets and a payload, each with its uncertainty."""

from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.optimize import least_squares

from hgsmc_ros.analysis.dynamics import Samples
from hgsmc_ros.analysis.regressors import Regressors
from hgsmc_ros.analysis.uncertainty import PRIOR, Estimate, errors
from hgsmc_ros.arrays import Array, Index, Mask
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import ARMATURE_SHARE, UNKNOWN_LIMIT, UNUSUAL
from hgsmc_ros.model.rigid_body import payload_frame

PER_JOINT = ("viscous_friction", "coulomb_friction", "armature", "torque_offset")
_LEAST_SPEED, _LEAST_ACCELERATION = 0.01, 0.1
"""Below these RMS values a joint's motion is taken for noise."""
_INDEPENDENT_SAMPLES_PER_SECOND = 5.0
"""Model error is slow, so samples that lie close together say the same thing."""
_MOST_ROWS, _GROUPS = 4000, 8
_FARTHEST_PAYLOAD = 0.5
_VAGUE = 0.5
"""A value whose uncertainty is over this share of it is undetermined."""


class Fit(NamedTuple):
    """Estimates by the controller's parameter names, and what they add to the given model."""

    estimates: dict[str, Estimate]
    change: Array
    """The factors of `Regressors.wanted`."""


def estimate(samples: Samples, end: int | None = None) -> Fit:
    """Fit the samples before `end`.

    First everything is fitted beside the usual flaws of a URDF, which would otherwise pass for
    friction or rotors. That gives those, and all uncertainties. A parameter file cannot hold the
    flaws, so the payload and the offsets are then fitted again, to make up for them if they can.
    """
    problem, n = _Problem(samples, end), samples.arm.n
    x, error, excited = problem.solve_with_flaws()
    per_drive, rotors = slice(0, 3 * n), slice(2 * n, 3 * n)
    determined = excited & (error < _VAGUE * x)
    usual = np.clip(problem.given, np.maximum(x - error, 0), x + error)
    usual[rotors] = _usual_rotors(samples.arm, x[rotors], error[rotors])
    chosen = problem.given.copy()
    chosen[per_drive] = np.where(determined, x, usual)[per_drive]

    determined[3 * n :] = error[3 * n :] < problem.prior[3 * n :]
    determined[-4] = x[-4] > error[-4]
    determined[-3:] &= determined[-4]
    free = determined & (np.arange(len(x)) >= 3 * n)
    if determined[-4]:
        chosen[-4:] = x[-4:]
        refitted = problem.solve(chosen, free)
        if np.all(np.abs(refitted - x)[-4:] <= 2 * error[-4:]):  # Or it is no payload any more.
            chosen = refitted
    else:
        chosen[-4] = min(chosen[-4], x[-4] + error[-4])
    free[-4:] = False
    chosen = problem.solve(chosen, free) if free.any() else chosen

    error = np.hypot(error, chosen - x)
    names, ends = (*PER_JOINT, "payload.mass", "payload.com"), [n, 2 * n, 3 * n, 4 * n, 4 * n + 1]
    parts = (np.split(each, ends) for each in (chosen, error, determined))
    estimates = {name: Estimate(*three) for name, *three in zip(names, *parts, strict=True)}
    return Fit(estimates, problem.change(chosen))


def _usual_rotors(arm: Arm, fitted: Array, error: Array) -> Array:
    """A real drive has its rotor even if the effort does not show it. A simulator's may not."""
    if arm.drives:
        return arm.armature
    most = fitted + error
    guess = np.where(arm.effort_limit < UNKNOWN_LIMIT, ARMATURE_SHARE * arm.effort_limit, most)
    guess = np.where(arm.armature > 1e-6, arm.armature, guess)
    plausible = (fitted > guess / UNUSUAL) & (fitted < guess * UNUSUAL)
    return np.where(plausible, fitted, np.minimum(guess, most))


class _Problem:
    """Bounded least squares over x: the four per-joint parameters, then mass and centre.

    Each joint is weighted by its own residual, so that a wrist counts as much as a shoulder, and
    hardly at all while it may be stuck. A weak prior at the given values settles the rest.
    """

    def __init__(self, samples: Samples, end: int | None) -> None:
        arm = samples.arm
        friction, payload = arm.friction, arm.settings.payload
        count = len(samples.t[:end])
        rows = slice(0, count, -(-count // _MOST_ROWS))
        self._regressors = Regressors(samples, rows)
        self._wanted, self._residual = self._regressors.wanted(), samples.residual()[rows]
        self._share = _INDEPENDENT_SAMPLES_PER_SECOND * np.median(np.diff(samples.t[rows]))
        _, self._placement = payload_frame(arm.model, payload.link)

        per_joint = [friction.viscous, friction.coulomb, arm.armature, arm.offset]
        self.given = np.concatenate([*per_joint, [payload.mass], payload.com])
        scale = np.maximum(np.abs(samples.torque).max(axis=0), 1e-6)
        self.prior = np.concatenate(
            [scale, scale, 0.2 * scale, 0.05 * scale, [0.3 * arm.moving_mass], [0.1] * 3]
        )
        self.prior[: 3 * arm.n] += self.given[: 3 * arm.n]
        self._least_noise = 1e-4 * scale
        self._low = np.concatenate([np.zeros(3 * arm.n), np.full(arm.n, -np.inf), [0.0] * 4])
        self._high = np.full_like(self._low, np.inf)
        self._high[-3:] = np.abs(payload.com) + _FARTHEST_PAYLOAD
        self._low[-3:] = -self._high[-3:]

        moves = np.sqrt(np.mean(samples.v[rows] ** 2, axis=0)) > _LEAST_SPEED
        accelerates = moves & (samples.a[rows].std(axis=0) > _LEAST_ACCELERATION)
        self._excited = np.concatenate([moves, moves, accelerates, np.ones(arm.n + 4, bool)])
        self._sticking = self._regressors.sticking() * moves
        self._weights = np.ones_like(self._residual)
        self._drive_flaws = np.zeros((*self._residual.shape, 0))

    def change(self, x: Array) -> Array:
        """The linear parameters at `x`, less those of the given model."""
        return self._linear(x) - self._linear(self.given)

    def solve_with_flaws(self) -> tuple[Array, Array, Mask]:
        """The best x, its uncertainty, and which of its entries the motion bears on at all."""
        n, links = self._residual.shape[1], self._regressors.flaws_of_links()
        x, left = self.given, self._residual
        friction = np.maximum(x[n : 2 * n], left.std(axis=0))
        for _ in range(4):
            self._weigh(left, friction)
            self._drive_flaws = self._regressors.flaws_of_drives(friction)
            flaws = np.concatenate([links, self._drive_flaws], axis=2)
            x, sizes = self._fit(self.given, self._excited, flaws)
            left = self._residual - self._wanted @ self.change(x) - flaws @ sizes
            friction = x[n : 2 * n]

        slopes = [
            (self._linear(x + step) - self._linear(x)) / 1e-6 for step in 1e-6 * np.diag(self.prior)
        ]
        by_x = self._wanted @ np.transpose(slopes) * self._excited
        rows = (np.dstack([by_x, flaws, left]) * self._weights[:, :, None]).reshape(left.size, -1)
        unknowns = rows.shape[1] - 1
        jacobian = np.vstack([rows[:, :-1], np.eye(unknowns)])
        groups: Index = np.append(np.arange(left.size) * _GROUPS // left.size, [PRIOR] * unknowns)
        error = errors(jacobian, np.append(rows[:, -1], np.zeros(unknowns)), groups)
        return x, error[: len(x)] * self.prior, self._excited

    def solve(self, start: Array, free: Mask) -> Array:
        """The best `free` entries for links as the URDF has them, with the others as in `start`."""
        return self._fit(start, free, self._drive_flaws)[0]

    def _weigh(self, left: Array, friction: Array) -> None:
        sliding = 1.001 - self._sticking
        noise = np.sqrt(np.sum(sliding * left**2, axis=0) / sliding.sum(axis=0))
        noise = np.maximum(noise, self._least_noise)
        self._weights = np.sqrt(self._share) / np.hypot(noise, 3 * friction * self._sticking)

    def _fit(self, start: Array, free: Mask, flaws: Array) -> tuple[Array, Array]:
        """The best x, and the sizes of the `flaws` that go with it."""
        count, prior = flaws.shape[2], self.prior[free]
        system = np.dstack([flaws, self._wanted, self._residual]) * self._weights[:, :, None]
        system = system.reshape(-1, system.shape[2])
        reduced = np.asarray(np.linalg.qr(np.vstack([np.eye(count, system.shape[1]), system]), "r"))

        def whole(scaled: Array) -> Array:
            x = start.copy()
            x[free] = self.given[free] + prior * scaled
            return x

        def misfit(scaled: Array) -> Array:
            factors = np.append(self.change(whole(scaled)), -1)
            return np.append(reduced[count:, count:] @ factors, scaled)

        bounds = [(end - self.given)[free] / prior for end in (self._low, self._high)]
        x = whole(least_squares(misfit, np.full(len(prior), 0.01), bounds=bounds, xtol=1e-12).x)
        x[np.abs(x) < 1e-6 * self.prior] = 0
        rest = reduced[:count, count:] @ np.append(self.change(x), -1)
        return x, -np.linalg.solve(reduced[:count, :count], rest)

    def _linear(self, x: Array) -> Array:
        point = self._placement.act(pin.Inertia(float(x[-4]), x[-3:], np.zeros((3, 3))))
        return np.append(x[:-4], point.toDynamicParameters())
