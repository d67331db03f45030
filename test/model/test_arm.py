"""The model against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm
from hgsmc_ros.model.settings import ArmSettings, Payload
from support.arms import FIVE_ARMS, TWO_LINK, chain_urdf, urdf_of

P1, P2, P3, G = 3.473, 0.196, 0.242, 9.81


def test_two_link_has_the_papers_dynamics(two_link, random):
    for q, v in random.uniform(-3, 3, (50, 2, 2)):
        c, s = np.cos(q[1]), np.sin(q[1])
        mass, coriolis, gravity = two_link.terms(q, v)
        assert_allclose(mass, [[P1 + 2 * P3 * c, P2 + P3 * c], [P2 + P3 * c, P2]], 0, 1e-9)
        assert_allclose(coriolis, P3 * s * np.array([[-v[1], -v.sum()], [v[0], 0]]), 0, 1e-9)
        assert_allclose(gravity, 0, 0, 1e-9)
        assert_allclose(two_link.friction(v), 1.1 * v)


def test_gravity_on_a_wall_mount_with_a_payload(random):
    payload = Payload(2.0, (0.1, 0, 0), "tool")
    arm = Arm.from_urdf(TWO_LINK, mount_rpy=(np.pi / 2, 0, 0), payload=payload)
    for q in random.uniform(-3, 3, (20, 2)):
        elbow = G * (4.84 * 0.1 + 2 * 0.5) * np.cos(q.sum())
        shoulder = G * (10 * 0.25 + (4.84 + 2) * 0.5) * np.cos(q[0]) + elbow
        assert_allclose(arm.gravity(q), [shoulder, elbow], 0, 1e-9)


@pytest.mark.parametrize("name", FIVE_ARMS)
def test_mass_rate_minus_twice_coriolis_is_skew_symmetric(name, random):
    arm, h = Arm.from_urdf(urdf_of(name)), 1e-6
    for q, v in random.uniform(-2, 2, (10, 2, arm.n)):
        rate = (arm.mass_matrix(q + h * v) - arm.mass_matrix(q - h * v)) / (2 * h)
        skew = rate - 2 * arm.terms(q, v)[1]
        assert_allclose(skew, -skew.T, atol=1e-7)


def test_joints_may_come_in_any_order(random):
    armature = np.arange(1, 7) / 10
    arm, order = Arm.from_urdf(urdf_of("ur5"), armature=armature), random.permutation(6)
    shuffled = Arm.from_urdf(urdf_of("ur5"), [arm.joints[i] for i in order], armature[order])
    q, v, a = random.normal(size=(3, 6))
    torque = shuffled.inverse_dynamics(q[order], v[order], a[order])
    assert_allclose(torque, arm.inverse_dynamics(q, v, a)[order])
    mass, coriolis, gravity = shuffled.terms(q[order], v[order])
    assert_allclose(mass @ a[order] + coriolis @ v[order] + gravity, torque)
    assert_allclose(shuffled.forward_dynamics(q[order], v[order], torque), a[order])


def test_locked_joints_keep_their_mass_where_they_are_locked(two_link):
    arm = Arm.from_urdf(TWO_LINK, ["shoulder"], locked_positions=["elbow:=1.0"])
    assert_allclose(arm.mass_matrix(np.zeros(1)), [[P1 + 2 * P3 * np.cos(1)]])


def test_grippers_and_mimic_joints_are_locked_by_default():
    assert Arm.from_urdf(urdf_of("panda")).joints == tuple(f"panda_joint{i}" for i in range(1, 8))


def test_continuous_joints_take_the_short_way_and_prismatic_ones_do_not():
    arm = Arm(ArmSettings(robot_description=chain_urdf(["continuous", "revolute", "prismatic"])))
    assert_allclose(arm.difference(np.full(3, 3.0), np.full(3, -3.0)), [6 - 2 * np.pi, 6, 6])
    assert arm.lower.tolist() == [-np.inf, -2.5, -0.4]


def test_a_copy_is_independent(two_link):
    heavier = two_link.copy(mass_scale=2.0)
    assert_allclose(heavier.mass_matrix(np.ones(2)), 2 * two_link.mass_matrix(np.ones(2)))
