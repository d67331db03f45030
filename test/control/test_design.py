"""The linear model that gains come from, against the running controller and against the plant."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm

from hgsmc_ros import Arm, Controller, Gains, InputError
from hgsmc_ros.control.design.feedback import Feedback, Rates
from hgsmc_ros.control.design.margins import margins
from hgsmc_ros.control.design.plants import Plants
from hgsmc_ros.control.design.problem import EDGE_PEAK, Problem
from hgsmc_ros.control.design.rigid import rigid_response
from hgsmc_ros.control.filters import fusion_share, low_pass_weights
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.drives import KINDS
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from support.arms import TWO_LINK, chain_urdf

PERIOD, DELAY = 0.002, 0.004
SMOOTH = {"coulomb_friction": 0, "viscous_friction": 0}


def measured_response(controller, omega, lag=0.0):
    """The torques against a tiny sine in the first joint's position, as complex numbers."""
    t, zero, size = PERIOD * np.arange(3000), np.zeros(2), 1e-6
    wave, torques = size * np.exp(1j * omega * t), []
    for now, q, v in zip(
        t, wave.real, (wave * 1j * omega / (1 + 1j * omega * lag)).real, strict=True
    ):
        torques.append(controller.update(now, [q, 0], [v, 0], zero, zero, zero))
    basis = np.c_[wave.real, -wave.imag, np.ones_like(t)][1500:]
    real, imaginary, _ = np.linalg.lstsq(basis, -np.array(torques[1500:]), rcond=None)[0]
    return real + 1j * imaginary


@pytest.mark.parametrize("omega", [5.0, 60.0, 700.0])
def test_the_model_of_the_feedback_is_the_controller(omega):
    arm = Arm.from_urdf(TWO_LINK, drives="geared", **SMOOTH)
    shape = {"slope": [7, 9], "horizon": [0.1, 0.05], "observer_bandwidth": [12, 20]}
    gains = Gains(**shape, filter_bandwidth=[150, 400], inertia_share=0.3)
    feedback = Feedback(arm.drives, arm.lightest_inertia, PERIOD, np.array([omega, 2 * omega]))
    model = feedback.response(arm.mass_matrix(np.zeros(2))[None], Rates.from_gains(gains, 2), 0.3)
    found = measured_response(Controller(arm, PERIOD, DELAY, gains), omega, lag=0.002)
    assert_allclose(found, model[0, 0, :, 0], rtol=1e-3)


def test_so_it_is_on_rigid_joints():
    controller = Controller(arm := Arm.from_urdf(TWO_LINK, **SMOOTH), PERIOD, DELAY)
    omega = controller.gains.observer_bandwidth  # Here the noise meter stays at its first setting.
    model = rigid_response(controller.gains, controller.loop, np.array([omega]), 2)[0, 0]
    controller._inner.state._noise.add = lambda *_: False
    assert_allclose(
        measured_response(controller, omega), model * arm.mass_matrix(np.zeros(2))[0], 1e-3
    )


def largest_pole(arm, mass, rates, share):
    """Of the sampled loop, from state-space matrices: the plant, two delays and the controller."""
    n, drives, eye = arm.n, arm.drives, np.eye(arm.n)
    links = mass - np.diag(arm.armature)
    damper = np.diag(drives.damper(np.diag(links), arm.armature, drives.joint_stiffness))
    q, theta, dq, dtheta, torque, speed, held = np.split(np.eye(7 * n), 7)
    spring = np.diag(drives.joint_stiffness) @ (theta - q) + damper @ (dtheta - dq)
    position, velocity = (q, dq) if drives.encoder_sides == ("link",) else (theta, dtheta)
    rows = [dq, dtheta, np.linalg.solve(links, spring), (torque - spring) / arm.armature[:, None]]
    rows += [(held - torque) / drives.torque_lag[:, None], (velocity - speed) / 0.002, 0 * held]
    step = block_diag(expm(np.vstack(rows) * PERIOD), np.zeros((7 * n, 7 * n)))
    y, v = (np.pad(x, ((0, 0), (0, 7 * n))) for x in (position, speed))
    waiting, track, e, de, rate, drate, total = np.split(np.eye(14 * n)[7 * n :], 7)
    pull, keep = (x[:, None] for x in low_pass_weights(rates.filter, PERIOD))
    moved = PERIOD * v + fusion_share(PERIOD) * (y - track - PERIOD * v)
    de, drate = keep * de + pull * (y - e), keep * drate + pull * (moved / PERIOD - rate)
    s = rate + drate + rates.slope[:, None] * (e + de)
    total = total + PERIOD * rates.observer[:, None] ** 2 * s
    inertia = share * mass + (1 - share) * eye * arm.lightest_inertia
    command = -(mass * rates.slope) @ (rate + drate) - inertia @ (rates.decay[:, None] * s + total)
    step[6 * n :] = np.vstack(
        [waiting, command, track + moved, e + de, de, rate + drate, drate, total]
    )
    return np.abs(np.linalg.eigvals(step)).max()


def test_the_stability_criterion_agrees_with_the_poles(random):
    verdicts, urdf = [], chain_urdf(["revolute"] * 3)
    for side in ("motor", "link") * 30:
        stiffness = 8000 * 2 ** random.uniform(-2, 2, 3)
        values = {"robot_description": urdf, "encoder_side": side, "joint_stiffness": stiffness}
        arm = Arm.from_urdf("", drives="geared", armature=0.3, viscous_friction=0, **values)
        rates = Rates(*np.array([[8], [10], [12], [200]]) * 2 ** random.uniform(-2, 2, (4, 3)))
        plants = Plants(arm, LoopSettings(PERIOD, DELAY)).only([0])
        feedback, share = (
            Feedback(arm.drives, arm.lightest_inertia, PERIOD, plants.omega),
            random.random(),
        )
        difference = np.eye(3) + plants.from_command @ feedback.response(plants.mass, rates, share)
        stable = plants.stable(difference, np.linalg.inv(difference), np.linalg.det(difference), 3)
        if abs((pole := largest_pole(arm, plants.mass[0], rates, share)) - 1) > 2e-4:
            verdicts.append((stable[0], pole < 1))
    ours, theirs = np.array(verdicts).T
    assert np.array_equal(ours, theirs) and 10 < ours.sum() < len(ours) - 10


def test_the_slopes_of_the_search_are_those_of_its_cost_and_limits():
    arm, loop = Arm.from_urdf(TWO_LINK, drives="torque_sensing"), LoopSettings(PERIOD, DELAY)
    problem = Problem(arm, loop, 2.0, plants := Plants(arm, loop), plants.nominal)
    x = np.append(np.log([6, 7, 8, 9, 10, 11, 90, 200]), 0.4)
    local = problem.near(x)
    for step in 1e-6 * np.eye(len(x)):
        moved, worst = problem.near(x + step), local.excess.argmax()
        assert moved.cost - local.cost == pytest.approx(local.gradient @ step, rel=1e-3)
        expected = local.jacobian[worst] @ step
        assert moved.excess.max() - local.excess.max() == pytest.approx(expected, 0.02, 2e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("period", "delay", "peak"), [(0.001, 0.001, None), (0.008, 0.02, 1.5)])
@pytest.mark.sweep
def test_derived_gains_keep_their_margin_and_use_it(kind, period, delay, peak):
    arm = Arm.from_urdf(TWO_LINK, drives=kind)
    controller = Controller(arm, period, delay, Gains(sensitivity_peak=peak))
    found, peak = margins(arm, controller.loop, controller.gains), peak or 2
    assert found.stable_at_edges and found.edge_peak.max() <= EDGE_PEAK
    assert 0.85 * peak < found.peak.max() <= peak
    assert found.gain.min() >= 0.99 * peak / (peak - 1)
    assert found.phase.min() >= 0.99 * np.degrees(2 * np.arcsin(0.5 / peak))


@pytest.mark.parametrize("drives", ["rigid", "torque_sensing"])
def test_the_plant_turns_unstable_at_the_printed_gain_margin(drives):
    values = {"robot_description": chain_urdf(["revolute"]), "drives": drives} | SMOOTH
    if drives != "rigid":
        values |= {"encoder_step": 0, "velocity_noise": 0, "torque_ripple": 0}
    settings = PlantSettings().updated(values | {"period": PERIOD, "link.delay": DELAY})
    arm = Arm(replace(settings.arm, mount_rpy=(0, -np.pi / 2, 0), urdf=""))
    arm.model.gravity.setZero()

    def growth(factor):
        controller, zero, sizes = Controller(arm, PERIOD, DELAY), np.zeros(1), []
        plant = Plant(settings.updated({"initial_velocity": 1e-6}), arm)
        if drives == "rigid":
            controller._inner.state._noise.add = lambda *_: False
        for _ in range(750):
            plant.command(factor * controller.update(plant.t, *plant.measure(), zero, zero, zero))
            plant.step()
            sizes.append(abs(plant.v[0]))
        return max(sizes[-150:]) / max(sizes[:150])

    controller = Controller(arm, PERIOD, DELAY)
    margin = margins(arm, controller.loop, controller.gains).gain[0]
    assert growth(0.95 * margin) < 1 < growth(1.05 * margin)


def test_rigid_gains_follow_the_period_and_the_delay_alone(two_link):
    gains = Controller(two_link, PERIOD, DELAY).gains
    assert (*gains.slope, gains.horizon, gains.observer_bandwidth) == pytest.approx(
        (23.1481, 23.1481, 0.024, 126.263), rel=1e-5
    )


@pytest.mark.parametrize("gain", [{"filter_bandwidth": 90}, {"observer_bandwidth": [90, 80]}])
def test_gains_for_real_drives_are_refused_on_rigid_joints(two_link, gain):
    with pytest.raises(InputError, match="while drives is rigid"):
        Controller(two_link, gains=Gains(**gain))
