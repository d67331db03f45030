"""Fitting rotors, springs, delay and lags to the measured frequency response.

The model is that of `control.design.plants`, so that the gains are chosen on what was fitted.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from hgsmc_ros.analysis.uncertainty import PRIOR, Estimate, errors
from hgsmc_ros.arrays import Array, Complex
from hgsmc_ros.commissioning.spectra import BAND, Lines
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import GUESSED, damper

LAGS = ("delay", "torque_lag", "velocity_lag")
_FIRST_BAND, _WIDENING = math.tau * 6, 1.6
"""Below the first resonance the fit has one optimum. It is followed as the band widens."""
_CLEARLY_BETTER = 0.9
_ALIASING = 0.15
"""The model leaves out what sampling folds down, which shifts a lag by up to this many periods."""
_MODEL_ERRORS = {
    "armature": (0.015, 0.4),
    "joint_stiffness": (0.03, 1.2),
    "joint_damping": (0.15, 4),
}
"""Relative errors that every sweep shares, and no scatter shows: always, and for each `rattle`."""
_LEAST_PLAY = 1e-6
_STEP = 1e-6


class Unknowns(NamedTuple):
    """The first four are logarithms. The lags are the same on every joint."""

    armature: Array
    joint_stiffness: Array
    joint_damping: Array
    backlash: Array
    viscous_friction: Array
    link_scale: Array
    link_extra: Array
    """With `link_scale`: what the URDF's links and the payload's own inertia may be wrong by."""
    delay: Array
    torque_lag: Array
    velocity_lag: Array


class Response(NamedTuple):
    """What the sweeps showed."""

    estimates: dict[str, Estimate]
    encoder_side: str | None
    """None if both sides fit about as well."""
    delay_spread: float
    """By how much the delay differed between the strongest sweeps, s."""
    lines: Lines
    measured: Complex
    """On each line, the swept joint's speed over its torque, without the other joints' part."""
    fitted: Complex


def fit_response(lines: Lines, arm: Arm, loop: LoopSettings, viscous: Estimate) -> Response:
    """`arm` has what the slow motion showed, and otherwise the usual values of its drives."""
    middle, width = _prior(arm, loop, viscous, lines)
    fits = {
        side: _follow(lines, partial(_Model, side=side, period=loop.period, prior=(middle, width)))
        for side in (("motor", "link") if arm.drives else ("motor",))
    }
    noise = np.min([model.lines.noise for model, _ in fits.values()], axis=0)
    costs = {side: model.cost(found.x, noise) for side, (model, found) in fits.items()}
    side = min(costs, key=lambda name: costs[name])
    model, found = fits[side]

    groups = np.append(np.repeat(lines.sweep, 4 * arm.n), [PRIOR] * len(found.x))
    value = model.unknowns(found.x)
    error = Unknowns(*model.split(errors(found.jac, found.fun, groups) * np.concatenate(width)))
    estimates, rattle = {}, model.rattle(value)
    for name, (least, by_rattle) in list(_MODEL_ERRORS.items())[: 3 if arm.drives else 1]:
        size = np.exp(getattr(value, name))
        factor = np.exp(np.hypot(getattr(error, name), least + by_rattle * rattle))
        estimates[name] = Estimate(size, size * (factor - 1), factor < GUESSED)
    # A delay and a short lag are hard to tell apart. Jitter can even make the lag seem negative.
    lacking = np.minimum(value.torque_lag, 0)
    lags = value._replace(delay=value.delay + lacking)
    for name in LAGS[: 3 if arm.drives else 1]:
        size, margin = np.maximum(getattr(lags, name), 0), getattr(error, name) - lacking
        determined = margin < getattr(width, name)
        estimates[name] = Estimate(size, np.hypot(margin, _ALIASING * loop.period), determined)

    by_delay = found.jac[:, -3] / width.delay
    strongest = [groups == lines.sweep[lines.joint == joint].max() for joint in range(arm.n)]
    shifts = [by_delay[rows] @ found.fun[rows] / np.sum(by_delay[rows] ** 2) for rows in strongest]
    sure = costs[side] < _CLEARLY_BETTER * max(costs.values())
    spread = float(np.ptp(shifts))
    return Response(estimates, side if sure else None, spread, lines, *model.own_responses(value))


def _follow(lines: Lines, make: Callable[[Lines], "_Model"]) -> tuple["_Model", OptimizeResult]:
    """Fit a band that widens to all the lines, and weigh them anew each time."""
    whole, top = make(lines), _FIRST_BAND / _WIDENING
    z = np.zeros(whole.size)
    for steps in [5] * math.ceil(math.log(max(lines.omega.max() / top, 1), _WIDENING)) + [12]:
        top = max(top * _WIDENING, 1.3 * lines.omega.min())
        weighed = lines._replace(noise=np.hypot(lines.noise, whole.background(z)))
        model = make(weighed.only(lines.omega <= top))
        found = least_squares(model.misfit, z, model.jacobian, max_nfev=steps, ftol=1e-4)
        z = found.x
    return model, found


def _prior(
    arm: Arm, loop: LoopSettings, viscous: Estimate, lines: Lines
) -> tuple[Unknowns, Unknowns]:
    """What is expected of each unknown, and the standard deviation of that. Zero pins it."""
    drives, ones, elastic = arm.drives, np.ones(arm.n), float(bool(arm.drives))
    lightest_link = np.diagonal(lines.links, 0, 1, 2).min(axis=0)
    lags = (drives.torque_lag, drives.velocity_lag) if drives else (0.0, 0.0)
    middle = Unknowns(
        np.log(np.maximum(arm.armature, 1e-4 * arm.effort_limit)),
        np.log(drives.joint_stiffness if drives else 1e7 * arm.effort_limit),
        np.log(drives.joint_damping if drives else ones),
        np.log(np.maximum(drives.backlash, _LEAST_PLAY) if drives else 1e-15 * ones),
        viscous.value,
        ones,
        0 * ones,
        *(np.array([np.mean(x)]) for x in (loop.delay, *lags)),
    )
    width = Unknowns(
        ones,
        elastic * ones,
        0.7 * elastic * ones,
        2 * elastic * ones,
        viscous.error + 0.3 * viscous.value,
        0.03 * ones,
        0.03 * lightest_link + arm.settings.payload.mass * 0.04**2,
        *np.array([[0.01 + 2 * loop.period], [0.004 * elastic], [0.004]]),
    )
    return middle, width


class _Model:
    """Least squares over z, the unknowns' distances from what was expected."""

    def __init__(
        self, lines: Lines, side: str, period: float, prior: tuple[Unknowns, Unknowns]
    ) -> None:
        middle, width = prior
        self.lines, self._n = lines, lines.torque.shape[1]
        self._at_link = side == "link"
        self._seen = slice(0, self._n) if side == "link" else slice(self._n, None)
        self._middle, self._width = np.concatenate(middle), np.concatenate(width)
        self.size = len(self._middle)
        self._ends = np.cumsum(list(map(len, middle)))[:-1]
        self._s = 1j * lines.omega[:, None]
        self._moved = np.maximum(np.diagonal(lines.links, 0, 1, 2), 1e-12)
        hold = np.sinc(lines.omega * period / math.tau)[:, None] * np.exp(-self._s * period / 2)
        self._held = lines.torque * hold

    def split(self, vector: Array) -> list[Array]:
        return np.split(vector, self._ends)

    def unknowns(self, z: Array) -> Unknowns:
        return Unknowns(*self.split(self._middle + self._width * np.clip(z, -8, 8)))

    def solve(self, p: Unknowns) -> tuple[Complex, Complex]:
        """The inverse of the equations' matrix, and the links' and rotors' angles."""
        units = np.broadcast_to(
            np.eye(2 * self._n)[:, None], (2 * self._n, len(self._s), 2 * self._n)
        )
        inverse = np.linalg.inv(np.moveaxis(self._needed(p, units), 0, 2))
        return inverse, _times(inverse, self._applied(p))

    def reported(self, p: Unknowns, angles: Complex) -> Complex:
        position = angles[:, self._seen]
        return np.hstack([position, position * (self._s / (1 + self._s * p.velocity_lag))])

    def background(self, z: Array) -> Array:
        """What is usually left on each joint at each frequency, whichever joint is swept.

        A gear's ripple, for one, moves a gliding joint at a frequency of its own.
        """
        p, lines = self.unknowns(z), self.lines
        left = np.abs(self.reported(p, self.solve(p)[1]) - lines.motion)
        band = np.rint(np.log(lines.omega) / BAND)
        for each in np.unique(band):
            left[band == each] = np.median(left[np.abs(band - each) <= 1], axis=0)
        return left

    def rattle(self, p: Unknowns) -> Array:
        """The share of each spring's give that was backlash, while the link mattered."""
        slack, own = self._slack(p), self.lines.joint[:, None] == np.arange(self._n)
        link = self._moved / (self._moved + np.exp(p.armature))
        return np.asarray(np.average(np.sqrt(link) * slack / (1 + slack), axis=0, weights=own))

    def cost(self, z: Array, noise: Array) -> float:
        p = self.unknowns(z)
        return float(np.sum(self._off(p, self.solve(p)[1], noise) ** 2))

    def own_responses(self, p: Unknowns) -> tuple[Complex, Complex]:
        """`Response.measured` and `Response.fitted`."""
        lines, (inverse, angles) = self.lines, self.solve(p)
        swept = np.arange(len(inverse)), self._n + lines.joint
        alone = inverse[swept[0], :, swept[1]] * self._applied(p)[swept][:, None]
        fitted, torque = self.reported(p, alone)[swept], lines.torque[swept[0], lines.joint]
        return (fitted + (lines.motion - self.reported(p, angles))[swept]) / torque, fitted / torque

    def misfit(self, z: Array) -> Array:
        p = self.unknowns(z)
        return np.append(self._off(p, self.solve(p)[1]), z)

    def jacobian(self, z: Array) -> Array:
        """A nudged unknown leaves the equations a little off, and one Newton step mends that."""
        inverse, angles = self.solve(self.unknowns(z))
        found = []
        for nudge in _STEP * np.eye(len(z) + 1, len(z)):
            p = self.unknowns(z + nudge)
            change = _times(inverse, self._applied(p) - self._needed(p, angles))
            found.append(self._off(p, angles + change))
        return np.vstack([(np.array(found[:-1]) - found[-1]).T / _STEP, np.eye(len(z))])

    def _needed(self, p: Unknowns, angles: Complex) -> Complex:
        """The torques on the links and on the rotors that these angles take."""
        s, links, rotors = self._s, angles[..., : self._n], angles[..., self._n :]
        rotor, stiffness = np.exp(p.armature), np.exp(p.joint_stiffness)
        dashpot = damper(np.exp(p.joint_damping), self._moved, rotor, stiffness)
        spring = (stiffness / (1 + self._slack(p)) + dashpot * s) * (rotors - links)
        momentum = p.link_scale * _times(self.lines.links, p.link_scale * links)
        on_links = s * s * (momentum + p.link_extra * links) - spring
        return np.concatenate(
            [on_links, s * (rotor * s + p.viscous_friction) * rotors + spring], -1
        )

    def _slack(self, p: Unknowns) -> Array:
        """How much backlash adds to each spring's give, by its describing function.

        It opens only where the swing of the torque outweighs gravity.
        """
        lines, s = self.lines, self._s
        seen = lines.motion[:, : self._n]
        if self._at_link:
            swing = s * s * _times(lines.links, seen)
        else:
            on_rotor = s * (np.exp(p.armature) * s + p.viscous_friction) * seen
            swing = self._applied(p)[:, self._n :] - on_rotor
        size = np.abs(swing) + 1e-9
        crossing = np.sqrt(np.maximum(1 - (lines.weight / size) ** 2, 0))
        return np.asarray(2 / np.pi * np.exp(p.backlash + p.joint_stiffness) * crossing / size)

    def _applied(self, p: Unknowns) -> Complex:
        late = np.exp(-self._s * p.delay) / (1 + self._s * p.torque_lag)
        return np.hstack([0 * self._held, self._held * late])

    def _off(self, p: Unknowns, angles: Complex, noise: Array | None = None) -> Array:
        """Errors in units of the noise. Large ones count by their size, and not by its square."""
        off = self.reported(p, angles) - self.lines.motion
        off /= self.lines.noise if noise is None else noise
        off /= np.sqrt(np.sqrt(1 + (off.real**2 + off.imag**2) / 2))
        return np.asarray(off.view(float).ravel())


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return np.einsum("wij,...wj->...wi", matrices, vectors)
