"""The constants of the filters that real drives need."""

import math

import numpy as np

from hgsmc_ros.arrays import Array

FUSION_RATE = 30.0
"""Below this frequency velocity is taken from the positions, above it as measured, rad/s."""
DAMPING_RATIO = 0.4
"""Of the low-pass. Less than Butterworth's, since it lags less for the same roll-off."""


def fusion_share(dt: float) -> float:
    """How much of the gap between a position and its forecast is closed in one step."""
    return -math.expm1(-FUSION_RATE * dt)


def low_pass_weights(
    bandwidth: Array, dt: float, damping_ratio: float = DAMPING_RATIO
) -> tuple[Array, Array]:
    """`pull` and `keep` of the second-order low-pass ``Δy = keep Δy + pull (x - y)``.

    Its poles are those of the continuous filter, sampled. Far above the sample rate it is y = x.
    """
    radius = np.exp(-damping_ratio * bandwidth * dt)
    angle = np.minimum(math.sqrt(1 - damping_ratio**2) * bandwidth * dt, math.pi / 2)
    return 1 - 2 * radius * np.cos(angle) + radius**2, radius**2
