"""The plant's integrator and its faults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from support.arms import TWO_LINK, urdf_of


def plant_with(**values):
    named = {name.replace("__", "."): value for name, value in values.items()}
    return Plant(PlantSettings().updated({"urdf": str(TWO_LINK)} | named))


def record(plant, steps, read, command=(0.0, 0.0)):
    log = []
    for k in range(steps):
        log.append(read(plant))
        plant.command(np.array(command(k) if callable(command) else command))
        plant.step()
    return np.array(log)


def test_the_integrator_is_of_fourth_order(two_link):
    def rate(t, x):
        torque = np.array([3, -1]) + 2 * np.sin(7 * t)
        return [*x[2:], *two_link.forward_dynamics(x[:2], x[2:], torque)]

    exact = solve_ivp(rate, (0, 1), [0, 0, 2, 2], "DOP853", rtol=1e-13, atol=1e-13).y[:2, -1]
    errors = []
    for steps in (50, 100, 200):
        sine = {"disturbance__sine__amplitude": 2, "disturbance__sine__omega": 7}
        plant = plant_with(period=1 / steps, initial_velocity=2, link__delay=0, **sine)
        record(plant, steps, lambda plant: 0, (3, -1))
        errors.append(np.linalg.norm(plant.q - exact))
    assert -np.diff(np.log2(errors)) == pytest.approx([4, 4], abs=0.2)


def test_stiff_friction_on_a_light_wrist_does_not_blow_up():
    plant = plant_with(urdf=str(urdf_of("ur10")), coulomb_friction=3, initial_velocity=0.5)
    for _ in range(30):
        plant.step()
    assert abs(plant.v[-1]) < 1e-3


def test_the_true_disturbance_is_the_sum_of_its_parts():
    plant = plant_with(
        disturbance__constant=[0.1, 0.2],
        disturbance__sine__amplitude=1,
        disturbance__step__torque=2,
        disturbance__step__start=0.2,
        disturbance__pulse__torque=-4,
        disturbance__pulse__start=0.1,
        disturbance__pulse__width=0.05,
        disturbance__pulse__repeat=0.2,
    )
    plant.injected = np.array([0.5, 0])
    k = np.arange(400)[:, None]
    expected = [0.6, 0.2] + np.sin(k / 1000) + 2 * (k >= 200) - 4 * (k % 200 // 50 == 2)
    assert_allclose(record(plant, 400, Plant.disturbance), expected, atol=1e-9)


def test_a_mass_error_counts_as_disturbance():
    plant = plant_with(disturbance__mass_error=0.25, viscous_friction=0)
    assert_allclose(record(plant, 5, Plant.disturbance, (5, 1))[-1], [-1, -0.2], atol=1e-9)


def test_random_faults_are_bounded_and_follow_the_seed():
    def log(seed):
        plant = plant_with(seed=seed, disturbance__random__amplitude=2, sensor__velocity_noise=0.1)
        return record(plant, 1000, lambda p: (p.disturbance(), p.measure()[1] - p.v))

    assert np.array_equal(log(1), log(1)) and not np.allclose(log(1), log(2))
    assert 1 < np.abs(log(1)[:, 0]).max() <= 2
    assert log(1)[:, 1].std() == pytest.approx(0.1, rel=0.1)


def test_sensors_quantise():
    plant = plant_with(initial_position=0.1234, sensor__position_step=[0.01, 0])
    assert plant.measure()[0].tolist() == [0.12, 0.1234]


def test_commands_are_delayed_and_limited():
    efforts = record(plant_with(link__delay=0.003), 6, lambda p: p.effort, lambda k: (k + 1, 99))
    assert efforts.T.tolist() == [[0, 0, 0, 0, 1, 2], [0, 0, 0, 0, 20, 20]]


def test_jitter_never_lets_an_old_command_overtake_and_loss_drops_its_share():
    def efforts(**link):
        return record(plant_with(**link), 2000, lambda p: p.effort[0], lambda k: (k / 1000, 0))

    assert np.diff(efforts(link__jitter=0.005)).min() == 0
    assert np.mean(np.diff(efforts(link__loss=0.2)) == 0) == pytest.approx(0.2, abs=0.03)


def test_hardware_that_adds_gravity_floats_under_zero_torque():
    plant = plant_with(mount_rpy=[1.5, 0, 0], hardware_compensates_gravity=True)
    assert np.abs(record(plant, 200, lambda p: p.q)).max() < 1e-9
