"""Simulations never take longer than the bounds say."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hgsmc_ros import Arm, Controller, Gains
from hgsmc_ros.analysis.metrics import first_time, time_from_which
from hgsmc_ros.control import bounds
from hgsmc_ros.control.bounds import published
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.paper.integrator import LAWS, simulate_integrator
from support.arms import TWO_LINK, urdf_of

POLY = LAWS["hybrid_poly"]


def random_gains(random, bound, **options):
    eps0 = 10 ** random.uniform(-1.5, 0)
    return Gains(
        switching="sign",
        inner=random.choice(["poly", "erf"]),
        k0=bound * random.uniform(1.1, 4),
        k1=bound * random.uniform(0.1, 4),
        a=random.uniform(0.1, 5),
        b=random.uniform(0.1, 5),
        u=bound * random.uniform(1.3, 4),
        gamma=random.uniform(0.1, 0.9),
        alpha=random.uniform(1.1, 3),
        eps0=eps0,
        eps=eps0 * random.uniform(0.1, 1),
        **options,
    )


def disturbances(random, bound):
    phase = random.uniform(0, 6)
    return {
        "worst": lambda t, s: bound * np.sign(s),
        "sine": lambda t, s: bound * np.sin(5 * t + phase),
        "random": lambda t, s: bound * random.uniform(-1, 1, len(s)),
    }


@pytest.mark.parametrize("seed", range(30))
def test_the_integrator_keeps_its_bounds_and_the_worst_case_attains_them(seed):
    random, size = np.random.default_rng(seed), 10 ** (-3 + 6 * seed / 29)
    gains, x0 = random_gains(random, 0.5), size * random.choice([-1, 1], 1 + seed % 3)
    x0[1:] *= random.uniform(0.1, 1, len(x0) - 1)
    times = bounds.integrator_bounds(gains, x0, 0.5)
    step = times.reach.value / 3000
    band = 2 * step * (bounds.peak_correction(gains).item() + 0.5)  # One step's chatter.
    for kind, disturbance in disturbances(random, 0.5).items():
        trace = simulate_integrator(gains, x0, 1.01 * times.reach.value, step, disturbance)
        largest = np.abs(trace.x).max(axis=1)
        entry = time_from_which(trace.t, largest <= max(gains.eps, band))
        assert entry <= times.entry.value + step
        assert time_from_which(trace.t, largest <= band) <= times.reach.value + step
        if kind == "worst" and times.entry.value > 100 * step:
            assert entry >= 0.98 * times.entry.value


@pytest.mark.parametrize("seed", range(10))
def test_sato_keeps_its_bounds_in_any_dimension(seed):
    random, gains = np.random.default_rng(seed), LAWS["sato"]
    x0 = random.normal(size=1 + seed % 5) * 10 ** random.uniform(0, 3)
    times = bounds.integrator_bounds(gains, x0, 0.5)
    step = times.reach.value / 4000
    for disturbance in disturbances(random, 0.5).values():
        trace = simulate_integrator(gains, x0, 1.01 * times.reach.value, step, disturbance)
        inside = np.abs(trace.x).max(axis=1) <= max(gains.eps, 4 * step)
        assert time_from_which(trace.t, inside) <= times.entry.value + step


@pytest.mark.parametrize("seed", range(14))
def test_an_arm_keeps_its_bounds(seed):
    """The sampled controller on the model, with steps that shrink with the start."""
    random, size = np.random.default_rng(seed), 10 ** (-3 + 6 * (seed // 2) / 6)
    urdf = urdf_of("ur5") if seed % 2 else TWO_LINK
    arm = Arm.from_urdf(urdf, armature=1.0, effort_limit=1e12, viscous_friction=0)
    bound = 2.0 * size * max(size, 1)  # So that a run lasts a few radians at most.
    law = {"law": "sato", "sato_gain": 4 * bound} if seed % 5 == 4 else {}
    gains = random_gains(random, bound, slope=1.0, approach_speed=np.inf, **law)
    controller = Controller(arm, period=0.1, delay=0, gains=gains)
    law, zero = make_law(controller.gains, arm.n), np.zeros(arm.n)
    q0, s0 = random.uniform(-2, 2, arm.n), size * random.uniform(-1, 1, arm.n)
    start = {"q0": q0, "e0": zero, "s0": s0, "disturbance": bound, "peak_torque": 0}
    times = bounds.arm_bounds(arm, controller.gains, **start)
    step = times.reach.value / 3000
    band = 4 * step * (law.peak.max() + bound) / np.linalg.eigvalsh(arm.inertia_samples).min()
    for disturbance in disturbances(random, bound).values():
        q, s, largest = q0, s0, []
        for k in range(3030):  # M ṡ = -C s + u + d, with the pose moving at s - Λe.
            v = s - (q - q0)
            mass, coriolis, _ = arm.terms(q, v)
            largest.append(np.abs(s).max())
            push = law.sign(s) + disturbance(k * step, s) - coriolis @ s
            q, s = q + step * v, s + step * np.linalg.solve(mass, push)
        t, largest = step * np.arange(3030), np.array(largest)
        assert band < 0.3 * np.abs(s0).max()
        assert time_from_which(t, largest <= band) <= times.reach.value
        assert time_from_which(t, largest <= max(gains.eps, band)) <= times.entry.value


@pytest.mark.parametrize("seed", range(4))
def test_the_real_controller_settles_in_time_under_the_worst_disturbance(two_link, seed):
    random, zero = np.random.default_rng(seed), np.zeros(2)
    gains = Gains(k0=[3, 1.5], k1=1, slope=random.uniform(2, 5), switching="sign")
    controller, bound = Controller(two_link, 0.0005, 0, gains), np.array([2.0, 1.0])
    q0, v0 = random.uniform(-0.5, 0.5, (2, 2))
    q, v, log = q0, v0, []
    for k in range(12_000):
        torque = controller.update(k * 0.0005, q, v, zero, zero, zero)
        log.append((q, controller.sliding, torque))
        push = torque + bound * np.sign(controller.sliding)
        q, v = q + 0.0005 * v, v + 0.0005 * two_link.forward_dynamics(q, v, push)
    errors, slides, torques = np.abs(log).transpose(1, 0, 2)
    start = {"q0": q0, "e0": q0, "s0": log[0][1], "peak_torque": torques.max(axis=0)}
    times = bounds.arm_bounds(two_link, controller.gains, disturbance=bound, **start)
    t = 0.0005 * np.arange(len(log))
    assert time_from_which(t, slides.max(axis=1) <= 0.08) <= times.entry.value
    assert time_from_which(t, errors.max(axis=1) <= 0.01) <= times.settle.value


def test_the_entry_bound_is_the_exact_worst_case_time():
    def rate(t, x):
        return 0.5 - 0.8 - 0.8 * x**0.7 / (0.25**0.7 + x**0.7)

    entry = bounds.integrator_bounds(POLY, 100, 0.5).entry.value
    assert solve_ivp(rate, (0, entry), [100], rtol=1e-11).y[0, -1] == pytest.approx(0.08, 1e-5)


def test_the_papers_outer_bound_fails_from_100():
    trace = simulate_integrator(POLY, 100, 70, step=0.005)
    entry = first_time(trace.t, np.abs(trace.x[:, 0]) <= 0.08)
    promised = published.published_outer_time(POLY, 100, 0.5).value
    assert (promised, entry) == pytest.approx((20.0, 63.8), abs=0.1)
    assert entry <= bounds.integrator_bounds(POLY, 100, 0.5).entry.value


def test_the_papers_sato_bound_fails_in_three_dimensions():
    trace = simulate_integrator(LAWS["sato"], [3, 3, 3], disturbance=lambda t, x: 0.0)
    promised = published.published_sato_time(LAWS["sato"], 3, 0.5).value
    assert first_time(trace.t, trace.x.max(axis=1) <= 0.08) > promised


def test_the_papers_inner_bounds_hold_with_the_floor():
    for gains in (POLY, LAWS["hybrid_erf"]):
        ours = bounds.integrator_bounds(gains, 0.08, 0.5).reach.value
        assert 0 < ours <= published.published_inner_time(gains, 0.5).value


def test_the_printed_law_ends_at_its_residual_and_not_at_zero():
    printed = LAWS["hybrid_poly_printed"]
    trace = simulate_integrator(printed, 1, disturbance=lambda t, x: 0.3)
    assert trace.x[-1, 0] == pytest.approx(bounds.residual_set(printed, 0.3).value, 1e-6)
    assert bounds.residual_set(printed, 0.5).value == 0.08
    assert bounds.residual_set(POLY, 0.5).value == 0
    assert "no guarantee: without the floor" in str(bounds.integrator_bounds(printed, 1, 0.3).reach)


def test_the_peak_correction_counts_an_inner_gain_above_the_outer():
    assert bounds.peak_correction(POLY) == 1.6
    assert bounds.peak_correction(replace(POLY, a=25)) > 5


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"disturbance": [1, 4]}, "least gain of elbow does not exceed"),
        ({"peak_torque": [60, 1]}, "torque of shoulder saturates"),
    ],
)
def test_a_failed_assumption_gives_a_reason_and_no_number(two_link, changes, reason):
    start = dict.fromkeys(["q0", "e0", "s0"], np.ones(2)) | {"disturbance": 1, "peak_torque": 5}
    times = bounds.arm_bounds(two_link, Controller(two_link).gains, **start | changes)
    assert times.entry.value is times.settle.value is None and reason in times.reach.reason
    assert bounds.integrator_bounds(POLY, 3, 0.8).entry.value is None
