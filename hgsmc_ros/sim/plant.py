"""The simulated arm."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.errors import HgsmcError, InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.friction import Friction
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.sim.faults import SIMULTANEOUS, CommandLink, Sensor, TorqueDisturbance
from hgsmc_ros.sim.settings import PlantSettings


class Plant:
    """Forward dynamics with faults, integrated by the classical Runge-Kutta method.

    Each period: `measure`, give a `command` if there is one, then `step`. Until the first command
    arrives the motors hold the model against gravity. Joints have no end stops.
    """

    def __init__(self, settings: PlantSettings, arm: Arm | None = None) -> None:
        self.settings = settings
        self.arm = arm = arm or Arm(settings.arm)
        """The model. `disturbance` is whatever the simulated arm does beyond it."""
        settings.check_sizes(arm.joints)
        if not settings.lockstep and settings.real_time_factor == 0:
            raise ParameterError("real_time_factor", "must be above 0 unless lockstep is true")
        if settings.hardware_compensates_friction:
            self.arm = arm = arm.copy()
            arm.friction = Friction(np.zeros(arm.n), np.zeros(arm.n), arm.friction.speed)
        self.true_arm = _with_faults(arm, settings)

        torques, sensor, link = map(
            np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(3)
        )
        self._torques = TorqueDisturbance(settings.disturbance, arm.n, torques)
        self._sensor = Sensor(settings.sensor, arm.n, sensor)
        self._link = CommandLink(settings.link, link)
        self._period_ns = round(settings.period * 1e9)
        self._longest_step = _stable_step(self.true_arm)

        start = settings.initial_position
        self.q = arm.middle if start is None else spread(start, arm.n)
        self.v = spread(settings.initial_velocity, arm.n)
        self.stamp = 0
        """Simulated time, ns."""
        self.injected = np.zeros(arm.n)
        """A further disturbance that the caller may set at any time, N m."""
        self.effort = self._limited(arm.gravity(self.q) + arm.offset)
        """The motors' torque at the end of the last step, N m."""
        held_by_hardware = arm.gravity(self.q) if settings.hardware_compensates_gravity else 0.0
        self._command = self.effort - held_by_hardware

    @property
    def t(self) -> float:
        """Simulated time, s."""
        return self.stamp / 1e9

    @property
    def finished(self) -> bool:
        """Whether `duration` has been reached."""
        return 0 < self.settings.duration <= self.t + SIMULTANEOUS

    def measure(self) -> tuple[Array, Array]:
        """Position and velocity as the sensors report them. Call it once a period."""
        return self._sensor(self.q, self.v)

    def command(self, torque: Array) -> None:
        """Send a torque down the command link."""
        if torque.shape != (self.arm.n,) or not math.isfinite(torque.sum()):
            raise InputError(f"a command needs {self.arm.n} finite values, not {torque.tolist()}")
        self._link.send(self.t, torque)

    def step(self, *, braked: bool = False) -> None:
        """Advance by one period. While `braked`, only time passes."""
        if braked:
            self.stamp += self._period_ns
            return
        now, end = self.t, (self.stamp + self._period_ns) / 1e9
        external = self._torques.stepped(now) + self.injected
        while arrived := self._link.next_before(end):
            if arrived[0] > now + SIMULTANEOUS:
                self._drive(now, arrived[0], external)
                now = arrived[0]
            self._command = arrived[1]
        self._drive(now, end, external)
        self.stamp += self._period_ns
        if not self.v.dot(self.v) < 1e8:
            raise HgsmcError(f"the simulated arm ran away at t = {self.t:.3f} s")

    def disturbance(self) -> Array:
        """The true torque that the model does not explain, N m."""
        external = self._torques.stepped(self.t) + self.injected + self._torques.smooth(self.t)
        a = self.true_arm.forward_dynamics(self.q, self.v, self.effort + external)
        return self.arm.inverse_dynamics(self.q, self.v, a) - self.effort

    def integrate(self, start: float, end: float, torque: Array) -> None:
        """Move the state from `start` to `end` under a constant torque plus the sinusoid."""
        steps = math.ceil((end - start) / self._longest_step)
        h, q, v = (end - start) / steps, self.q, self.v
        dynamics, smooth = self.true_arm.forward_dynamics, self._torques.smooth
        for i in range(steps):
            t = start + i * h
            middle = torque + smooth(t + h / 2)
            a1 = dynamics(q, v, torque + smooth(t))
            v2 = v + h / 2 * a1
            a2 = dynamics(q + h / 2 * v, v2, middle)
            v3 = v + h / 2 * a2
            a3 = dynamics(q + h / 2 * v2, v3, middle)
            v4 = v + h * a3
            a4 = dynamics(q + h * v3, v4, torque + smooth(t + h))
            q = q + h / 6 * (v + 2 * (v2 + v3) + v4)
            v = v + h / 6 * (a1 + 2 * (a2 + a3) + a4)
        self.q, self.v = q, v

    def _drive(self, start: float, end: float, external: Array) -> None:
        torque = self._command
        if self.settings.hardware_compensates_gravity:
            torque = torque + self.arm.gravity(self.q)
        self.effort = self._limited(torque)
        self.integrate(start, end, self.effort + external)

    def _limited(self, torque: Array) -> Array:
        return clip(torque, -self.arm.effort_limit, self.arm.effort_limit)


def _with_faults(arm: Arm, settings: PlantSettings) -> Arm:
    """The arm as it really is."""
    faults = settings.disturbance
    try:
        true_arm = arm.copy(1 + faults.mass_error, faults.payload)
    except ParameterError as error:
        raise ParameterError(f"disturbance.{error.name}", error.problem) from None
    true_arm.friction = Friction(
        arm.friction.viscous + spread(faults.viscous_friction, arm.n),
        arm.friction.coulomb + spread(faults.coulomb_friction, arm.n),
        arm.friction.speed,
    )
    return true_arm


def _stable_step(arm: Arm) -> float:
    """The longest step that resolves the friction, which is stiff on a light joint, s."""
    fastest = np.linalg.eigvals(np.linalg.inv(arm.inertia_samples) * arm.friction.steepest)
    return 1.5 / max(float(np.abs(fastest).max()), 1.0)
