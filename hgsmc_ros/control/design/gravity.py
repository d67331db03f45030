"""Gravity's gradient, and the mass that an arm may carry without its controller knowing.

The gradient ``G = ∂g/∂q`` acts as a spring. On an arm that stands up it is a negative one: the
further the arm leans, the harder it is pulled. A controller cancels G for the mass that was
declared, though only after its lag. Its gains must overcome the rest.
"""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array, Index
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread

UNDECLARED = 0.1
"""Every hold should bear this share of the moving mass, at the tip or spread over the links."""
_HEAVIEST = 0.4
"""No correction bears more than this share of an effort limit, so the tip's load is cut to it."""
_FEW = 8


class Masses(NamedTuple):
    """What some bodies mean for the joints. The first axis of each array is the pose."""

    inertia: Array
    """Their part of M, kg m²."""
    weight: Array
    """Their part of g, N m."""
    gradient: Array
    """Their part of G, N m/rad."""

    def scaled(self, factor: float) -> "Masses":
        """The same bodies, with `factor` times their mass."""
        return Masses(*(factor * part for part in self))


class Burden(NamedTuple):
    """An arm's masses in each of its `sample_poses`."""

    declared: Masses
    """The links and the declared payload, without the rotors."""
    at_tip: Masses
    """The undeclared mass as a payload."""
    in_links: Masses
    """The undeclared mass as an error in every link."""


class Leanings(NamedTuple):
    """The arm in some poses, each with its own undeclared mass. The first axis is the pose."""

    mass: Array
    """M as declared, rotors included."""
    gradient: Array
    """G as declared."""
    extra_mass: Array
    """What the undeclared mass adds to M."""
    extra_gradient: Array
    """What it adds to G."""

    def only(self, chosen: Index) -> "Leanings":
        """Some of them."""
        return Leanings(*(part[chosen] for part in self))


_BURDENS: "WeakKeyDictionary[Arm, Burden]" = WeakKeyDictionary()


def burden(arm: Arm) -> Burden:
    """The arm's declared and undeclared masses. The first call for an arm takes a few ms."""
    if arm not in _BURDENS:
        declared = _masses(arm, list(arm.model.inertias))
        payload = pin.Inertia(UNDECLARED * arm.moving_mass, _tip(arm.model), np.zeros((3, 3)))
        at_tip = _masses(arm, [*[pin.Inertia.Zero()] * arm.n, payload])
        too_heavy = np.max(np.abs(at_tip.weight) / arm.effort_limit) / _HEAVIEST
        at_tip = at_tip.scaled(1 / max(too_heavy, 1.0))
        _BURDENS[arm] = Burden(declared, at_tip, declared.scaled(UNDECLARED))
    return _BURDENS[arm]


def tipping(gradient: Array, mass: Array) -> Array:
    """For each pose, the least k for which the spring ``k mass`` outweighs the gradient, 1/s²."""
    root = np.linalg.inv(np.linalg.cholesky(mass))
    return np.asarray(-np.linalg.eigvalsh(root @ gradient @ root.swapaxes(-1, -2))[..., 0])


def leanings(arm: Arm) -> Leanings:
    """Each of the `sample_poses` with the undeclared mass at the tip, and then with it spread."""
    declared, at_tip, in_links = burden(arm)
    return Leanings(
        np.concatenate([arm.inertia_samples] * 2),
        np.concatenate([declared.gradient] * 2),
        np.concatenate([at_tip.inertia, in_links.inertia]),
        np.concatenate([at_tip.gradient, in_links.gradient]),
    )


def steepest_tipping(arm: Arm) -> float:
    """The least k for which the spring ``k M`` bears the undeclared mass in every pose, 1/s²."""
    every = leanings(arm)
    return float(tipping(every.extra_gradient, every.mass).max())


def steepest_leanings(arm: Arm, gains: Gains) -> Leanings:
    """The few `leanings` that tip most against the springs of derived `gains`.

    These are lost first when the gains are lowered.
    """
    every = leanings(arm)
    share = (gains.inertia_share or 0.0) if arm.drives else 1.0
    inertia = share * every.mass + (1 - share) * np.diag(arm.lightest_inertia)
    slope, horizon, observer = (
        spread(x, arm.n) for x in (gains.slope, gains.horizon, gains.observer_bandwidth)
    )
    rate = np.sqrt(slope / horizon + observer**2)
    steepness = tipping(every.extra_gradient, inertia * np.outer(rate, rate))
    return every.only(np.argsort(-steepness)[:_FEW])


def _tip(model: pin.Model) -> Array:
    """The far end of the last link: its furthest frame, or twice as far out as its centre."""
    last = model.njoints - 1
    frames = [frame.placement.translation for frame in model.frames if frame.parentJoint == last]
    return np.array(max([2 * model.inertias[last].lever, *frames], key=lambda x: x @ x))


def _masses(arm: Arm, bodies: list[pin.Inertia]) -> Masses:
    """Of these `bodies` in place of the arm's own, the base first."""
    model, n, order = arm.model.copy(), arm.n, arm.tree_index
    model.armature = np.zeros(n)
    for index, body in enumerate(bodies):
        model.inertias[index] = body
    data, poses = model.createData(), arm.sample_poses()[:, np.argsort(order)]

    def matrices(algorithm: Callable[..., Array]) -> Array:
        found = np.reshape([np.array(algorithm(model, data, q)) for q in poses], (-1, n, n))
        return found[:, order][:, :, order]

    weight = np.array([np.array(pin.computeGeneralizedGravity(model, data, q)) for q in poses])
    return Masses(
        matrices(pin.crba), weight[:, order], matrices(pin.computeGeneralizedGravityDerivatives)
    )
