"""Interpolation against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly

from hgsmc_ros.motion.spline import CUBIC, LINEAR, QUINTIC, Spline


@pytest.mark.parametrize("order", [LINEAR, CUBIC, QUINTIC])
def test_each_order_matches_scipy(random, order):
    times, states = np.cumsum(random.uniform(0.1, 1, 6)), random.normal(size=(6, 3, 2))
    spline = Spline(times, states, np.full(6, order))
    expected = BPoly.from_derivatives(times, states[:, : order + 1])
    samples = random.uniform(times[0], times[-1], 50)
    assert_allclose(spline.positions(samples), expected(samples))
    for t in samples:
        assert_allclose(spline(t), [expected(t, derivative) for derivative in range(3)], atol=1e-9)


def test_a_segment_uses_what_both_its_ends_give():
    states = np.array([[[0.0], [5], [5]], [[1], [0], [0]], [[2], [0], [0]]])
    spline = Spline(np.arange(3.0), states, np.array([LINEAR, QUINTIC, CUBIC]))
    assert_allclose(spline.state(0.25).ravel(), [0.25, 1, 0])
    assert_allclose(spline.state(1.5).ravel(), [1.5, 1.5, 0], atol=1e-12)
