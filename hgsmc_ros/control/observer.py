"""Estimating the state and the disturbance, and predicting them across the loop's delay."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array, Values, within
from hgsmc_ros.control.kalman import command_effect, correction_gain, transition
from hgsmc_ros.control.noise_meter import CROSSOVERS, NoiseMeter
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm

_JUMP = 0.05
"""A position this far from its prediction is a jump, not motion: the observer starts afresh."""
_INPUTS = ("q", "v", "q_ref", "v_ref", "a_ref")


class Observer:
    """A Kalman filter for each joint's position, velocity and unexplained acceleration.

    Computed torque makes every joint the same double integrator, so one small matrix filters and
    predicts all joints at once. The filter is told the acceleration that was really commanded,
    after every limit, so its disturbance estimate has nothing to wind up on.

    After `update`, the attributes hold for the moment when the next command takes effect. They
    are views that the next call overwrites.
    """

    def __init__(self, arm: Arm, period: float, delay: float) -> None:
        self._delay = delay
        self._pending = pending = math.ceil(delay / period - 1e-9) + 1
        self._wrapping = np.flatnonzero(arm.continuous).tolist()
        self._jump = np.full(arm.n, _JUMP)
        self._noise = NoiseMeter(arm.n)
        self._matrix = np.zeros(0)
        self._timing = (period, period, 0.0)
        self._has_velocity = True
        self._started = False

        # Rows in: the three states, the past commands (newest first), the five inputs.
        # Rows out: the same states and commands, two innovations, six predictions.
        kept = 3 + pending
        self._known, self._found = np.zeros((kept + 5, arm.n)), np.zeros((kept + 8, arm.n))
        self._memory, self._new_memory = self._known[:kept], self._found[:kept]
        self._inputs = tuple(self._known[kept:])
        self._innovations, self._surprise = self._found[kept : kept + 2], self._found[kept]
        self.q, self.v, self.error, self.error_rate, self.v_ref, self.a_ref = self._found[
            kept + 2 :
        ]
        self.disturbance = self._found[2]
        """The acceleration that the commands do not explain, rad/s²."""
        self.commanded = self._known[3]
        """Where the caller writes the acceleration that its command should give."""

    def restart(self) -> None:
        """Forget the past: the next measurement is taken as it is."""
        self._started = False

    def retime(self, dt: float, spacing: float, bandwidth: float) -> None:
        """Set the time since the last sample, the usual time between two, and the bandwidth."""
        self._timing = (dt, spacing, bandwidth)
        crossover = self._noise.crossover if self._has_velocity else math.inf
        self._matrix = _step_matrix(*self._timing, crossover, self._delay, self._pending)

    def prepare(self, period: float, bandwidth: float) -> None:
        """Solve for the usual gains now, so that the control loop does not have to."""
        for dt in period * np.array([0.5, 0.75, 1, 1.5, 2, 3]):
            for crossover in (*CROSSOVERS, math.inf):
                _step_matrix(dt, period, bandwidth, crossover, self._delay, self._pending)

    def update(
        self, q: Values, v: Values | None, q_ref: Values, v_ref: Values, a_ref: Values
    ) -> None:
        """Take in a measurement and the reference at the same instant."""
        rows = self._inputs
        try:
            if len(q) != len(rows[0]):  # Assignment alone would spread one value over all joints.
                raise ValueError
            rows[0][...] = q
            rows[1][...] = 0.0 if v is None else v
            rows[2][...] = q_ref
            rows[3][...] = v_ref
            rows[4][...] = a_ref
        except (TypeError, ValueError):
            raise self._refusal(q, v, q_ref, v_ref, a_ref) from None
        if (v is not None) != self._has_velocity:
            self._has_velocity = v is not None
            self.retime(*self._timing)
        for i in self._wrapping:
            self._unwrap(i)

        self._matrix.dot(self._known, self._found)
        if not (self._started and within(self._surprise, self._jump)):
            self._start()
        self._memory[...] = self._new_memory
        if self._noise.add(self._innovations, self._timing[2]):
            self.retime(*self._timing)

    def _unwrap(self, i: int) -> None:
        """Move a continuous joint's position and reference to the turn of its estimate."""
        q, q_ref = self._inputs[0], self._inputs[2]
        near = self._known.item(0, i)
        for row in (q, q_ref):
            if math.pi < abs(offset := row.item(i) - near) < math.inf:
                row[i] = near + math.remainder(offset, math.tau)
            near = q.item(i)

    def _start(self) -> None:
        if not np.isfinite(self._inputs).all():
            raise self._refusal(*self._inputs)
        q, v, _, _, a_ref = self._inputs
        self._memory[0], self._memory[1], self._memory[2], self._memory[3:] = q, v, 0.0, a_ref
        _, spacing, _ = self._timing
        _step_matrix(0.0, spacing, 0.0, 1.0, self._delay, self._pending).dot(
            self._known, self._found
        )
        self._started = True

    def _refusal(self, *inputs: Any) -> InputError:
        n = len(self._jump)
        for name, value in zip(_INPUTS, inputs, strict=True):
            if name == "v" and value is None:
                continue
            if np.shape(value) != (n,):
                return InputError(f"{name} has shape {np.shape(value)}; the arm has {n} joints")
            if np.asarray(value).dtype.kind in "fiu" and not np.isfinite(value).all():
                return InputError(f"{name} is not finite: {value}")
        return InputError(f"{', '.join(_INPUTS)} must hold numbers")


@lru_cache(maxsize=4096)
def _step_matrix(
    dt: float, spacing: float, bandwidth: float, crossover: float, delay: float, pending: int
) -> Array:
    """One filter step and the prediction after it, as a map between the observer's rows."""
    rows = np.eye(3 + pending + 5)
    states, commands, measured, reference = np.split(rows, [3, 3 + pending, 5 + pending])
    edges = delay + np.array([dt, *(-spacing * np.arange(pending))])

    prior = transition(dt) @ states + command_effect(0, dt, edges) @ commands
    innovations = measured - prior[:2]
    if math.isinf(crossover):
        innovations[1] = 0
    # Each gain costs a Riccati solve, so intervals within a factor of √2 share one.
    like = spacing * 2 ** (round(2 * math.log2(max(dt / spacing, 0.01))) / 2) if bandwidth else dt
    states = prior + correction_gain(like or spacing, bandwidth, crossover) @ innovations
    ahead = transition(delay) @ states + command_effect(dt, dt + delay, edges) @ commands
    reference = transition(delay) @ reference
    older = commands[np.maximum(np.arange(pending) - 1, 0)]
    return np.vstack(
        [states, older, innovations, ahead[:2], ahead[:2] - reference[:2], reference[1:]]
    )
