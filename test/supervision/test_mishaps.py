"""Each mishap, on each kind of drives, on both routes and on the plugin alone. No ROS.

benchmarks/faults.py draws more of them.
"""

import numpy as np
import pytest

from hgsmc_ros.motion.goal import Outcome
from support.mishaps import MISHAPS, spike, suffer
from support.misled import Misled

drives = pytest.mark.parametrize("index", range(3), ids=["geared", "sensing", "direct"])


@pytest.mark.sweep
@pytest.mark.parametrize("moving", [True, False], ids=["moving", "resting"])
@pytest.mark.parametrize("mishap", MISHAPS)
@drives
def test_the_arm_stays_near_and_the_cause_is_named(index, way, mishap, moving):
    result = suffer(mishap, index, *way, moving, seed=0)
    assert result.stayed_near and result.restless.max() < 0.03, result.strayed
    assert result.is_named, result.rig.said
    assert not any("gains.k0" in line or "inertia" in line for line in result.rig.said)
    if mishap is spike and result.goal and result.rig.supervisor:
        assert result.goal.outcome is Outcome.SUCCEEDED


def stammer(rig, random):
    """Three states in ten repeat the last one, and stamps are off by up to 40 % of a period."""
    last = []

    def dress(*state):
        if not last or random.random() > 0.3:
            last[:] = state
        return last[0].copy(), last[1].copy()

    rig.dress = dress
    rig.stamp = lambda t: t + random.uniform(-0.4, 0.4) * rig.period


def give_no_velocity(rig, random):
    rig.dress = lambda q, v: (q, None)


@pytest.mark.sweep
@pytest.mark.parametrize("quirk", [stammer, give_no_velocity])
@drives
def test_a_healthy_arm_raises_no_alarm(index, way, quirk):
    rig, random = Misled(index, *way), np.random.default_rng(index)
    quirk(rig, random)
    start = rig.run(2)[-1]
    if rig.supervisor:
        for size, seconds in ((0.5, 1.2), (0.01, 1.5)):
            goal = rig.move(size * random.uniform(-1, 1, rig.arm.n), seconds)
            rig.run(seconds + 1)
            assert not goal.failed, rig.said
        start = rig.plant.q
    assert np.abs(rig.run(2) - start).max() < 0.05
    # Velocities that are differenced from a coarse encoder can make the gains back off.
    assert [x for x in rig.said if quirk is stammer or not x.startswith("bandwidths")] == []
