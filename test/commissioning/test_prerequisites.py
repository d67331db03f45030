"""States that are too slow and limits that are too weak are refused before anything moves."""

from pathlib import Path

import numpy as np
import pytest

from hgsmc_ros import Arm, Commissioning, InputError
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.prerequisites import check_rate, check_strength
from hgsmc_ros.commissioning.recording import SWEEP
from support.arms import FIVE_ARMS, FURTHER_ARMS, TWO_LINK, chain_urdf, urdf_of
from support.commissioning import MACHINES, fly, machine, small

UPRIGHT, LEVEL = np.zeros(3), np.array([np.pi / 2, 0, 0])


def column(folder, effort):
    """Three links on end, with one `effort` for every joint. Level, the first bears 13 N m."""
    text = chain_urdf(["revolute"] * 3)
    for limit in (360, 160, 40):
        text = text.replace(f'effort="{limit}"', f'effort="{effort}"')
    (path := folder / "column.urdf").write_text(text)
    return path


@pytest.mark.parametrize("rate", [10, 30, 60, 90])
def test_a_slow_period_is_refused(hgsmc, rate):
    words = "commission", TWO_LINK, "--drives", "geared", "--simulate", "--period", 1 / rate
    assert f"{rate} Hz are too slow" in hgsmc(*words, status=2)
    assert not Path("results").exists()


@pytest.mark.parametrize("rate", [99.0, 100, 125, 4000])
def test_usual_rates_are_accepted(rate):
    check_rate(1 / rate)


@pytest.mark.parametrize("rate", [30, 15, 60])
@pytest.mark.sweep
def test_states_that_are_slower_than_declared_stop_it_before_the_first_motion(rate):
    arm = small()
    job = arm.job()
    furthest, _ = fly(job, arm.plant(period=1 / rate))
    assert f"{rate} Hz are too slow" in job.failure and furthest.max() < 0.05
    assert [mark.name for mark in job.recording.marks] == ["taking the arm over", "stopped"]


@pytest.mark.parametrize("command", [("commission", "--simulate"), ("tune",)], ids=str)
def test_placeholder_limits_are_named(hgsmc, tmp_path, command):
    for urdf, more in ((column(tmp_path, 1), ()), (urdf_of("ur5"), ("--set", "effort_limit:=1"))):
        message = hgsmc(*command, urdf, "--drives", "geared", "--period", 0.004, *more, status=2)
        assert "cannot hold the arm" in message and "set effort_limit" in message
    assert "shoulder_lift_joint has 1" in message and "shoulder_pan_joint" not in message
    assert not Path("results").exists()


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.sweep
def test_limits_that_hold_only_some_poses_give_no_torque_in_the_others(tmp_path, floats):
    arm = Arm.from_urdf(column(tmp_path, 10), drives="quasi_direct")
    job = Commissioning(arm, 0.004, wait=True, hardware_compensates_gravity=floats)
    with pytest.raises(InputError, match=r"around this pose: joint1 has 10 N m and needs 1\d"):
        job.update(0.0, LEVEL, np.zeros(3))
    assert not job.recording
    job.update(0.0, UPRIGHT, np.zeros(3))
    assert job.recording and not job.failure


def test_the_whole_span_counts_and_not_only_the_start(tmp_path):
    arm = Arm.from_urdf(column(tmp_path, 10), drives="quasi_direct")
    check_strength(arm, Envelope(arm, 0.5), UPRIGHT)
    with pytest.raises(InputError, match="joint1 has 10 N m"):
        check_strength(arm, Envelope(arm, 2.0), UPRIGHT)


@pytest.mark.parametrize("name", [*FIVE_ARMS, *FURTHER_ARMS])
def test_real_arms_are_strong_enough_in_nearly_any_pose(name):
    arm = Arm.from_urdf(urdf_of(name), drives="geared")
    for pose in arm.sample_poses(20):
        check_strength(arm, Envelope(arm, 0.5), pose)


@pytest.mark.slow
def test_the_weakest_limits_that_pass_carry_the_arm_through_its_widest_motion():
    _, kind, joints, pose, _ = MACHINES[2]
    strong = machine("z1", kind, joints, pose, 0.004)
    limits = strong.arm.effort_limit.copy()
    while True:
        lower = limits * [1, 0.98, 0.98, 1, 1, 1]
        arm = Arm(strong.arm.settings.updated({"effort_limit": lower}))
        try:
            check_strength(arm, Envelope(arm, 0.5), pose)
        except InputError:
            break
        limits = lower
    weak = Arm(strong.arm.settings.updated({"effort_limit": limits}))
    edge = strong._replace(arm=weak, truth=strong.truth.updated({"effort_limit": limits}))
    job = edge.job()
    fly(job, edge.plant(), until=lambda: job.done or job.stage == SWEEP)
    assert not job.failure and limits[2] < strong.arm.effort_limit[2] / 2
