"""The C++ inner loop against the Python one, and the rest of the core against Pinocchio."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller, Gains
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.plugin.hold import hold
from hgsmc_ros.plugin.simulated import arm_numbers
from hgsmc_ros.plugin.tuning import tuning
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.supervision.settings import ControllerSettings
from support.arms import chain_urdf, urdf_of

MIXED = ["revolute", "prismatic", "continuous", "revolute"]
SOFT = {"slope": 9.0, "horizon": 0.08, "observer_bandwidth": 8.0, "filter_bandwidth": 150.0}


def arm_of(name, folder, **settings):
    if name != "mixed":
        return Arm.from_urdf(urdf_of(name), **settings)
    (path := folder / "mixed.urdf").write_text(chain_urdf(MIXED))
    order = ["joint3", "joint1", "joint4", "joint2"]
    return Arm.from_urdf(path, order, mount_rpy=[0.3, 0.5, 0], **settings)


class Twin:
    """Gives the C++ loop each sample and feed that the Python one gets."""

    def __init__(self, core, controller):
        self.core, self.controller, self.seen = core, controller, Counter()
        self._feed, controller._feed = controller._feed, self._feeding
        self._slowed = None

    def _feeding(self, inner, excitation):
        mass, coriolis, bias, added = self._feed(inner, excitation)
        self._last = bias.copy(), 0 * bias if added is None else added, mass.copy()
        return mass, 0 * coriolis, bias, added  # The plugin is not sent C.

    def reset(self, load, previous):
        self.retune()
        self.controller.reset(load)
        self.controller.limits.remember(previous)
        self.core.restart(load, previous)

    def retune(self):
        controller = self.controller
        if self._slowed != (slowed := controller.slowed_by):
            constants = tuning(controller.arm, controller.loop, controller.gains, slowed)
            assert self.core.tune(controller.arm.n, constants) == [1]
            self._slowed = slowed

    def update(self, t, q, v, reference):
        self.retune()
        python = self.controller
        torque = python.update(t, q, v, *reference)
        answer = self.core.update(
            t, q, q if v is None else v, v is not None, *reference, *self._last
        )
        expected = torque, python.sliding, python.correction, python.disturbance
        assert_allclose(answer[:-1].reshape(4, -1), expected, rtol=0, atol=1e-9)
        assert answer[-1] == python.saturated
        binding = bool(np.any(np.abs(python.correction) > python.gain - 1e-9))
        self.seen.update({"saturated": python.saturated, "binding": binding, "free": not binding})
        return torque


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sweep
def test_it_agrees_with_python_through_saturation_and_a_binding_gain(core, tmp_path, seed):
    random, rigid = np.random.default_rng(seed), seed % 2 == 0
    drives = {"armature": 0.3} if rigid else {"drives": ("geared", "torque_sensing")[seed % 4 // 2]}
    arm = arm_of(("ur5", "mixed", "panda")[seed % 3], tmp_path, **drives)
    period, floats, limit = (0.001, 0.002)[seed // 6], seed % 5 == 0, arm.effort_limit
    own = {} if rigid else SOFT | {"inertia_share": random.uniform(0, 0.5)}
    controller = Controller(
        arm,
        period,
        delay := period * random.uniform(0, 2.5),
        Gains(inner="erf" if seed % 4 == 3 else "poly", floor=seed != 4, **own),
        hardware_compensates_gravity=floats,
        torque_slope_limit=20 * limit if seed % 3 else np.inf,
        protect_limits=True,
    )
    start = np.where(arm.continuous, 3.0, arm.middle)
    truth = {"period": period, "link.delay": delay, "hardware_compensates_gravity": floats}
    truth |= {"initial_position": start, "sensor.velocity_noise": 0.002, "seed": seed}
    plant, twin = Plant(PlantSettings(arm.settings).updated(truth)), Twin(core, controller)
    twin.reset(0.02 * limit, arm.gravity(start) * (not floats))
    omega, phase = random.uniform(3, 6, arm.n), random.uniform(0, 6, arm.n)
    while plant.t < 1.5:
        t, (q, v) = plant.t, plant.measure()
        size = 0.15 * (t > 0.3) + 0.15 * (t > 1.2)
        angle, shift = omega * t + phase, 0.4 * (0.6 < t < 0.9)
        reference = start + shift + size * np.sin(angle), size * omega * np.cos(angle)
        reference += (-size * omega**2 * np.sin(angle) + 300 * (0.7 < t < 0.73),)
        plant.injected = 0.45 * limit * np.sign(np.sin(phase)) * (0.4 < t < 0.47)
        q = np.where(arm.continuous, (q + np.pi) % (2 * np.pi) - np.pi, q) + 0.1 * (1.0 < t < 1.05)
        if abs(t - 1.1) < period / 2:
            controller._inner.slow_down(2.0, 3.0)
        # The plugin keeps the Kalman gains of the usual interval, so only drives miss cycles here.
        if rigid or round(t / period) % 97 != 96:
            jitter = period * random.uniform(0, 0.1)
            plant.command(twin.update(t + jitter, q, None if 1.3 < t < 1.4 else v, reference))
        plant.step()
    assert min(twin.seen[name] for name in ("saturated", "binding", "free")) > 5, twin.seen


@pytest.mark.parametrize("drives", ["rigid", "geared"])
def test_whatever_the_sample_the_torque_is_finite_and_within_its_limits(core, random, drives):
    arm = Arm.from_urdf(urdf_of("ur5"), armature=0.3, drives=drives)
    gains = Gains() if drives == "rigid" else Gains(**SOFT, inertia_share=0.3)
    controller = Controller(arm, gains=gains, torque_slope_limit=5000)
    assert core.tune(arm.n, tuning(arm, controller.loop, controller.gains)) == [1]
    before = np.zeros(arm.n)
    for k in range(3000):
        sample = random.normal(0, 0.01, (5, arm.n))
        if k % 3 == 0:
            sample[random.integers(5), k % 6] = random.choice([np.nan, np.inf, 1e308, -1e160, 1e9])
        t = random.choice([k / 1e3] * 20 + [0, np.nan])
        feed = arm.gravity(np.ones(6)), np.zeros(6), arm.mass_matrix(np.ones(6))
        torque = core.update(t, sample[:2], 1, sample[2:], *feed)[: arm.n]
        assert np.all(np.abs(torque) <= arm.effort_limit) and np.abs(torque - before).max() < 5.001
        before = torque


def test_an_allocation_would_be_noticed(core):
    assert core.ask("allocate")[1] > 0


@pytest.mark.parametrize("name", ["ur5", "panda", "kinova", "z1", "mixed"])
def test_the_first_torque_bears_the_arm_in_any_pose(core, tmp_path, random, name):
    arm = arm_of(name, tmp_path, armature=0.1)
    assert core.hold(hold(arm, ControllerSettings(arm.settings))) == [0]
    for q in random.uniform(np.maximum(arm.lower, -3), np.minimum(arm.upper, 3), (20, arm.n)):
        core.activate()
        assert_allclose(core.cycle(0, q, 0 * q), arm.gravity(q), atol=1e-3)


@pytest.mark.parametrize("name", ["ur5", "mixed"])
def test_the_simulated_hardware_moves_as_the_plant_does(core, tmp_path, name):
    arm = arm_of(name, tmp_path, drives="geared", torque_ripple=0.0)
    truth = {"disturbance.payload.mass": 0.5, "link.delay": 0.0, "initial_position": 0.2}
    plant = Plant(settings := PlantSettings(arm.settings).updated(truth))
    assert core.arm(arm_numbers(settings)) == [1]
    start = plant.q
    while plant.t < 0.6:
        torque = arm.gravity(plant.q) + 0.15 * arm.effort_limit * np.sin(9 * plant.t)
        plant.command(torque)
        plant.step()
        q = core.step(torque)[: arm.n]
    assert np.abs(q - plant.q).max() < 0.02 * np.abs(q - start).max()


def test_the_clock_sees_through_late_and_missed_cycles(core, random):
    due = np.delete(np.arange(3000), [500, 900, 901]) / 1e3
    late = np.minimum(random.exponential(1e-4, len(due)), 9e-4)
    assert np.abs(core.clock(0.001, due + late) - due)[50:].max() < 5e-5
