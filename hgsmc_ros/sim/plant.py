"""The simulated arm."""

import math
from dataclasses import replace

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.configuration.plant import PlantSettings, SensorSettings
from hgsmc_ros.errors import HgsmcError, InputError, ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.friction import Friction
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.sim.elastic import ElasticJoints
from hgsmc_ros.sim.faults import SIMULTANEOUS, CommandLink, Sensor, TorqueDisturbance
from hgsmc_ros.sim.rigid import RigidJoints

_SLOWEST = 1e-4
"""No joint's top speed is lower, rad/s."""


class Plant:
    """An arm with rigid joints or with real drives, and with faults.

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
        _check_plausible(settings, arm)
        if settings.hardware_compensates_friction:
            self.arm = arm = arm.copy()
            arm.friction = Friction(np.zeros(arm.n), np.zeros(arm.n), arm.friction.speed)
        self.true_arm = _with_faults(arm, settings)

        torques, sensor, link = map(
            np.random.default_rng, np.random.SeedSequence(settings.seed).spawn(3)
        )
        self._torques = TorqueDisturbance(settings.disturbance, arm.n, torques)
        self._sensor = Sensor(_with_encoders(settings.sensor, arm), arm.n, sensor)
        self._link = CommandLink(settings.link, link)
        self._period_ns = round(settings.period * 1e9)

        start = settings.initial_position
        self.q = arm.middle if start is None else spread(start, arm.n)
        """The links' true position, rad."""
        self.v = spread(settings.initial_velocity, arm.n)
        self.stamp = 0
        """Simulated time, ns."""
        self.injected = np.zeros(arm.n)
        """A further disturbance that the caller may set at any time, N m."""
        self.effort = self._limited(arm.gravity(self.q) + arm.offset)
        """The motors' torque at the end of the last step, N m."""
        held_by_hardware = arm.gravity(self.q) if settings.hardware_compensates_gravity else 0.0
        self._command = self.effort - held_by_hardware
        self.joints: ElasticJoints | RigidJoints = (
            ElasticJoints(self.true_arm, self.q, self.v, self.effort)
            if arm.drives
            else RigidJoints(self.true_arm)
        )

    @property
    def t(self) -> float:
        """Simulated time, s."""
        return self.stamp / 1e9

    @property
    def finished(self) -> bool:
        """Whether `duration` has been reached."""
        return 0 < self.settings.duration <= self.t + SIMULTANEOUS

    @property
    def encoder(self) -> Array:
        """The position that a perfect encoder would report: the links', or the rotors'."""
        return self.joints.encoder(self.q) if isinstance(self.joints, ElasticJoints) else self.q

    def measure(self) -> tuple[Array, Array]:
        """Position and velocity as the sensors report them. Call it once a period."""
        speed = self.joints.reported_speed if isinstance(self.joints, ElasticJoints) else self.v
        return self._sensor(self.encoder, speed)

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
        q, v, model, true = self.q, self.v, self.arm, self.true_arm
        if isinstance(self.joints, ElasticJoints):
            a = self.joints.link_acceleration
            load = true.rigid_body_torque(q, v, a) - model.rigid_body_torque(q, v, a)
            return external - load - self.joints.loss + model.friction(self.joints.rotor_speed)
        a = true.forward_dynamics(q, v, self.effort + external)
        return model.inverse_dynamics(q, v, a) - self.effort

    def integrate(self, start: float, end: float, torque: Array) -> None:
        """Move rigid joints from `start` to `end` under a constant torque plus the sinusoid."""
        assert isinstance(self.joints, RigidJoints)
        smooth = self._torques.smooth
        self.q, self.v = self.joints.advance(
            self.q, self.v, start, end, lambda t: torque + smooth(t)
        )

    def _drive(self, start: float, end: float, external: Array) -> None:
        torque = self._command
        if self.settings.hardware_compensates_gravity:
            torque = torque + self.arm.gravity(self.q)
        self.effort = self._limited(torque)
        if isinstance(joints := self.joints, ElasticJoints):
            outside = external + self._torques.smooth((start + end) / 2)
            self.q, self.v = joints.advance(self.q, self.v, end - start, self.effort, outside)
            self.effort = joints.torque
        else:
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


def _with_encoders(faults: SensorSettings, arm: Arm) -> SensorSettings:
    """The sensor's faults on top of what the drives' own encoders have."""
    if arm.drives is None:
        return faults
    return replace(
        faults,
        position_step=np.maximum(faults.position_step, arm.drives.encoder_step),
        velocity_noise=np.hypot(faults.velocity_noise, arm.drives.velocity_noise),
    )


def _check_plausible(settings: PlantSettings, arm: Arm) -> None:
    """Refuse values that are far beyond any machine, and so most likely slips."""
    faults = settings.disturbance
    viscous = {"": arm.friction.viscous, "disturbance.": spread(faults.viscous_friction, arm.n)}
    for group, values in viscous.items():
        if np.any(values * _SLOWEST > arm.effort_limit):
            raise ParameterError(
                f"{group}viscous_friction",
                f"{values.max():g} would take the whole effort limit at under {_SLOWEST:g} rad/s",
            )
    if arm.friction.speed < _SLOWEST / 100:
        raise ParameterError("friction_speed", f"must be at least {_SLOWEST / 100:g} to simulate")
    if np.any(faults.random.amplitude) and faults.random.interval < settings.period / 100:
        raise ParameterError(
            "disturbance.random.interval", "must be at least a hundredth of the period"
        )
