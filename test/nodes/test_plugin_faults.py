"""The plugin on the real controller_manager, when the hardware or the clock is not as usual.

Travel is that of the links in the simulator, rad.
"""

import sys
import time

import numpy as np
import pytest

from support import ROOT
from support.cell import POSE
from support.plugin_rig import OURS, PLUGIN, PluginRig
from support.ros import wait_for
from support.ros2_control import FORWARD, alarms

pytestmark = pytest.mark.slow


@pytest.fixture
def rig(network, driver, tmp_path):
    rig = PluginRig(network, tmp_path, driver=driver)
    rig.load(PLUGIN)
    return rig


def test_it_runs_on_simulated_time(network, tmp_path):
    network.run(sys.executable, ROOT / "test/support/hardware/clock.py")
    rig = PluginRig(network, tmp_path, managing={"use_sim_time": True}, use_sim_time=True)
    rig.load(PLUGIN)
    rig.switch(PLUGIN)
    (node := rig.start_node()).says("tracking")
    for change in (0.4, -0.2, 0.3):
        rig.move(OURS, POSE + change, 4)
    assert rig.q == pytest.approx(POSE + 0.3, abs=0.02) and alarms(node) == []


@pytest.mark.parametrize("with_node", [False, True])
@pytest.mark.parametrize("stop", ["protective stop", "inactive hardware"])
def test_an_arm_that_was_moved_in_a_stop_stays(rig, below, stop, with_node):
    rig.switch(PLUGIN)
    if with_node:
        (node := rig.start_node()).says("tracking")
    start = rig.since(rig.come_to_rest()).q[-1]
    if stop == "inactive hardware":
        rig.power(False)
    rig.befall(braked=True, led=[0, -0.3, 0, 0, 0, 0])
    time.sleep(2)
    if stop == "inactive hardware":
        rig.power(True)
    wait_for(lambda: rig.q[1] < start[1] - 0.299)
    mark = rig.come_to_rest()
    rig.befall()
    record = rig.since(mark, 3)
    below(0.03, travel=record.travel)
    below(0.3, speed=np.abs(record.v).max())
    rig.manager.says("shoulder_lift_joint")
    if with_node:
        assert "gains.k0" not in node.output
        rig.move(OURS, POSE)


def test_it_is_not_activated_without_positions(rig, below):
    rig.befall(unreadable=[2])
    mark = rig.come_to_rest()
    with pytest.raises(AssertionError):
        rig.switch(PLUGIN)
    rig.manager.says("the position of elbow_joint is missing")
    below(0.02, refused=rig.since(mark, 1).travel)
    assert rig.states()[PLUGIN] == "inactive"


def test_without_a_fallback_it_holds_what_it_can_read(rig, below):
    rig.switch(PLUGIN)
    mark = rig.come_to_rest()
    rig.befall(unreadable=[2])
    below(0.02, travel=rig.since(mark, 2).travel)
    assert rig.states()[PLUGIN] == "active" and "elbow_joint is missing" in rig.manager.output


def test_a_fallback_controller_takes_over_when_a_joint_cannot_be_read(network, driver, tmp_path):
    managing = {f"{PLUGIN}.fallback_controllers": [FORWARD]}
    rig = PluginRig(network, tmp_path, driver=driver, managing=managing)
    rig.load(FORWARD)
    rig.load(PLUGIN)
    rig.switch(PLUGIN)
    rig.since(rig.come_to_rest(), 1)
    assert rig.states()[PLUGIN] == "active"
    rig.befall(braked=True, unreadable=[2])
    wait_for(lambda: rig.states().items() >= {PLUGIN: "inactive", FORWARD: "active"}.items())


def test_it_says_what_it_leaves_applied(rig):
    rig.switch(PLUGIN)
    held = rig.since(rig.come_to_rest()).command[-1]
    rig.switch(off=PLUGIN)
    rig.manager.says("stays applied: ")
    left = rig.manager.output.partition("stays applied: ")[2].partition(" N m")[0]
    assert np.array(left.split(", "), float) == pytest.approx(held, abs=5)
