"""For rigid joints: estimating the state and the disturbance, and predicting across the delay."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Signals, Values, as_matrix
from hgsmc_ros.control.inputs import INPUTS, Intake
from hgsmc_ros.control.joints import Joints
from hgsmc_ros.control.kalman import command_effect, correction_gain, transition
from hgsmc_ros.control.noise_meter import CROSSOVERS, NoiseMeter


class Setting(NamedTuple):
    """All that the observer's equations depend on."""

    dt: float
    """Since the last sample, s."""
    spacing: float
    """Between two samples, usually, s."""
    bandwidth: float
    crossover: float
    """See `correction_gain`."""
    delay: float
    pending: int
    """How many past commands are kept."""


def equations(setting: Setting, x: Signals) -> dict[str, Array]:
    """One sample of the Kalman filter, and the prediction after it.

    `x.state` is the last estimate of position, velocity and unexplained acceleration, and
    `x.commands` are the accelerations that were commanded, the newest first.
    """
    dt, spacing, bandwidth, crossover, delay, pending = setting
    commands = np.atleast_2d(x.commands)
    acting_from = delay + np.array([dt, *(-spacing * np.arange(pending))])
    # Each gain costs a Riccati solve, so intervals within a factor of √2 share one.
    like = spacing * 2 ** (round(2 * math.log2(max(dt / spacing, 0.01))) / 2) if bandwidth else dt
    gain = correction_gain(like or spacing, bandwidth, crossover)

    prior = transition(dt) @ x.state + command_effect(0, dt, acting_from) @ commands
    innovation = np.array([x.q - prior[0], (x.v - prior[1]) * math.isfinite(crossover)])
    state = prior + gain @ innovation

    q, v, _ = transition(delay) @ state + command_effect(dt, dt + delay, acting_from) @ commands
    q_ref, v_ref, a_ref = transition(delay) @ np.array([x.q_ref, x.v_ref, x.a_ref])
    return {
        "state": state,
        "commands": np.array([commands[0], *commands[:-1]]),  # The first is then overwritten.
        "innovation": innovation,
        "q": q,
        "v": v,
        "error": q - q_ref,
        "error_rate": v - v_ref,
        "v_ref": v_ref,
        "a_ref": a_ref,
    }


@lru_cache(maxsize=4096)
def step_matrix(setting: Setting) -> Array:
    """`equations` as one product."""
    return as_matrix(partial(equations, setting), state=3, commands=setting.pending, **INPUTS)


def count_pending(period: float, delay: float) -> int:
    """How many past commands can still act between two samples, or after the second."""
    return math.ceil(delay / period - 1e-9) + 1


class Observer:
    """A Kalman filter for each joint's position, velocity and unexplained acceleration.

    Computed torque makes every joint the same double integrator, so the same `equations` serve
    all joints at once. The filter is told the acceleration that was really commanded, after every
    limit, so its disturbance estimate has nothing to wind up on.

    After `update`, the attributes hold for the moment when the next command takes effect. They
    are views that the next call overwrites.
    """

    def __init__(self, arm: Joints, period: float, delay: float) -> None:
        pending = count_pending(period, delay)
        self._setting = Setting(period, period, 0.0, 1.0, delay, pending)
        self._matrix = np.zeros(0)
        self._noise = NoiseMeter(arm.n)
        self._has_velocity = True
        self._started = False

        memory = {"state": 3, "commands": pending}
        outputs = dict.fromkeys(("q", "v", "error", "error_rate", "v_ref", "a_ref"), 1)
        self._given = given = Signals(arm.n, **memory, **INPUTS)
        self._found = found = Signals(arm.n, **memory, innovation=2, **outputs)
        self._memory, self._new_memory = (x.span("state", "commands") for x in (given, found))
        self._surprise = found.innovation[0]
        self._intake = Intake(arm, given, given.state[0])

        self.q, self.v, self.error, self.error_rate = (
            found.q,
            found.v,
            found.error,
            found.error_rate,
        )
        self.v_ref, self.a_ref = found.v_ref, found.a_ref
        self.disturbance = found.state[2]
        """The acceleration that the commands do not explain, rad/s²."""
        self.commanded = np.atleast_2d(given.commands)[0]
        """Where the caller writes the acceleration that its command should give."""

    def restart(self) -> None:
        """Forget the past: the next measurement is taken as it is."""
        self._started = False

    def assume(self, disturbance: Array) -> None:
        """Take this for the disturbance, which past commands have balanced."""
        self._given.commands[...] += self.disturbance - disturbance
        self._given.state[2] = self.disturbance[...] = disturbance

    def retime(self, dt: float, spacing: float, bandwidth: float) -> None:
        """Set the time since the last sample, the usual time between two, and the bandwidth."""
        crossover = self._noise.crossover if self._has_velocity else math.inf
        self._setting = Setting(dt, spacing, bandwidth, crossover, *self._setting[4:])
        self._matrix = step_matrix(self._setting)

    def prepare(self, period: float, bandwidth: float) -> None:
        """Solve for the usual gains now, so that the control loop does not have to."""
        for dt in period * np.array([0.5, 0.75, 1, 1.5, 2, 3]):
            for crossover in (*CROSSOVERS, math.inf):
                step_matrix(Setting(dt, period, bandwidth, crossover, *self._setting[4:]))

    def update(
        self, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> None:
        """Take in a measurement and the reference at the same instant."""
        self._intake.take(q, v, q_ref, v_ref, a_ref)
        if (v is not None) != self._has_velocity:
            self._has_velocity = v is not None
            self.retime(*self._setting[:3])
        self._matrix.dot(self._given.array, self._found.array)
        if not (self._started and self._intake.is_motion(self._surprise)):
            self._start()
        self._memory[...] = self._new_memory
        if self._noise.add(self._found.innovation, self._setting.bandwidth):
            self.retime(*self._setting[:3])

    def _start(self) -> None:
        self._intake.check_finite()
        given = self._given
        given.state[0], given.state[1], given.state[2] = given.q, given.v, 0.0
        given.commands[...] = given.a_ref
        as_it_is = self._setting._replace(dt=0.0, bandwidth=0.0, crossover=1.0)
        step_matrix(as_it_is).dot(given.array, self._found.array)
        self._started = True
