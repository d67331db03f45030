"""The sampled, delayed loop with its observer keeps the bounds that a report prints."""

import numpy as np
import pytest

from hgsmc_ros import Arm, Controller
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.control.bounds.sampled import Noise, SampledLoop
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from support.arms import FIVE_ARMS, FURTHER_ARMS, TWO_LINK, chain_urdf, urdf_of


def kept(run):
    """The names of the milestones that have a bound, after checking that the run kept each."""
    times = summarize(run).reaching
    assert not times.overdue(run.t[-1])
    return [m.name for m in times.milestones if m.bound.value is not None]


@pytest.mark.parametrize("name", FIVE_ARMS + FURTHER_ARMS)
@pytest.mark.sweep
def test_no_standard_trial_overruns_a_bound(name):
    slow = {"period": 0.002, "delay": 0.004}
    names = [kept(simulate(Experiment.load(urdf=urdf_of(name), overrides=x))) for x in ({}, slow)]
    assert name != "two_link" or all("band" in each for each in names)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sweep
def test_random_loops_keep_their_bounds_against_a_disturbance_that_opposes_them(seed):
    random = np.random.default_rng(seed)
    period = random.choice([0.001, 0.002, 0.004])
    delay, k0, start = (
        period * random.uniform(0, 3),
        random.uniform([6, 3], [12, 5]),
        random.uniform(-1, 1, 2),
    )
    gains = {"k0": k0, "k1": 0.1, "a": 0.1, "b": 0.1, "slope": random.uniform(1, 3)}
    gains |= {"horizon": period * random.uniform(3, 15), "approach_speed": np.inf}
    controller = {f"gains.{name}": x for name, x in gains.items()}
    controller |= {"period": period, "delay": delay, "reference.amplitude": 0.05}
    plant = {"period": period, "link.delay": delay, "initial_position": start, "duration": 8}
    plant |= {"initial_velocity": start, "disturbance.constant": 0.5 * k0 * np.sign(start)}
    plant |= {"disturbance.sine.amplitude": 0.02 * k0, "sensor.velocity_noise": 1e-4 * seed}
    free = {"gains.disturbance_bound": None, "viscous_friction": 0, "protect_limits": False}
    run = simulate(Experiment.load().changed(controller | free, plant | {"viscous_friction": 0}))
    assert "entry" in kept(run)


@pytest.mark.parametrize("seed", range(6))
def test_the_band_holds_under_the_worst_disturbance_and_is_not_far_too_wide(seed):
    """The disturbance flips between two values, with the signs of the loop's own response."""
    random = np.random.default_rng(seed)
    period = random.choice([0.001, 0.004])
    delay, zero = period * random.uniform(0, 4), np.zeros(1)
    arm = Arm.from_urdf("", robot_description=chain_urdf(["revolute"]))
    arm.model.gravity.setZero()

    def slide(disturbances):
        controller, log = Controller(arm, period, delay), []
        plant = Plant(PlantSettings().updated({"period": period, "link.delay": delay}), arm)
        for plant.injected in disturbances[:, None]:
            plant.command(controller.update(plant.t, *plant.measure(), zero, zero, zero))
            plant.step()
            log.append(controller.sliding[0])
        return np.array(log), controller

    pulse, controller = slide(np.append(0.01, np.zeros(199)))
    worst, _ = slide(np.tile(0.005 * np.sign(pulse[::-1]), 3))
    sampled = SampledLoop(arm, controller.loop, controller.gains, Noise(zero, zero))
    band = sampled.band(np.array([0.01]), zero).seen[0]
    assert band / 12 < np.abs(worst).max() <= band


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"drives": "geared"}, "elastic joints"),
        ({"torque_slope_limit": 1000}, "slope limit"),
        ({"gains.observer_bandwidth": 0}, "observer is off"),
        ({"sensor.velocity_noise": 0.1}, "noise too strong"),
        ({"disturbance.pulse.torque": 5.5, "disturbance.pulse.start": 3.5}, "elbow"),
    ],
)
def test_without_a_guarantee_there_is_no_number(values, reason):
    times = summarize(simulate(Experiment.load(urdf=TWO_LINK, overrides=values))).reaching
    assert all(m.bound.value is None and reason in m.bound.reason for m in times.milestones)
