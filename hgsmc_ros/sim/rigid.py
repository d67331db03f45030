"""Integrating an arm with rigid joints."""

import math
from collections.abc import Callable

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.projection import solve
from hgsmc_ros.model.arm import Arm

_SHORTEST_STEP = 2.5e-4
_PASSES = 3


class RigidJoints:
    """The classical Runge-Kutta method, in steps that resolve the friction.

    On a light joint strong friction would need thousands of them for a millisecond. Such an arm
    gets implicit steps of the first order instead, whose length the friction does not limit.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        rates = np.linalg.eigvals(np.linalg.inv(arm.inertia_samples) * arm.friction.steepest)
        resolving = 1.5 / max(float(np.abs(rates).max()), 1.0)
        self._step = self._runge_kutta if resolving >= _SHORTEST_STEP else self._implicit
        self._longest = max(resolving, _SHORTEST_STEP)

    def advance(
        self, q: Array, v: Array, start: float, end: float, torque: Callable[[float], Array]
    ) -> tuple[Array, Array]:
        """The state at `end`, under a torque that is smooth in time."""
        steps = math.ceil((end - start) / self._longest - 1e-9)
        h = (end - start) / steps
        for i in range(steps):
            q, v = self._step(q, v, start + i * h, h, torque)
        return q, v

    def _runge_kutta(
        self, q: Array, v: Array, t: float, h: float, torque: Callable[[float], Array]
    ) -> tuple[Array, Array]:
        dynamics, middle = self._arm.forward_dynamics, torque(t + h / 2)
        a1 = dynamics(q, v, torque(t))
        v2 = v + h / 2 * a1
        a2 = dynamics(q + h / 2 * v, v2, middle)
        v3 = v + h / 2 * a2
        a3 = dynamics(q + h / 2 * v2, v3, middle)
        v4 = v + h * a3
        a4 = dynamics(q + h * v3, v4, torque(t + h))
        return q + h / 6 * (v + 2 * (v2 + v3) + v4), v + h / 6 * (a1 + 2 * (a2 + a3) + a4)

    def _implicit(
        self, q: Array, v: Array, t: float, h: float, torque: Callable[[float], Array]
    ) -> tuple[Array, Array]:
        """Friction is taken at the new speed, as a damper that is refitted to it a few times."""
        arm, new = self._arm, v
        mass, coriolis, gravity = arm.terms(q + h / 2 * v, v)
        momentum = mass.dot(v) + h * (torque(t + h / 2) - coriolis.dot(v) - gravity - arm.offset)
        for _ in range(_PASSES):
            speed = np.maximum(np.abs(new), 1e-6 * arm.friction.speed)
            new = solve(mass + np.diag(h * arm.friction(speed) / speed), momentum)
        return q + h / 2 * (v + new), new
