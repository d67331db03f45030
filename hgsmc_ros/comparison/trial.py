"""One run of any controller on an experiment's plant, and its score."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from hgsmc_ros.analysis.metrics import time_from_which
from hgsmc_ros.arrays import Array, rms
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import count_states
from hgsmc_ros.sim.plant import Plant

SETTLED = 0.01
_LOST = 3.0
"""A run whose error has grown by this much is given up, rad."""


class AnyController(Protocol):
    """Ours, or a baseline."""

    def update(
        self, t: float, q: Array, v: Array, q_ref: Array, v_ref: Array, a_ref: Array, /
    ) -> Array:
        """The torque."""


class _Figures(NamedTuple):
    rms_error: float
    """Over all joints and the last second, or all of a user's own trajectory, rad."""
    variation: float
    """Σ|Δτ| / L a second over that time, averaged over the joints, 1/s."""
    overshoot: float
    """The furthest that a joint went past its reference, rad."""
    settling_time: float
    """From then on every error is within 0.01 rad, s."""
    peak_torque: float
    """As a share of the effort limit."""


class Score(_Figures):
    """The standard scenario's five figures, from the position at the encoder without its noise."""

    link_error = math.inf
    """`rms_error` of the links themselves, which an encoder at the motor does not see, rad."""

    def at_link(self, error: float) -> "Score":
        """The same with a `link_error`."""
        score = Score(*self)
        score.link_error = error
        return score


UNSTABLE = Score(*[math.inf] * 5)


def trial(experiment: Experiment, controller: AnyController, plant: Plant) -> Score:
    """Close the loop with no supervisor, so that every law meets the same bare plant."""
    arm, rows = plant.arm, count_states(plant)
    opening, gentle = experiment.controller.opening(arm), experiment.controller.safety.gentle(arm)
    reference = opening.build(0.0, plant.q, 0 * plant.v, gentle)
    times, (errors, links, torques) = np.zeros(rows), np.zeros((3, rows, arm.n))
    lost = np.abs(arm.difference(plant.q, reference(0.0)[0])).max() + _LOST
    try:
        with np.errstate(all="ignore"):
            for k in range(rows):
                times[k] = t = plant.t
                wanted = reference(t)
                torques[k] = torque = controller.update(t, *plant.measure(), *wanted)
                errors[k], links[k] = plant.encoder - wanted[0], plant.q - wanted[0]
                if k % 50 == 0 and np.abs(arm.difference(plant.q, wanted[0])).max() > lost:
                    return UNSTABLE
                plant.command(torque)
                plant.step()
    except HgsmcError:
        return UNSTABLE
    errors, shares = arm.difference(errors, np.zeros(arm.n)), torques / arm.effort_limit
    last = times >= (0 if opening.trajectory else times[-1] - 1 - 1e-9)
    settled = time_from_which(times, np.abs(errors).max(axis=1) <= SETTLED)
    return Score(
        rms(errors[last]),
        float(np.abs(np.diff(shares[last], axis=0)).sum() / arm.n / np.ptp(times[last])),
        max(float(np.max(-np.sign(errors[0]) * errors)), 0.0),
        math.inf if settled is None else settled,
        float(np.abs(shares).max()),
    ).at_link(rms(arm.difference(links[last], np.zeros(arm.n))))


def seeded_plant(experiment: Experiment, offset: int) -> Plant:
    """The experiment's plant with another seed."""
    return Plant(replace(experiment.plant, seed=experiment.plant.seed + offset))
