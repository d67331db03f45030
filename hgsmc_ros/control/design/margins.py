"""How far a loop is from oscillating, by its linear model."""

from dataclasses import dataclass

import numpy as np

from hgsmc_ros.arrays import Array, Complex
from hgsmc_ros.control.design.feedback import Feedback, Rates
from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.design.rigid import rigid_response
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm


@dataclass(frozen=True)
class Margins:
    """Each joint's loop, opened at its encoder while the others stay closed.

    All figures are the worst over the poses, for the arm as described, unless they say otherwise.
    They mean nothing for a loop that is not `stable`.
    """

    stable: bool
    stable_at_edges: bool
    """Whether it also is at the edges of what is uncertain."""
    omega: Array
    """rad/s."""
    sensitivity: Array
    """|S| at each frequency: by what factor the loop multiplies an error."""
    edge_sensitivity: Array
    """The same at the edges."""
    gain: Array
    """By what factor the joint's gain can rise."""
    phase: Array
    """How much more phase lag it bears, in degrees."""

    @property
    def peak(self) -> Array:
        """The sensitivity peak of each joint."""
        return self.sensitivity.max(axis=0)

    @property
    def edge_peak(self) -> Array:
        """The same at the edges."""
        return self.edge_sensitivity.max(axis=0)

    @property
    def bandwidth(self) -> Array:
        """Up to this frequency the loop makes errors smaller, rad/s."""
        return self.omega[(self.sensitivity >= 1).argmax(axis=0)]


def margins(arm: Arm, loop: LoopSettings, gains: Gains) -> Margins | None:
    """The margins of derived gains. None for sign switching, which has no linear part."""
    if gains.switching == "sign":
        return None
    plants = Plants(arm, loop)
    rates = np.broadcast_to(np.asarray(gains.observer_bandwidth), arm.n)
    if arm.drives:
        feedback = Feedback(arm.drives, arm.lightest_inertia, loop.period, plants.omega)
        shape = Rates.from_gains(gains, arm.n), gains.inertia_share or 0.0
        response = feedback.response(plants.mass, *shape)
    else:
        response = plants.mass[:, None] * rigid_response(gains, loop, plants.omega, arm.n)[:, None]
    difference = np.eye(arm.n) + plants.from_command @ response
    inverse, integrators = np.linalg.inv(difference), int(np.count_nonzero(rates))
    stable = plants.stable(difference, inverse, np.linalg.det(difference), integrators)
    sensitivity = np.diagonal(inverse, 0, 2, 3)
    own = 1 / sensitivity[plants.nominal] - 1
    on_axis, on_circle = _crossings(own, own.imag), _crossings(own, np.abs(own) - 1)
    nearest = np.where((on_axis.real > -1) & (on_axis.real < 0), -on_axis.real, 0).max(axis=(0, 1))
    lag = np.where(on_circle != 0, np.angle(-on_circle) % (2 * np.pi), np.pi).min(axis=(0, 1))
    return Margins(
        bool(stable[plants.nominal].all()),
        bool(stable.all()),
        plants.omega,
        np.abs(sensitivity[plants.nominal]).max(axis=0),
        np.abs(sensitivity).max(axis=0),
        1 / np.maximum(nearest, 1e-3),
        np.degrees(lag),
    )


def _crossings(curve: Complex, level: Array) -> Complex:
    """The points of `curve` where `level` changes sign between two frequencies; else zero."""
    before, after = level[:, :-1], level[:, 1:]
    crosses = before * after < 0
    share = np.divide(before, before - after, out=np.zeros_like(before), where=crosses)
    return (curve[:, :-1] + share * np.diff(curve, axis=1)) * crosses
