"""One update at a time: the formula, and what holds for any input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Arm, Controller, Gains, InputError
from support.arms import FIVE_ARMS, urdf_of

UNCAPPED = {"slope": 0.5, "approach_speed": np.inf, "approach_acceleration": np.inf}
VARIANTS = [
    {},
    {"inner": "erf"},
    {"floor": False},
    {"switching": "sign"},
    {"law": "sato"},
    {"law": "sato", "switching": "sign"},
    {"observer_bandwidth": 0},
]


def test_sign_switching_is_the_papers_formula(two_link, random):
    controller = Controller(two_link, gains=Gains(switching="sign", k0=2, k1=1, **UNCAPPED))
    for step, (q, v, q_ref, v_ref, a_ref) in enumerate(random.uniform(-1, 1, (50, 5, 2))):
        v_r, a_r = v_ref - 0.5 * (q - q_ref), a_ref - 0.5 * (v - v_ref)
        s, c, h = v - v_r, 0.242 * np.cos(q[1]), 0.242 * np.sin(q[1])
        mass = np.array([[3.473 + 2 * c, 0.196 + c], [0.196 + c, 0.196]])
        coriolis = h * np.array([[-v[1], -v.sum()], [v[0], 0]])
        r = np.abs(s)
        gain = 2 + np.where(r > 0.08, r**0.7 / (0.25**0.7 + r**0.7), 3.125 * r**0.7 + 1.5 * r**1.8)
        expected = mass @ a_r + coriolis @ v_r + 1.1 * v - gain * np.sign(s)
        assert_allclose(
            controller.update(step / 1000, q, v, q_ref, v_ref, a_ref), expected, 0, 1e-9
        )


def test_far_from_the_surface_the_implicit_step_is_the_sign_law(two_link):
    controller, zero = (
        Controller(two_link, delay=0, gains=Gains(k0=1, k1=1, **UNCAPPED)),
        np.zeros(2),
    )
    controller.update(0, zero, [2, -3], zero, zero, zero)
    assert_allclose(controller.correction, -controller.gain * [1, -1])


def test_on_the_reference_the_torque_is_the_inverse_dynamics(ur5, random):
    q, v, a = random.uniform(-1, 1, (3, 6))
    assert_allclose(
        Controller(ur5, delay=0).update(0, q, v, q, v, a), ur5.inverse_dynamics(q, v, a)
    )
    floating = Controller(ur5, hardware_compensates_gravity=True)
    assert_allclose(floating.update(0, q, 0 * v, q, 0 * v, 0 * a), 0, atol=1e-9)


@pytest.mark.parametrize("name", FIVE_ARMS)
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_for_any_input_the_torque_is_bounded_and_the_correction_within_the_gain(name, variant):
    arm, random = Arm.from_urdf(urdf_of(name)), np.random.default_rng(1)
    for options in ({}, {"hardware_compensates_gravity": True, "protect_limits": True}):
        controller, t = Controller(arm, gains=Gains(**variant), **options), 0.0
        for _ in range(150):
            t += random.choice([0.001, 0.001, 0.0004, 0.03, 0.0, -1.0, 5.0])
            q, v, *reference = random.normal(size=(5, arm.n)) * 10 ** random.uniform(-5, 4)
            torque = controller.update(t, q, None if random.random() < 0.1 else v, *reference)
            assert np.all(np.abs(torque) <= arm.effort_limit)
            assert np.all(np.abs(controller.correction) <= controller.gain * (1 + 1e-12))


def test_the_torque_slope_is_limited(two_link, random):
    controller = Controller(two_link, torque_slope_limit=[500, 100])
    torques = [controller.update(k / 1000, *random.normal(size=(5, 2))) for k in range(100)]
    assert np.abs(np.diff(torques, axis=0)).max(axis=0) == pytest.approx([0.5, 0.1])


@pytest.mark.parametrize("index", range(5))
@pytest.mark.parametrize("bad", [[np.nan, 0], [0, np.inf], [0, 0, 0], [1e300, 1e300]])
def test_bad_input_is_refused_and_does_no_lasting_harm(two_link, index, bad):
    controller, good = Controller(two_link), [np.zeros(2)] * 5
    controller.update(0, *good)
    arguments = [bad if i == index else x for i, x in enumerate(good)]
    with np.errstate(all="ignore"):
        try:
            torque = controller.update(0.001, *arguments)
        except InputError:
            assert_allclose(controller.update(0.002, *good), 0, atol=1e-9)
        else:
            assert bad[0] == 1e300 and np.all(np.abs(torque) <= two_link.effort_limit)


def test_a_continuous_joint_does_not_notice_whole_turns():
    arm = Arm.from_urdf(urdf_of("kinova"))
    plain, turned, zero = Controller(arm), Controller(arm), np.zeros(6)
    for k in range(20):
        q, turns = arm.middle + 1e-5 * k, 2 * np.pi * arm.continuous
        expected = plain.update(k / 1000, q, zero, arm.middle, zero, zero)
        torque = turned.update(k / 1000, q + k % 3 * turns, zero, arm.middle - turns, zero, zero)
        assert_allclose(torque, expected, atol=1e-7)


def test_the_estimate_does_not_wind_up_against_a_wall(two_link):
    controller, zero = Controller(two_link), np.zeros(2)
    for k in range(5000):
        controller.update(k / 1000, zero, zero, zero + 0.2, zero, zero)
    assert_allclose(controller.disturbance, -controller.correction, atol=1e-6)
    assert np.all(controller.margin < 0)


def test_refused_gains_change_nothing(two_link):
    controller = Controller(two_link)
    before = controller.gains
    with pytest.raises(InputError, match="k0"):
        controller.retune(Gains(k0=[1, 2, 3]))
    assert controller.gains == before
