"""Simulated drives: each joint is a rotor and a link, joined by a spring."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.model.arm import Arm

_STEP = 5e-4
"""The longest step, s. At 100 Hz it shifts a resonance by under 1 %."""
_STEPS_A_POSE = 4
"""The links' own dynamics change slowly, and are worked out once for this many steps."""
_STRIBECK_SPEED = 0.01
"""Static friction has given way to Coulomb friction at a few times this speed, rad/s."""


class ElasticJoints:
    """With link angles q, rotor angles θ and the twist δ = θ - q:

        M q̈ + C q̇ + g = σ + outside torque          σ = K (δ less the backlash) + D δ̇
        B θ̈ + F θ̇ + f = τ + ripple - offset - σ      τ lags behind its command

    f is whatever holds the rotor still, up to the breakaway torque; then it is Coulomb's.

    The spring is integrated by the implicit midpoint rule, which neither adds nor removes
    damping, and friction by an impulse at the end of each step. So the step need not shrink for a
    light wrist, a stiff spring or strong friction. The caller keeps q and q̇.
    """

    def __init__(self, arm: Arm, q: Array, v: Array, torque: Array) -> None:
        """Starts with the springs bearing the arm's weight, and the motors giving `torque`."""
        assert arm.drives
        self._arm, self._drives = arm, arm.drives
        self.at_link = arm.drives.encoder_sides[0] == "link"
        self._play = arm.drives.backlash / 2
        self._rotors = np.diag(arm.armature)
        links = np.maximum(np.diag(arm.mass_matrix(q)) - arm.armature, 0.0)
        self._damper = arm.drives.damper(links, arm.armature, arm.drives.joint_stiffness)

        weight = arm.gravity(q)
        self.twist = weight / arm.drives.joint_stiffness + self._play * np.sign(weight)
        """δ, rad."""
        self.rotor_speed, self.torque = v.copy(), torque
        self.reported_speed = v.copy()
        """The encoder's speed after its filter, rad/s."""
        self.link_acceleration = np.zeros(arm.n)
        self.loss = np.zeros(arm.n)
        """What friction and ripple took from the motor's torque in the last step, N m."""

    def encoder(self, q: Array) -> Array:
        """The angle on the encoder's side of the spring."""
        return q if self.at_link else q + self.twist

    def advance(
        self, q: Array, v: Array, duration: float, command: Array, outside: Array
    ) -> tuple[Array, Array]:
        """q and q̇ after `duration` under a constant command, and a constant torque on the links."""
        parts = math.ceil(duration / (_STEP * _STEPS_A_POSE) - 1e-9)
        steps = math.ceil(duration / parts / _STEP - 1e-9)
        for _ in range(parts):
            q, v = self._steps(q, v, duration / parts / steps, steps, command, outside)
        return q, v

    def _steps(
        self, q: Array, v: Array, h: float, steps: int, command: Array, outside: Array
    ) -> tuple[Array, Array]:
        arm, drives, n = self._arm, self._drives, self._arm.n
        stiffness, damper, viscous = drives.joint_stiffness, self._damper, arm.friction.viscous
        half = h * steps / 2
        mass, coriolis, gravity = arm.terms(q + half * v, v + half * self.link_acceleration)
        on_links = outside - gravity - coriolis.dot(v + half * self.link_acceleration)

        # The changes of speed in a step solve  system (Δq̇, Δθ̇) = h (torques at its start).
        implicit = np.diag(h * damper / 2 + h * h * stiffness / 4)
        system = np.empty((2 * n, 2 * n))
        system[:n, :n], system[:n, n:], system[n:, :n] = (
            mass - self._rotors + implicit,
            -implicit,
            -implicit,
        )
        system[n:, n:] = self._rotors + implicit + np.diag(h * viscous)
        mobility = h * np.linalg.inv(system)
        by_rotor, to_stop = mobility[:, n:], 1 / mobility.diagonal()[n:]
        lag = np.maximum(drives.torque_lag, 1e-12)
        left, mean_left = np.exp(-h / lag), -np.expm1(-h / lag) * lag / h
        filtering = -np.expm1(-h / np.maximum(drives.velocity_lag, 1e-12))

        start, twist, w = v, self.twist, self.rotor_speed
        for _ in range(steps):
            gap = self.torque - command
            motor, self.torque = command + mean_left * gap, command + left * gap
            ripple = drives.torque_ripple * np.sin(drives.ripple_cycles * (q + twist))
            middle = twist + h / 2 * (w - v)
            spring = stiffness * (middle - clip(middle, -self._play, self._play)) + damper * (w - v)
            on_rotors = motor + ripple - arm.offset - spring - viscous * w
            change = mobility.dot(np.concatenate((on_links + spring, on_rotors)))

            static = (drives.stiction - 1) / (1 + (w / _STRIBECK_SPEED) ** 2)
            most = arm.friction.coulomb * (1 + static)
            friction = clip((w + change[n:]) * to_stop, -most, most)
            change -= by_rotor.dot(friction)

            link_step, rotor_step = h * (v + change[:n] / 2), h * (w + change[n:] / 2)
            q, twist = q + link_step, twist + rotor_step - link_step
            v, w = v + change[:n], w + change[n:]
            seen = (link_step if self.at_link else rotor_step) / h
            self.reported_speed = self.reported_speed + filtering * (seen - self.reported_speed)
        self.twist, self.rotor_speed, self.loss = twist, w, friction + viscous * w - ripple
        self.link_acceleration = (v - start) / (h * steps)
        return q, v
