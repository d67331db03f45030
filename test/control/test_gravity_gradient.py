"""Gravity's gradient in the linear model, against differences and MuJoCo, and what follows."""

from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller, Gains
from hgsmc_ros.control.design.balance import Balance, stays_up
from hgsmc_ros.control.design.gravity import Leanings, burden, leanings, steepest_tipping
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import derive_gains, for_holding, without_inertia
from hgsmc_ros.supervision.safe_command import SafeCommand
from support.arms import TWO_LINK, chain_urdf
from support.leaning import example, level, plant_of, undeclared

LOOP = LoopSettings(period=0.002, delay=0.004)
UPRIGHT, REST = np.array([np.pi / 2, 0]), np.zeros(2)


def differenced(arm, q):
    steps = 1e-6 * np.eye(arm.n)
    return np.transpose([arm.gravity(q + x) - arm.gravity(q - x) for x in steps]) / 2e-6


def test_the_gradient_is_that_of_the_weight_in_any_order_of_joints(tmp_path):
    (path := tmp_path / "arm.urdf").write_text(chain_urdf(["revolute", "prismatic", "continuous"]))
    arm = Arm.from_urdf(path, ["joint3", "joint1", "joint2"], 0.1, mount_rpy=[0.3, 0.5, 0])
    declared = burden(arm).declared
    for k, q in enumerate(arm.sample_poses()[:5]):
        assert_allclose(declared.gradient[k], differenced(arm, q), atol=1e-6)
        assert_allclose(declared.inertia[k] + 0.1 * np.eye(3), arm.mass_matrix(q), atol=1e-12)


def standing(drives):
    """The two-link arm in a vertical plane, without friction."""
    values = {"mount_rpy": [np.pi / 2, 0, 0], "effort_limit": [120, 40], "armature": [0.3, 0.1]}
    values |= {"coulomb_friction": 0.0, "viscous_friction": 0.0}
    if drives != "rigid":
        values |= {"torque_lag": 0.0, "velocity_lag": 0.0}
    return Arm.from_urdf(TWO_LINK, drives=drives, **values)


def growth_in_mujoco(controller, heavier, seconds=12):
    """The rate at which a small lean of the upright arm grows, 1/s."""
    mujoco = pytest.importorskip("mujoco")
    model = mujoco.MjModel.from_xml_string("""<mujoco>
      <option timestep="0.002" integrator="RK4" gravity="0 -9.81 0"/><worldbody>
      <body><joint armature="0.3"/><inertial pos="0.25 0 0" mass="10" diaginertia="1 1 1.442"/>
        <body pos="0.5 0 0"><joint armature="0.1"/>
          <inertial pos="0.1 0 0" mass="4.84" diaginertia="0.1 0.1 0.1476"/></body></body>
      </worldbody></mujoco>""")
    model.body_mass *= heavier
    model.body_inertia *= heavier
    data, flying, sizes = mujoco.MjData(model), deque([REST, REST]), []
    data.qpos = UPRIGHT + np.array([0, 1e-7])
    while data.time < seconds and np.abs(data.qpos - UPRIGHT).max() < 0.004:
        state = data.time, data.qpos.copy(), data.qvel.copy()
        flying.append(controller.update(*state, UPRIGHT, REST, REST))
        data.qfrc_applied = flying.popleft()
        mujoco.mj_step(model, data)
        sizes.append(np.linalg.norm([data.qpos - UPRIGHT, data.qvel]))
    _, middle, last = np.array_split(np.log(sizes), 3)
    return (last.mean() - middle.mean()) / (len(last) * 0.002)


@pytest.mark.parametrize(
    ("drives", "slope", "decay", "observer", "stable"),
    [
        ("torque_sensing", 1.5, 2.0, 2.0, True),
        ("torque_sensing", 1.0, 1.2, 1.6, False),  # It sways.
        ("torque_sensing", 0.6, 1.0, 0.0, False),  # It tips over.
        ("rigid", 1.0, 1.0, 0.0, False),
        ("rigid", 1.0, 2.0, 2.0, False),
    ],
)
def test_the_slowest_pole_is_the_growth_that_mujoco_shows(drives, slope, decay, observer, stable):
    arm = standing(drives)
    gains = Gains(slope=slope, horizon=1 / decay, observer_bandwidth=observer)
    if arm.drives:
        gains = gains.updated({"filter_bandwidth": 60.0, "inertia_share": 1.0})
    controller = Controller(arm, 0.002, 0.004, gains)
    mass, gradient = arm.mass_matrix(UPRIGHT)[None], differenced(arm, UPRIGHT)[None]
    extra = 0.2 * (mass - np.diag(arm.armature)), 0.2 * gradient
    poles = Balance(arm, LOOP, Leanings(mass, gradient, *extra)).poles(controller.gains)
    assert (poles.real.max() < 0) == stable
    assert growth_in_mujoco(controller, 1.2) == pytest.approx(poles.real.max(), rel=0.15, abs=0.05)


@pytest.fixture(scope="module")
def z1():
    return example("z1", "quasi_direct")


def test_derived_gains_keep_a_light_arm_up(z1):
    assert stays_up(z1, LOOP, derive_gains(z1, LOOP))


@pytest.mark.parametrize("sway", [False, True])
def test_backing_off_ends_before_gravity_wins(z1, sway):
    controller = Controller(z1, 0.002, 0.004)
    guard, balance = controller.guard, Balance(z1, LOOP, leanings(z1))
    while not guard.hopeless:
        guard._act(0, sway=sway)
    assert controller.backoff > 1 and balance.holds(controller.gains, controller.slowed_by).all()
    if not sway:
        assert not balance.holds(controller.gains, (8.0, 1.0)).all()
        assert "against gravity" in guard.explain_hopeless()


def test_an_arm_that_gravity_cannot_tip_backs_off_all_the_way():
    controller = Controller(Arm.from_urdf(TWO_LINK))
    while not controller.guard.hopeless:
        controller.guard._act(0, sway=False)
    assert controller.backoff == pytest.approx(8)
    assert "gravity" not in controller.guard.explain_hopeless()


def softened(gains, factor):
    slower = {
        name: np.divide(getattr(gains, name), factor) for name in ("slope", "observer_bandwidth")
    }
    return gains.updated(slower | {"horizon": np.multiply(gains.horizon, factor)})


def test_a_hold_takes_given_gains_only_if_they_are_stable(z1):
    derived = derive_gains(z1, LOOP)
    assert for_holding(z1, LOOP, tried := softened(derived, 1.1)) == tried
    for unfit in (softened(derived, 8), softened(derived, 1 / 5), Gains(slope=0.1)):
        assert_allclose(for_holding(z1, LOOP, unfit).slope, derived.slope)


def test_gains_without_inertia_can_still_be_had():
    assert without_inertia(standing("geared"), LOOP, Gains()).inertia_share == 0


def test_a_runaway_is_put_down_to_soft_gains_only_if_they_are(z1):
    derived = derive_gains(z1, LOOP)
    soft, sound = (
        Controller(z1, 0.002, 0.004, gains).guard.explain_runaway(1)
        for gains in (softened(derived, 8), derived)
    )
    assert "too soft" in soft and "gravity" in soft
    assert "not known" in sound and "inertia" not in soft + sound


def test_the_safe_command_of_a_slow_loop_bears_undeclared_mass():
    arm, loop = example("ur5", "rigid"), LoopSettings(period=0.01, delay=0.02)
    assert steepest_tipping(arm) > 1 / (2 * 0.18) ** 2  # A critically damped spring loses.
    plant = plant_of(arm, loop, pose := level(arm), undeclared(arm, "links"))
    safe = SafeCommand(arm, loop)
    while plant.t < 5:
        safe.see(plant.t, *plant.measure())
        plant.command(safe.torque(damped=True))
        plant.step()
    assert np.abs(plant.q - pose).max() < 0.2 and np.abs(plant.v).max() < 0.01
