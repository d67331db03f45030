"""The estimate of an outside torque, when the states come unevenly."""

import numpy as np
import pytest

from hgsmc_ros import Arm
from hgsmc_ros.supervision.contact import OutsideTorque
from support.arms import TWO_LINK

Q, STILL = np.array([0.4, 0.8]), np.zeros(2)


@pytest.fixture
def arm():
    return Arm.from_urdf(TWO_LINK)


def test_a_command_counts_for_as_long_as_it_was_held(arm):
    """4 N m for 1 ms and -1 N m for 4 ms cancel, so what keeps the arm still is the push."""
    outside, push = OutsideTorque(arm), np.array([2.0, -0.5])
    for t in np.arange(0, 1, 0.005):
        for later, extra in (0, 4), (0.001, -1):
            outside.see(t + later, Q, STILL, arm.gravity(Q) - push + extra, None)
    assert outside.torque == pytest.approx(push, abs=0.05)


def test_a_gap_in_the_states_does_not_turn_a_vibration_into_a_push(arm):
    def peak(gap, phase):
        outside, times, sizes = OutsideTorque(arm), np.arange(0, 0.8, 0.002), []
        for t in times[(times < 0.5) | (times > 0.5 + gap)]:
            v = np.array([0.2 * np.sin(100 * t + phase), 0])
            outside.see(t, Q, v, arm.gravity(Q), None)
            sizes.append(abs(outside.torque[0]) * (t > 0.4))
        return max(sizes)

    phases = np.linspace(0, np.pi, 8)
    assert max(peak(0.03, x) for x in phases) < 3 * max(peak(0, x) for x in phases)
