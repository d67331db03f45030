"""What good gains are: the error that they leave, and the margins that they must keep."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Complex, Index, Mask
from hgsmc_ros.control.design.feedback import Feedback, Rates
from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm

EDGE_PEAK = 6.0
"""The sensitivity peak that is allowed at the edges of what is uncertain, and in any one mode."""
NOISE_VARIATION = 0.7
"""The torque variation that sensor noise may cause in a joint, in effort limits per second."""
_RAMPS_BELOW = 2.0
"""Model error comes as steps (Coulomb friction), and as ramps that matter below this, rad/s."""
_POINTS = 24
"""So many points of each joint's sensitivity are watched at a time."""
_STEP = 1e-6


class Design(NamedTuple):
    """What the search chooses."""

    rates: Rates
    share: float
    """ρ."""

    @classmethod
    def unpack(cls, x: Array) -> "Design":
        """From a vector of the logarithms of the rates, and then ρ."""
        return cls(Rates(*np.exp(x[:-1]).reshape(4, -1)), float(x[-1]))


class Local(NamedTuple):
    """The problem near one point: minimise the cost while no excess is above zero."""

    cost: float
    gradient: Array
    excess: Array
    jacobian: Array


class Problem:
    """The cost is the mean logarithm of the joints' squared errors, so that each joint counts.

    With ``S = (I + P C)⁻¹``, all slopes follow from ``dS = -S P dC S``.
    """

    def __init__(
        self,
        arm: Arm,
        loop: LoopSettings,
        peak: float,
        plants: Plants,
        costly: Mask,
        noise: float = NOISE_VARIATION,
    ) -> None:
        """The error counts on the `costly` variants, and the margins on all."""
        assert arm.drives
        self._plants, self._n, omega = plants, arm.n, plants.omega
        self._feedback = Feedback(arm.drives, arm.lightest_inertia, loop.period, omega)
        self._limit = np.where(plants.nominal, peak, EDGE_PEAK)[:, None, None]
        self._quiet = noise * arm.effort_limit
        spectrum = np.gradient(omega) / omega**2 * (1 + _RAMPS_BELOW**2 / (omega**2 + 1))
        disturbance = np.sqrt(spectrum)[:, None, None] * arm.effort_limit
        self._costly, self._open_error = costly, plants.from_torque[costly] * disturbance

    def verdicts(self, x: Array) -> Array:
        """Each variant's largest excess at `x`; infinite if it is unstable."""
        *loop, stable = self._close(Design.unpack(x))
        excess = 1 - 1 / self._sizes(loop[1]).max(axis=(1, 2))
        v, _, _, between = _dips(*loop)
        np.maximum.at(excess, v, 1 - EDGE_PEAK * np.abs(np.linalg.eigvals(between)).min(axis=1))
        return np.where(stable, excess, np.inf)

    def near(self, x: Array) -> Local | None:
        """The problem linearised at `x`; None if a variant is unstable there."""
        design = Design.unpack(x)
        difference, sensitivity, determinant, stable = self._close(design)
        if not stable.all():
            return None
        limits = (
            self._joint_peaks(design, sensitivity),
            self._mode_peaks(design, difference, sensitivity, determinant),
            self._noise(x),
        )
        excess, jacobian = (np.concatenate(parts) for parts in zip(*limits, strict=True))
        return Local(*self._error(design, sensitivity), excess, jacobian)

    def _close(self, design: Design) -> tuple[Complex, Complex, Complex, Mask]:
        """I + P C, its inverse S, its determinant, and which variants are stable."""
        plants = self._plants
        difference = plants.from_command @ self._feedback.response(plants.mass, *design)
        difference += np.eye(self._n)
        loop = difference, np.linalg.inv(difference), np.linalg.det(difference)
        return *loop, plants.stable(*loop, self._n)

    def _sizes(self, sensitivity: Complex) -> Array:
        return np.abs(np.diagonal(sensitivity, 0, 2, 3)) / self._limit

    def _error(self, design: Design, sensitivity: Complex) -> tuple[float, Array]:
        error = sensitivity[self._costly] @ self._open_error
        squared = np.sum(np.abs(error) ** 2, axis=(0, 1, 3))
        v, w = np.nonzero(np.broadcast_to(self._costly[:, None], sensitivity.shape[:2]))
        weight = (error @ error.conj().swapaxes(2, 3) / squared).reshape(-1, self._n, self._n)
        slopes = self._slopes(design, v, w, weight @ sensitivity[v, w])
        return float(np.log(squared).mean()), -2 / self._n * slopes.sum(axis=0)

    def _joint_peaks(self, design: Design, sensitivity: Complex) -> tuple[Array, Array]:
        """``1 - limit / |Sᵢᵢ|`` at every peak, and then on the flanks of the highest."""
        size = self._sizes(sensitivity)
        is_peak = size >= np.maximum(np.roll(size, 1, axis=1), np.roll(size, -1, axis=1))
        order = np.argsort(-(size * (1 + is_peak / 3)).reshape(-1, self._n), axis=0)[:_POINTS]
        v, w = np.unravel_index(order.ravel(), size.shape[:2])
        i = np.tile(np.arange(self._n), len(order))
        column = sensitivity[v, w, :, i] / (sensitivity[v, w, i, i] * size[v, w, i])[:, None]
        weight = column[:, :, None] * sensitivity[v, w, i][:, None, :]
        return 1 - 1 / size[v, w, i], -self._slopes(design, v, w, weight)

    def _mode_peaks(
        self, design: Design, difference: Complex, sensitivity: Complex, determinant: Complex
    ) -> tuple[Array, Array]:
        """``1 - limit |λ|`` for the least eigenvalue λ of I + P C, wherever it seems to dip.

        Several joints share a resonance, so each one's own sensitivity shows little of it until
        it is all but unstable.
        """
        v, w, along, between = _dips(difference, sensitivity, determinant)
        values, right = np.linalg.eig(between)
        rows, k = np.arange(len(v)), np.abs(values).argmin(axis=1)
        value, left = values[rows, k], np.linalg.pinv(right)[rows, k]
        weight = (right[rows, :, k] * (np.abs(value) / value)[:, None])[:, :, None] * left[:, None]
        slopes = self._slopes(design, v, w, (1 - along) * weight)
        slopes += self._slopes(design, v, w + 1, along * weight)
        return 1 - EDGE_PEAK * np.abs(value), -EDGE_PEAK * slopes

    def _noise(self, x: Array) -> tuple[Array, Array]:
        mass, nudges = (
            self._plants.mass[self._costly].mean(axis=0),
            _STEP * np.eye(len(x) + 1, len(x)),
        )
        variations = [self._feedback.variation(mass, *Design.unpack(x + dx)) for dx in nudges]
        excess = np.log(np.maximum(variations / self._quiet, 1e-3))
        return excess[-1], (excess[:-1] - excess[-1]).T / _STEP

    def _slopes(self, design: Design, v: Index, w: Index, weight: Complex) -> Array:
        """The gradient of ``Re trace(weight P C)`` for each pair of variant and frequency."""
        feedback, weight = self._feedback, weight @ self._plants.from_command[v, w]
        by_mass = np.einsum("pji,pij->pj", weight, self._plants.mass[v])
        by_lightest = np.diagonal(weight, 0, 1, 2) * np.diag(feedback.lightest)
        by_inertia = design.share * by_mass + (1 - design.share) * by_lightest
        paths, columns = np.array(feedback.paths(design.rates)), []
        for nudge in np.exp(_STEP * np.eye(4)):
            change = (feedback.paths(Rates(*(design.rates * nudge[:, None]))) - paths) / _STEP
            columns.append(by_mass * change[0, w] + by_inertia * change[1, w])
        columns.append(((by_mass - by_lightest) * paths[1, w]).sum(axis=1, keepdims=True))
        return np.hstack(columns).real


def _dips(
    difference: Complex, sensitivity: Complex, determinant: Complex
) -> tuple[Index, Index, Array, Complex]:
    """Where I + P C comes closest to being singular, which may be between two frequencies.

    For each: the variant, the frequency before, how far on to the next, and the matrix there.
    """
    size = np.array([np.abs(determinant), -np.abs(np.trace(sensitivity, axis1=2, axis2=3))])
    dips = (size[..., 1:-1] < size[..., :-2]) & (size[..., 1:-1] <= size[..., 2:])
    v, w = np.nonzero(dips.any(axis=0))
    v, w = np.tile(v, 2), np.append(w, w + 1)  # The stretches before and after each.
    step = determinant[v, w + 1] - determinant[v, w]
    along = np.clip(-(determinant[v, w] / step).real, 0, 1)[:, None, None]
    return v, w, along, (1 - along) * difference[v, w] + along * difference[v, w + 1]
