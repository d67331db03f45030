"""An arm: its joints, limits and dynamics."""

import copy
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pinocchio as pin

from hgsmc_ros.arrays import Array, PerJoint, any_true, shortest_angle
from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.model.drives import KINDS, PER_JOINT, RIGID, Drives, typical
from hgsmc_ros.model.friction import Friction
from hgsmc_ros.model.locking import doubtful_choices
from hgsmc_ros.model.rigid_body import attach, build_model
from hgsmc_ros.model.settings import ArmSettings, Payload
from hgsmc_ros.model.source import Source
from hgsmc_ros.model.urdf import Description
from hgsmc_ros.parameters.section import spread, spread_or


class NoInertiaError(InputError):
    """A joint moves nothing that has inertia about its axis."""


class Arm:
    """The model ``M(q) a + C(q, v) v + g(q) + friction(v) + offset = τ``.

    Every vector has one entry a joint, in the order of `joints`, in SI units. The methods share
    one Pinocchio workspace, so give each thread its own `copy`.
    """

    def __init__(self, settings: ArmSettings) -> None:
        source = Source.of(settings)
        self.source, self.urdf = source.name, source.text
        self.settings = settings
        description = Description(self.urdf, self.source)
        self.model = build_model(description, settings)

        tree_order = list(self.model.names)[1:]
        self.joints: tuple[str, ...] = tuple(settings.joints or tree_order)
        self.n = len(self.joints)
        settings.check_sizes(self.joints)
        self.tree_index = np.array([tree_order.index(name) for name in self.joints])
        """Where each joint stands in Pinocchio's vectors."""
        self._to_tree = None if list(self.joints) == tree_order else np.argsort(self.tree_index)

        joints = [description.joints[name] for name in self.joints]
        self.root_link = description.root
        self.links = tuple(joint.child for joint in joints)
        self.continuous = np.array([joint.type == "continuous" for joint in joints])
        self.prismatic = np.array([joint.type == "prismatic" for joint in joints])
        for name in set(settings.unlimited_joints) - description.joints.keys():
            raise ParameterError("unlimited_joints", f"{self.source} has no joint '{name}'")
        unlimited = [name in settings.unlimited_joints for name in self.joints]
        self.lower = np.where(unlimited, -np.inf, [joint.lower for joint in joints])
        self.upper = np.where(unlimited, np.inf, [joint.upper for joint in joints])
        self.velocity_limit = np.array([joint.velocity for joint in joints])

        self.transmission_inertia = np.array(list(map(description.rotor_inertia, self.joints)))
        """The rotor inertia that the URDF hints at, or zero. The model does not use it."""

        either = partial(spread_or, n=self.n)
        self.effort_limit = either(settings.effort_limit, [joint.effort for joint in joints])
        usual = partial(typical, settings.drives, effort_limit=self.effort_limit)
        armature = either(settings.armature, 0.0)
        self.armature = np.where(armature > 0, armature, usual("armature"))
        self.offset = spread(settings.torque_offset, self.n)
        viscous, coulomb = np.array([(joint.damping, joint.friction) for joint in joints]).T
        if settings.drives != RIGID:  # <dynamics> is mostly a placeholder for a simulator.
            viscous, coulomb = usual("viscous_friction"), usual("coulomb_friction")
        self.friction = Friction(
            either(settings.viscous_friction, viscous),
            either(settings.coulomb_friction, coulomb),
            settings.friction_speed,
        )
        self.drives: Drives | None = None
        """None for rigid joints. The methods here take every joint for rigid."""
        if settings.drives != RIGID:
            side = settings.encoder_side
            self.drives = Drives(
                settings.drives,
                (side,) if side else KINDS[settings.drives].encoder_sides,
                **{name: either(getattr(settings, name), usual(name)) for name in PER_JOINT},
            )
        self.model.armature = self.in_tree_order(self.armature)
        self._data = self.model.createData()
        self._check_limits_and_inertia()
        self.cautions = [] if settings.joints else list(doubtful_choices(description))
        """Where the model may not be the one that was meant."""
        endless = np.isinf(self.upper - self.lower) & ~self.continuous & ~np.array(unlimited)
        if endless.any():
            self.cautions.append(
                f"The URDF gives {', '.join(np.array(self.joints)[endless])} no position limits, "
                "so none are kept. Set <limit lower upper>, or name it in unlimited_joints."
            )
        if unused := ", ".join(source.unused_arguments):
            self.cautions.append(f"xacro_args has {unused}, which {self.source} does not use.")

    @classmethod
    def from_urdf(
        cls,
        path: str | os.PathLike[str],
        joints: Sequence[str] | None = None,
        armature: PerJoint | None = None,
        **settings: Any,
    ) -> "Arm":
        """Load a URDF or xacro file. Joints that are not in `joints` are locked.

        Further keywords are the fields of `ArmSettings`, such as ``effort_limit``.
        """
        chosen = () if joints is None else joints
        return cls(ArmSettings(os.fspath(path), joints=chosen, armature=armature, **settings))

    def copy(self, mass_scale: float = 1.0, payload: Payload | None = None) -> "Arm":
        """An independent copy, optionally with scaled link inertias and a further payload."""
        other = copy.copy(self)
        vars(other).pop("inertia_samples", None)
        other.model = self.model.copy()
        for index, body in enumerate(self.model.inertias):
            other.model.inertias[index] = pin.Inertia(
                mass_scale * body.mass, body.lever, mass_scale * body.inertia
            )
        attach(other.model, payload or Payload())
        other._data = other.model.createData()
        return other

    def with_payload(self, payload: Payload) -> "Arm":
        """The same arm with this payload in place of the one that its settings declare."""
        settings = replace(self.settings, payload=payload)
        other = Arm(replace(settings, urdf="", xacro_args=(), robot_description=self.urdf))
        other.settings, other.source = settings, self.source
        return other

    def terms(self, q: Array, v: Array) -> tuple[Array, Array, Array]:
        """M(q), C(q, v) and g(q). C is the matrix for which Ṁ - 2C is skew-symmetric."""
        model, data, order = self.model, self._data, self._to_tree
        if order is not None:
            q, v = q[order], v[order]
        mass = pin.crba(model, data, q)
        coriolis = pin.computeCoriolisMatrix(model, data, q, v)
        gravity = pin.computeGeneralizedGravity(model, data, q)
        if self.n == 1:  # Pinocchio hands a 1-by-1 matrix over as a vector.
            return mass.reshape(1, 1), coriolis.reshape(1, 1), gravity
        if order is None:
            return mass, coriolis, gravity
        back = self.tree_index
        return mass.take(back, 0).take(back, 1), coriolis.take(back, 0).take(back, 1), gravity[back]

    def mass_matrix(self, q: Array) -> Array:
        """M(q), rotor inertia included."""
        return self.terms(q, np.zeros(self.n))[0]

    def gravity(self, q: Array) -> Array:
        """g(q), the torque that holds the arm still."""
        return self._call(pin.computeGeneralizedGravity, q)

    def rigid_body_torque(self, q: Array, v: Array, a: Array) -> Array:
        """``M a + C v + g``."""
        return self._call(pin.rnea, q, v, a)

    def inverse_dynamics(self, q: Array, v: Array, a: Array) -> Array:
        """The torque that gives acceleration `a`, friction and offset included."""
        return self.rigid_body_torque(q, v, a) + self.friction(v) + self.offset

    def forward_dynamics(self, q: Array, v: Array, torque: Array) -> Array:
        """The acceleration under `torque`: the inverse of `inverse_dynamics`."""
        return self._call(pin.aba, q, v, torque - self.friction(v) - self.offset)

    def difference(self, q: Array, target: Array) -> Array:
        """``q - target``, the short way round for continuous joints."""
        error = q - target
        if any_true(self.continuous):
            return np.where(self.continuous, shortest_angle(error), error)
        return error

    def in_tree_order(self, values: Array) -> Array:
        """A joint vector in Pinocchio's order."""
        return values if self._to_tree is None else values[self._to_tree]

    @property
    def middle(self) -> Array:
        """The middle of each joint's range; zero where it has none."""
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        return (np.where(bounded, self.lower, 0.0) + np.where(bounded, self.upper, 0.0)) / 2

    @property
    def moving_mass(self) -> float:
        """The mass of everything beyond the base, kg."""
        return float(sum(body.mass for body in list(self.model.inertias)[1:]))

    def sample_poses(self, count: int = 200) -> Array:
        """Poses spread over the joint ranges, the middle first. Always the same ones."""
        reach = np.minimum((self.upper - self.lower) / 2, np.pi)
        offsets = np.random.default_rng(0).uniform(-1, 1, (count, self.n))
        offsets[0] = 0
        return self.middle + reach * offsets

    @cached_property
    def inertia_samples(self) -> Array:
        """M at each of the `sample_poses`."""
        return np.array([self.mass_matrix(q) for q in self.sample_poses()])

    @property
    def lightest_inertia(self) -> Array:
        """The least inertia that each joint feels while the others are free, in any pose."""
        return 1 / np.diagonal(np.linalg.inv(self.inertia_samples), 0, 1, 2).max(axis=0)

    @property
    def massless_links(self) -> list[str]:
        """Links that a joint moves and that have no mass, nor anything fixed to them."""
        masses = [self.model.inertias[int(index) + 1].mass for index in self.tree_index]
        return [link for link, mass in zip(self.links, masses, strict=True) if mass == 0]

    def _call(self, algorithm: Any, *vectors: Array) -> Array:
        result: Array
        if self._to_tree is None:
            result = algorithm(self.model, self._data, *vectors)
            return result
        result = algorithm(self.model, self._data, *(x[self._to_tree] for x in vectors))
        return result[self.tree_index]

    def _check_limits_and_inertia(self) -> None:
        names = np.array(self.joints)
        if (unusable := ~(np.isfinite(self.effort_limit) & (self.effort_limit > 0))).any():
            raise InputError(
                f"{self.source}: no effort limit for {', '.join(names[unusable])}; "
                'set <limit effort="..."> in the URDF, or the parameter effort_limit'
            )
        if (stuck := self.lower == self.upper).any():
            raise InputError(
                f"{self.source}: equal limits leave {', '.join(names[stuck])} no travel; "
                "set <limit lower upper>, name it in unlimited_joints, or leave it out of joints"
            )
        values, vectors = np.linalg.eigh(self.inertia_samples)
        if (empty := values < 1e-12).any():
            weak = np.unique(np.abs(vectors).argmax(axis=1)[empty])
            links, massless = [self.links[i] for i in weak], self.massless_links
            faults = {
                "add <inertial> to {}": [link for link in links if link in massless],
                "the <inertia> tensor of {} is zero: fill it in": [
                    link for link in links if link not in massless
                ],
            }
            cures = [text.format(", ".join(found)) for text, found in faults.items() if found]
            raise NoInertiaError(
                f"{self.source}: no inertia is moved by {', '.join(names[weak])}; "
                f"{'; '.join(cures)}, or set the parameter armature"
            )
