"""The plant's real drives, against closed forms, linear theory and MuJoCo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from hgsmc_ros import Arm, InputError
from hgsmc_ros.arrays import rms
from hgsmc_ros.model.drives import KINDS
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.settings import PlantSettings
from support.arms import TWO_LINK, chain_urdf, urdf_of

LINK, ROTOR, SPRING = 2.0, 0.5, 4000.0
WHEEL = f"""<robot name="wheel"><link name="base"/>
  <link name="wheel"><inertial><mass value="1"/>
    <inertia ixx="{LINK}" ixy="0" ixz="0" iyy="{LINK}" iyz="0" izz="{LINK}"/></inertial></link>
  <joint name="axle" type="continuous"><parent link="base"/><child link="wheel"/>
    <axis xyz="0 0 1"/><limit effort="100" velocity="10"/></joint></robot>"""
CLEAN = dict.fromkeys(
    (
        *("coulomb_friction", "viscous_friction", "torque_lag", "velocity_lag", "encoder_step"),
        *("velocity_noise", "backlash", "torque_ripple", "link.delay"),
    ),
    0.0,
)


def wheel(**values):
    """One joint with nothing but its spring, unless told otherwise."""
    own = {"robot_description": WHEEL, "armature": ROTOR, "joint_stiffness": SPRING}
    return Plant(PlantSettings().updated({"drives": "geared"} | CLEAN | own | values))


def drive(plant, torques, read=lambda plant: (plant.q[0], plant.encoder[0])):
    log = []
    for torque in torques:
        plant.command(np.atleast_1d(torque).astype(float))
        plant.step()
        log.append(read(plant))
    return np.array(log)


def test_without_friction_it_is_the_linear_two_mass_system(random):
    viscous, lag, filtering = 3.0, 0.003, 0.004
    plant = wheel(viscous_friction=viscous, torque_lag=lag, velocity_lag=filtering)
    damper = 2 * 0.05 * np.sqrt(SPRING * LINK * ROTOR / (LINK + ROTOR))
    spring = np.array([-SPRING, SPRING, -damper, damper, 0, 0, 0])
    rates = np.zeros((7, 7))  # q, θ, their speeds, the torque, the reported speed, the command.
    rates[0, 2] = rates[1, 3] = 1
    rates[2], rates[3] = spring / LINK, (-spring + [0, 0, 0, -viscous, 1, 0, 0]) / ROTOR
    rates[4, [4, 6]], rates[5, [5, 3]] = np.array([-1, 1]) / lag, np.array([-1, 1]) / filtering
    torques, x, exact = np.repeat(random.normal(0, 20, 50), 10), np.zeros(7), []
    for torque in torques:
        x = expm(rates / 1000) @ np.append(x[:6], torque)
        exact.append((x[1] - x[0], x[0], x[5], x[4]))
    found = drive(
        plant, torques, lambda p: np.ravel([p.encoder - p.q, p.q, p.measure()[1], p.effort])
    )
    assert np.all(np.abs(found - exact).max(axis=0) < 0.01 * np.abs(exact).max(axis=0))


def test_friction_holds_up_to_breakaway_and_then_slides_at_coulombs():
    values = {"coulomb_friction": 4.0, "stiction": 1.5, "joint_damping": 1.0, "torque_lag": 0.05}
    assert np.abs(drive(wheel(**values), [5.9] * 1000)).max() < 1e-9
    speeds = drive(wheel(**values), [6.2] * 1500, lambda plant: plant.v[0])
    assert (speeds[-1] - speeds[-501]) / 0.5 == pytest.approx((6.2 - 4) / (LINK + ROTOR), 0.005)


def test_the_link_is_free_within_the_backlash():
    plant = wheel(backlash=0.01, joint_damping=0.005, coulomb_friction=50.0)
    plant.injected = np.array([0.2])
    link, rotor = drive(plant, [0] * 400).T
    assert link[249] == pytest.approx(0.2 / LINK * 0.25**2 / 2, rel=0.03)
    assert 0.005 < link.max() < 0.006 and np.abs(rotor).max() < 1e-7


def test_ripple_follows_the_rotors_angle():
    plant = wheel(torque_ripple=0.5, ripple_cycles=40, initial_velocity=1.0)
    angle, torque = drive(plant, [0] * 400, lambda p: (p.encoder[0], p.disturbance()[0])).T
    assert_allclose(torque, 0.5 * np.sin(40 * angle), atol=0.02)


@pytest.mark.parametrize("side", ["motor", "link"])
def test_only_a_link_encoder_sees_the_arm_sag(side):
    values = {"urdf": str(urdf_of("ur5")), "drives": "geared", "encoder_side": side}
    plant = Plant(PlantSettings().updated(values | {"backlash": 0, "joint_stiffness": 1e4}))
    twist = plant.arm.gravity(plant.q) / 1e4 * (side == "motor")
    assert_allclose(plant.measure()[0] - plant.q, twist, atol=1e-5)
    start = plant.q
    for _ in range(200):
        plant.step()
    assert_allclose(plant.q, start, atol=1e-6)


def test_the_true_disturbance_is_what_the_rigid_model_leaves():
    faults = {"disturbance.constant": 1.5, "disturbance.coulomb_friction": 1.0}
    plant = wheel(coulomb_friction=2.0, initial_velocity=3.0, **faults)
    assert drive(plant, [9] * 100, Plant.disturbance)[-1] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_suits_any_urdf_and_comes_to_rest(kind):
    urdf = chain_urdf(["prismatic", "continuous", "revolute"])
    values = {"robot_description": urdf, "drives": kind, "hardware_compensates_gravity": True}
    plant = Plant(PlantSettings().updated(values | {"initial_velocity": 0.05}))
    assert np.abs(drive(plant, np.zeros((1500, 3)), lambda p: p.v)[-200:]).max() < 2e-3


def test_mujoco_agrees():
    """There each rotor is a body of its own, tied to its link by a tendon."""
    mujoco = pytest.importorskip("mujoco")
    values = {"urdf": str(TWO_LINK), "mount_rpy": [np.pi / 2, 0, 0], "drives": "geared"}
    values |= CLEAN | {"coulomb_friction": [3.0, 1.0], "viscous_friction": 2.0, "stiction": 1.0}
    plant = Plant(PlantSettings().updated(values))
    arm, stiffness = plant.arm, plant.arm.drives.joint_stiffness
    links = np.diag(arm.mass_matrix(plant.q)) - arm.armature
    dampers = 0.1 * np.sqrt(stiffness * links * arm.armature / (links + arm.armature))
    rotors = tendons = ""
    for i in range(2):
        rotors += f"""<body><joint name="r{i}" damping="2" frictionloss="{(3, 1)[i]}"
          solreffriction="0.0002 1" solimpfriction="0.9999 0.9999 0.001"/>
          <inertial pos="0 0 0" mass="1" diaginertia="{f"{arm.armature[i]} " * 3}"/></body>"""
        tendons += f"""<fixed stiffness="{stiffness[i]}" damping="{dampers[i]}" springlength="0">
          <joint joint="r{i}" coef="1"/><joint joint="q{i}" coef="-1"/></fixed>"""
    model = mujoco.MjModel.from_xml_string(f"""<mujoco>
      <option timestep="2e-5" gravity="0 -9.81 0"/><worldbody>
      <body><joint name="q0"/><inertial pos="0.25 0 0" mass="10" diaginertia="1 1 1.442"/>
        <body pos="0.5 0 0"><joint name="q1"/>
          <inertial pos="0.1 0 0" mass="4.84" diaginertia="0.1 0.1 0.1476"/></body></body>
      {rotors}</worldbody><tendon>{tendons}</tendon></mujoco>""")
    data, t = mujoco.MjData(model), np.arange(1500)[:, None] / 1000
    data.qpos[2:] = plant.encoder
    torques = arm.gravity(plant.q) + [5, 2] * np.sign(np.sin([7, 11] * t)) * (t < 1)
    theirs = []
    for data.qfrc_applied[2:] in torques:
        mujoco.mj_step(model, data, 50)
        theirs.append(data.qpos.copy())
    ours, theirs = drive(plant, torques, lambda p: np.append(p.q, p.encoder)), np.array(theirs)
    assert rms(ours - theirs) < 0.002 * rms(theirs)
    twist, their_twist = (x[:, 2:] - x[:, :2] for x in (ours, theirs))
    assert rms(twist - their_twist) < 0.02 * rms(their_twist - their_twist.mean(axis=0))


def test_stiff_friction_on_rigid_joints_matches_a_stiff_solver():
    values = {"urdf": str(urdf_of("ur10")), "coulomb_friction": 3.0, "viscous_friction": 2.5}
    plant = Plant(PlantSettings().updated(values | {"link.delay": 0, "initial_velocity": 0.2}))
    arm, torque = plant.arm, plant.effort + np.array([9, 9, 9, 4, -2, 5])

    def rate(t, x):
        return np.append(x[6:], arm.forward_dynamics(x[:6], x[6:], torque))

    exact = solve_ivp(rate, (0, 0.1), np.append(plant.q, plant.v), "Radau", rtol=1e-7).y[:, -1]
    found = drive(plant, [torque] * 100, lambda p: np.append(p.q, p.v))[-1]
    assert_allclose(found, exact, atol=2e-3)


@pytest.mark.parametrize(
    ("values", "name"),
    [
        ({"viscous_friction": 1e9}, "viscous_friction"),
        ({"disturbance.viscous_friction": 1e9}, "disturbance.viscous_friction"),
        ({"friction_speed": 1e-12, "coulomb_friction": 1}, "friction_speed"),
        ({"disturbance.random.amplitude": 1, "disturbance.random.interval": 1e-12}, "interval"),
        ({"joint_stiffness": 1e4}, "joint_stiffness: needs drives"),
        ({"drives": "gears"}, "did you mean 'geared'"),
    ],
)
def test_senseless_values_are_refused_by_name(values, name):
    with pytest.raises(InputError, match=name):
        Plant(PlantSettings().updated({"urdf": str(TWO_LINK)} | values))


def test_what_is_given_overrides_the_kind():
    arm = Arm.from_urdf(
        TWO_LINK, drives="geared", armature=[0.7, 0], coulomb_friction=0, backlash=1
    )
    assert_allclose(arm.armature, [0.7, 0.009 * 20])
    assert_allclose(arm.friction.viscous, [0.07 * 60, 0.07 * 20])
    assert not arm.friction.coulomb.any() and arm.drives.backlash.tolist() == [1, 1]
