"""Seeded faults: torque disturbances, sensor errors and an unreliable command link."""

import heapq
import math

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.configuration.plant import DisturbanceSettings, LinkSettings, SensorSettings
from hgsmc_ros.parameters.section import spread

SIMULTANEOUS = 1e-9
"""Times closer than this are the same instant, s."""


class TorqueDisturbance:
    """The torques that depend on time alone.

    `smooth` is evaluated inside the integrator. `stepped` is taken once a period, so that the
    integrator never meets a jump and keeps its order.
    """

    def __init__(self, settings: DisturbanceSettings, n: int, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        sine = settings.sine
        self._sine = [spread(value, n) for value in (sine.amplitude, sine.omega, sine.phase)]
        self._constant = spread(settings.constant, n)
        self._step, self._pulse = spread(settings.step.torque, n), spread(settings.pulse.torque, n)
        self._noise = spread(settings.random.amplitude, n)
        self._knot, self._knots = 0, (self._draw(), self._draw())

    def smooth(self, t: float) -> Array:
        """The sinusoid, N m."""
        amplitude, omega, phase = self._sine
        return amplitude * np.sin(omega * t + phase)

    def stepped(self, t: float) -> Array:
        """The rest, N m. Time must not go back between calls."""
        settings, torque = self._settings, self._constant
        t += SIMULTANEOUS
        if t >= settings.step.start:
            torque = torque + self._step
        since = t - settings.pulse.start
        if since >= 0 and since % (settings.pulse.repeat or math.inf) < settings.pulse.width:
            torque = torque + self._pulse
        if settings.random.amplitude:
            knot, share = divmod(t / settings.random.interval, 1)
            while self._knot < knot:
                self._knot, self._knots = self._knot + 1, (self._knots[1], self._draw())
            torque = torque + (1 - share) * self._knots[0] + share * self._knots[1]
        return torque

    def _draw(self) -> Array:
        return self._random.uniform(-self._noise, self._noise)


class Sensor:
    """Adds noise to the state and then rounds it."""

    def __init__(self, settings: SensorSettings, n: int, random: np.random.Generator) -> None:
        self._random = random
        noise = np.array([spread(settings.position_noise, n), spread(settings.velocity_noise, n)])
        step = np.array([spread(settings.position_step, n), spread(settings.velocity_step, n)])
        self._noise = noise if noise.any() else None
        self._step = step if step.any() else None

    def __call__(self, q: Array, v: Array) -> tuple[Array, Array]:
        state = np.array((q, v))
        if self._noise is not None:
            state += self._noise * self._random.standard_normal(state.shape)
        if self._step is not None:
            rounded = self._step > 0
            state[rounded] = np.rint(state[rounded] / self._step[rounded]) * self._step[rounded]
        return state[0], state[1]


class CommandLink:
    """Delays and loses commands. One that is overtaken by a newer command is dropped."""

    def __init__(self, settings: LinkSettings, random: np.random.Generator) -> None:
        self._settings, self._random = settings, random
        self._on_the_way: list[tuple[float, int, Array]] = []
        self._sent = self._newest = 0

    def send(self, t: float, command: Array) -> None:
        """Put a command on its way at time `t`."""
        settings, self._sent = self._settings, self._sent + 1
        if settings.loss and self._random.random() < settings.loss:
            return
        jitter = settings.jitter * self._random.random() if settings.jitter else 0.0
        heapq.heappush(self._on_the_way, (t + settings.delay + jitter, self._sent, command))

    def next_before(self, end: float) -> tuple[float, Array] | None:
        """The next command to arrive before `end`, and when."""
        while self._on_the_way and self._on_the_way[0][0] < end - SIMULTANEOUS:
            arrival, number, command = heapq.heappop(self._on_the_way)
            if number > self._newest:
                self._newest = number
                return arrival, command
        return None
