"""The gain, its conditions, and the implicit step against independent solvers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from hgsmc_ros import Controller, Gains, InputError
from hgsmc_ros.control.laws import HybridLaw
from hgsmc_ros.control.projection import BoxProjection, project_on_ball
from hgsmc_ros.control.surface import Approach

PAPER = {"k0": 0.8, "k1": 0.8, "a": 2.5, "b": 1.2, "u": 1.2}


def random_mass(random, n):
    axes = np.linalg.qr(random.normal(size=(n, n)))[0]
    return axes * 10 ** random.uniform(-3, 1, n) @ axes.T


@pytest.mark.parametrize(
    ("options", "s", "gain"),
    [
        ({}, 0.25, 1.2),
        ({}, -1e12, 1.6),
        ({}, 0.0, 0.8),
        ({}, 0.05, 0.8 + 2.5 * 0.05**0.7 + 1.2 * 0.05**1.8),
        ({"floor": False}, -0.05, 2.5 * 0.05**0.7 + 1.2 * 0.05**1.8),
        ({"inner": "erf"}, 0.05, 0.6 * np.sqrt(np.pi) * np.exp(0.0025)),
        ({"inner": "erf"}, 1e12, 1.6),
    ],
)
def test_the_gain_follows_the_formulas(options, s, gain):
    law = HybridLaw(Gains(**PAPER, **options), 1)
    assert law.sign(np.array([s])) == pytest.approx(-gain * np.sign(s))
    assert law.least <= law.gain(np.array([s])) == pytest.approx(gain) and gain <= law.peak


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"gamma": 1}, "gamma"),
        ({"alpha": 0.2}, "alpha"),
        ({"eps": 0.3}, "eps"),
        ({"k1": [1, 0]}, "k1"),
        ({"k0": 1, "disturbance_bound": [0.5, 1]}, "k0"),
        ({"inner": "erf", "u": 1.1, "disturbance_bound": 1}, "u"),
        ({"law": "sato", "sato_gain": 1.4, "disturbance_bound": 1}, "sato_gain"),
        ({"horizon": 1e-4}, "horizon"),
        ({"slope": 5000}, "slope"),
    ],
)
def test_gains_that_break_a_condition_are_refused_by_name(two_link, options, name):
    with pytest.raises(InputError, match=rf"\b{name}: must"):
        Controller(two_link, gains=Gains(**options))


@pytest.mark.parametrize("n", [1, 2, 7, 20])
def test_the_box_solve_is_exact(random, n):
    project = BoxProjection(n)
    for _ in range(200):
        mass, wanted = random_mass(random, n), random.normal(size=n) * 10 ** random.uniform(-1, 2)
        low, high = np.sort(random.normal(size=(2, n)), axis=0)
        metric = np.linalg.cholesky(np.linalg.inv(mass)).T
        best = lsq_linear(metric, metric @ wanted, (low, high), "bvls", 1e-14, max_iter=500).x
        assert_allclose(project(mass, wanted, low, high), best, atol=1e-7)


def test_the_ball_solve_meets_the_optimality_conditions(random):
    for _ in range(100):
        mass, wanted = random_mass(random, 5), 20 * random.normal(size=5)
        u = project_on_ball(mass, wanted, 1.0)
        pull = np.linalg.solve(mass, wanted - u)
        assert_allclose(pull / np.linalg.norm(pull), u, atol=1e-7)


def test_the_approach_curve_is_capped_and_knows_its_own_slope():
    approach = Approach(np.array([50.0]), np.array([1.0]), np.array([5.0]))
    errors = np.linspace(-0.3, 0.3, 60_001)
    speed, slope = np.array([approach(np.array([e])) for e in errors[::10]]).squeeze().T
    assert np.abs(speed).max() == 1 and np.abs(speed * slope).max() <= 5 + 1e-9
    assert np.quantile(np.abs(np.gradient(speed, errors[::10]) - slope), 0.99) < 0.02
    assert approach(np.array([1e-3]))[0] == pytest.approx(0.05)
