"""What the plugin's core does about its manager and its nodes. No ROS."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros.motion.goal import Outcome
from hgsmc_ros.plugin.relay import Relay
from hgsmc_ros.supervision.supervisor import Mode, Supervisor
from hgsmc_ros.supervision.troubles import News, Trouble
from support.core import PACKAGE
from support.misled import Misled

FIT, IMPAIRED, HELPLESS = [0], [1], [2]


def blind(rig, joints):
    rig.dress = lambda q, v: (np.where(joints, np.nan, q), v)


def test_without_a_pose_it_writes_nothing_and_is_helpless(core):
    rig = Misled(0, "alone", core)
    q, v = rig.plant.measure()
    assert len(core.cycle(0, q * np.nan, v)) == 0 and len(core.part()) == 0
    assert core.fitness() == HELPLESS
    assert_allclose(core.cycle(0.002, q, 0 * v), rig.arm.gravity(q), atol=1e-6)
    assert core.fitness() == FIT


def test_a_fallback_controller_is_due_only_while_readings_are_lost(core):
    rig = Misled(0, "alone", core)
    start = rig.run(1)[-1]
    for joints, seconds, fitness in (
        (np.arange(6) == 2, 0.1, IMPAIRED),
        (False, 0.5, FIT),
        (True, 0.5, IMPAIRED),
        (True, 1.0, HELPLESS),
    ):
        blind(rig, joints)
        assert np.abs(rig.run(seconds) - start).max() < 0.05 and core.fitness() == fitness


def test_a_few_busy_cycles_abort_no_goal(core):
    rig = Misled(0, "plugin", core)
    rig.run(0.6)
    goal = rig.move(np.full(6, 0.4), 1.5)
    rig.dress = lambda q, v: (q * np.nan, v * np.nan) if rig.plant.t % 0.2 < 0.007 else (q, v)
    rig.run(2)
    assert goal.outcome is Outcome.SUCCEEDED and rig.said == []


def test_what_stays_applied_bears_the_weight_and_does_not_drive_the_arm(core):
    rig = Misled(1, "plugin", core)
    rig.run(1)
    rig.move(np.full(7, 0.5), 1.0)
    rig.run(0.3)
    q, left = rig.plant.q, core.part()
    weight = rig.plant.true_arm.gravity(q)
    assert np.abs(left - weight).max() < 0.1 * np.abs(rig.torques[-1] - weight).max()


@pytest.mark.parametrize("step", [-5, 5])
def test_a_goal_goes_on_through_a_step_of_the_clock(core, step):
    rig = Misled(0, "plugin", core)
    start = rig.run(0.6)[-1]
    goal = rig.move(np.full(6, 0.5), 1.5)
    rig.run(0.8)
    rig.stamp = lambda t: t + step
    rig.run(1.2)
    assert goal.outcome is Outcome.SUCCEEDED
    assert np.abs(rig.run(6) - start - 0.5).max() < 0.02


@pytest.mark.sweep
@pytest.mark.parametrize("ratio", [5, 2, 0.5])
@pytest.mark.parametrize("index", [0, 2])
def test_at_a_wrong_rate_it_takes_no_plan_and_holds_calmly(core, index, ratio):
    rig = Misled(index, "plugin", core, slower=ratio)
    start = rig.plant.q
    path = rig.run(4)
    assert np.abs(path - start).max() < 0.2 and np.ptp(path[-50:], axis=0).max() < 0.02
    assert rig.supervisor.mode is not Mode.TRACKING and core.fitness() == IMPAIRED
    assert any("rate" in line for line in rig.said)


def test_of_two_nodes_one_commands_and_the_other_takes_over_when_it_goes(core):
    rig = Misled(0, "plugin", core)
    first, second = rig.stack.relay, Relay(rival := Supervisor(rig.settings))
    rival.activate()
    answer = first.answer
    first.answer = lambda *cycle: (answer(*cycle), second.answer(*cycle))

    def run(seconds):
        for _ in range(round(seconds / 0.02)):
            rig.run(0.02)
            if (plan := second.plan()) is not None:
                core.receive(plan)
        return rig.stack.log[-1].condition.sender

    assert len({run(0.1) for _ in range(20)} - {0}) == 1
    modes = {rig.supervisor.mode: first, rival.mode: second}
    commander = modes.pop(Mode.TRACKING)
    (waiting,) = modes.values()
    assert "another node" in waiting.problem

    commander.plan, start = lambda: None, rig.plant.q
    before = rig.stack.log[-1].condition.sender
    assert run(2) not in (0, before) and np.abs(rig.plant.q - start).max() < 0.01


def test_the_plugin_and_the_node_use_the_same_words():
    source = (PACKAGE / "core/trouble.hpp").read_text()
    joined = re.sub(r'"\s+"', "", source.partition("kTexts{")[2].partition("};")[0])
    ours = [News(trouble, np.ones(1, bool)).describe(["{}"]) for trouble in Trouble]
    assert re.findall(r'"(.*)"', joined)[: len(ours)] == ours
