"""The plugin's core and the node's relay together, without ROS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hgsmc_ros import Commissioning, InputError
from hgsmc_ros.arrays import rms
from hgsmc_ros.commissioning.recording import SWEEP
from hgsmc_ros.motion.goal import Constraints, Goal, JointTolerance, Outcome, Tolerances
from hgsmc_ros.motion.trajectory import Trajectory, TrajectorySettings, Waypoint
from hgsmc_ros.plugin import wire
from hgsmc_ros.plugin.relay import Relay
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Mode, Supervisor
from support.commissioning import MACHINES, machine, small
from support.core import Stack


def stack_of(core, index=0, payload=1.5, drives=None, **values):
    name, kind, joints, pose, period = MACHINES[index]
    truth = {"disturbance.payload.mass": payload, "link.delay": period}
    found = machine(name, drives or kind, joints, pose, period, **truth)
    values |= {"period": period, "delay": period, "hardware_compensates_gravity": False}
    settings = ControllerSettings(found.arm.settings).updated(values)
    return Stack(core, found.plant(), settings, found.arm), settings


def engaged(core, **values):
    stack, settings = stack_of(core, **values)
    stack.run(0.6)
    supervisor = stack.connect(Supervisor(settings))
    stack.run(0.4)
    assert supervisor.mode is Mode.TRACKING
    return stack, supervisor


def move(stack, supervisor, by, seconds, path=()):
    arm, rest = supervisor.arm, [0.0] * supervisor.arm.n
    point = Waypoint(seconds, stack.log[-1].q_ref + by, rest, rest)
    trajectory = Trajectory(arm, arm.joints, [point], TrajectorySettings())
    supervisor.follow(goal := Goal(trajectory, Tolerances(arm, Constraints(goal_time=5), path)))
    return goal


def signal(cycles, name):
    return np.array(
        [getattr(x, name) if name in x._fields else getattr(x.outcome, name) for x in cycles]
    )


def travel(cycles):
    return np.abs(signal(cycles, "q") - cycles[0].q).max()


@pytest.mark.parametrize(
    ("index", "payload", "drives"),
    [(0, 1.5, None), (1, 0.3, None), (2, 0.05, None), (0, 0, "rigid")],
)
@pytest.mark.slow
def test_it_holds_at_once_and_the_node_takes_over_without_a_jump(core, index, payload, drives):
    stack, settings = stack_of(core, index, payload, drives)
    assert travel(stack.run(2)) < 0.02
    before = stack.run(0.1)
    stack.connect(Supervisor(settings))
    after = stack.run(1)
    assert after[-1].serial and after[-1].status == wire.Status.FOLLOWING and travel(after) < 0.002
    torques = signal(before + after[:100], "torque")
    assert np.all(np.abs(np.diff(torques, axis=0)) < 0.02 * stack.plant.arm.effort_limit)


def test_a_goal_is_followed_as_well_as_on_the_topic_route(core):
    stack, supervisor = engaged(core)
    goal, start = move(stack, supervisor, 0.5, 1.5), stack.log[-1].q_ref
    cycles = stack.run(8, until=lambda: goal.outcome)
    assert goal.outcome is Outcome.SUCCEEDED and cycles[-1].t - cycles[0].t > 1.6
    assert_allclose(cycles[-1].q_ref, start + 0.5, atol=1e-9)

    plant, local, errors = stack_of(core)[0].plant, Supervisor(supervisor.settings).controller, []
    for cycle, a_ref in zip(
        stack.log, np.gradient(signal(stack.log, "v_ref"), 0.002, axis=0), strict=True
    ):
        q, v = plant.measure()
        plant.command(local.update(cycle.t, q, v, cycle.q_ref, cycle.v_ref, a_ref))
        plant.step()
        errors.append(q - cycle.q_ref)
    ours = rms(signal(cycles, "q") - signal(cycles, "q_ref"))
    assert ours < 1.3 * rms(np.array(errors[-len(cycles) :]))


def test_a_frozen_node_makes_no_difference_until_the_plan_runs_out(core):
    stack, supervisor = engaged(core)
    goal, start = move(stack, supervisor, 0.8, 2), stack.log[-1].q_ref
    stack.run(0.5)
    for seconds in (0.06, 0.2, 0.06, 0.2):
        stack.frozen = not stack.frozen
        assert {cycle.status for cycle in stack.run(seconds)} == {wire.Status.FOLLOWING}

    stack.frozen = True
    stopping = stack.run(2)
    along = signal([x for x in stopping if x.status != wire.Status.HOLDING], "q_ref") - start
    assert np.ptp(along, axis=1).max() < 1e-6 and 0.3 < along[-1, 0] < 0.7
    assert np.abs(np.diff(signal(stopping, "v_ref"), axis=0)).max() < 0.02
    assert stopping[-1].status == wire.Status.HOLDING and travel(stack.run(3)) < 0.01

    stack.frozen = False
    assert travel(stack.run(1)) < 0.01 and supervisor.mode is Mode.TRACKING
    assert goal.outcome is Outcome.INTERRUPTED and "ran out of reference" in goal.reason


def test_a_fault_stops_the_arm_softly_and_a_reset_holds_it_where_it_is(core):
    stack, supervisor = engaged(core)
    move(stack, supervisor, 0.8, 2)
    stack.run(1)
    supervisor.latch("a test")
    assert travel(stack.run(2)) < 0.3 and np.abs(stack.plant.v).max() < 0.02
    assert not stack.log[-1].outcome.disturbance.any()
    supervisor.reset()
    assert travel(stack.run(2)) < 0.02 and supervisor.mode is Mode.TRACKING


def test_an_aborted_goal_stops_pushing_on_what_is_in_the_way(core):
    stack, supervisor = engaged(core)
    goal = move(stack, supervisor, 0.8, 2, [JointTolerance("shoulder_pan_joint", 0.05)])
    stack.drive = lambda torque: torque * (np.arange(6) > 0)
    stack.run(3, until=lambda: goal.outcome)
    last = stack.run(1)[-1]
    assert goal.outcome is Outcome.LEFT_PATH and abs(last.q - last.q_ref)[0] < 0.01


def test_new_gains_and_a_back_off_reach_the_plugin(core):
    stack, supervisor = engaged(core)
    supervisor.retune(
        supervisor.settings.gains.updated({"k0": 0.5, "k1": 0.5, "a": 1e-3, "b": 1e-3})
    )
    stack.run(0.1)
    assert np.abs(signal(stack.run(0.3), "correction")).max() <= 1

    stack, supervisor = engaged(core)
    hot = {"slope": 100.0, "horizon": 0.005, "filter_bandwidth": 150.0, "inertia_share": 1.0}
    supervisor.retune(supervisor.settings.gains.updated(hot))
    move(stack, supervisor, 0.8, 3)
    stack.run(3)
    assert supervisor.controller.backoff > 1 and "rang" in supervisor.controller.guard.problem


def changed(index, value):
    def change(plan):
        plan[index] = value
        return plan

    return change


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (changed(0, 1), "another version"),
        (changed(1, 12345), "other joints"),
        (changed(40, np.nan), "malformed"),
        (changed(-1, -5), "malformed"),
        (lambda plan: plan[:-1], "malformed"),
        (lambda plan: plan[:0], "malformed"),
        (changed(18, 0.001), "another period"),
        (changed(55, 1e4), "higher effort limits"),
        (changed(6, 0), "too late"),
    ],
)
def test_a_bad_plan_is_refused_with_the_reason_and_the_arm_stays(core, spoil, reason):
    stack, supervisor = engaged(core)
    plan = stack.relay.plan
    stack.relay.plan = lambda: None if (found := plan()) is None else spoil(found)
    assert travel(stack.run(0.3)) < 0.01
    stack.core.cycle(stack.plant.t, *stack.plant.measure())
    assert reason in stack.report().refusal
    assert travel(stack.run(1)) < 0.01
    assert reason in (stack.relay.problem if reason == "too late" else supervisor.fault)


def test_no_damage_to_a_plan_gives_a_torque_beyond_the_limits(core, random):
    stack, _ = engaged(core)
    plan = stack.relay.plan()
    for k in range(2000):
        spoilt = plan.copy()
        spoilt[3:5] = plan[3] + k, k % 2
        spoilt[random.integers(len(plan), size=3)] = random.choice([0, -1, 1e-300, 1e29, -1e29], 3)
        core.receive(spoilt)
        torque = core.cycle(stack.plant.t, *stack.plant.measure())
        assert np.all(np.abs(torque) <= stack.plant.arm.effort_limit)


def test_what_only_the_topic_route_can_run_is_refused(two_link):
    with pytest.raises(InputError, match=r"gains\.switching: must be implicit"):
        Relay(
            Supervisor(ControllerSettings(two_link.settings).updated({"gains.switching": "sign"}))
        )


def commissioned(core, drive=lambda torque: torque, pause_in=None):
    arm = small()
    job = Commissioning(arm.arm, arm.truth.period, wait=True)
    stack = Stack(core, arm.plant(), job.cautious.settings, job.cautious.arm)
    stack.drive = drive
    stack.connect(job.pilot)
    if pause_in:
        stack.run(until=lambda: job.done or job.stage == pause_in)
        for seconds in (1.0, 0.18):
            stack.run(seconds)
            stack.frozen = not stack.frozen
    stack.run(until=lambda: job.done)
    assert travel(stack.log) < 0.5
    return job, stack


@pytest.mark.slow
def test_commissioning_works_through_the_plugin_and_bears_a_pause(core):
    job, _ = commissioned(core, pause_in=SWEEP)
    assert job.result.trials[-1].error < job.result.trials[0].error / 4
    for name, true in {"armature": [0.9, 0.25], "joint_stiffness": [5000, 2500]}.items():
        assert_allclose(job.result.findings.estimates[name].value, true, rtol=0.1)


def test_commissioning_names_a_flipped_motor_and_stops_it(core):
    job, stack = commissioned(core, lambda torque: torque * [1, -1])
    assert "the sign of elbow" in job.failure and travel(stack.run(1)) < 0.1
