"""Hand guiding, a change of payload, and the stop on contact, on both routes."""

import numpy as np
import pytest

from hgsmc_ros import Controller, Gains, InputError
from hgsmc_ros.model.settings import Payload
from hgsmc_ros.motion.goal import Outcome
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.supervision.supervisor import Mode
from support.arms import FIVE_ARMS, urdf_of
from support.core import Core
from support.drives import SECOND_ARMS, drawn, on_drives, second_simulator, variation
from support.handling import KINDS, Handled, HandledElsewhere

WATCHFUL = {"safety.stop_on_contact": True}


def check_guiding(arm):
    arm.supervisor.guide(True)
    assert arm.run(1).travel < 0.03 and arm.supervisor.mode is Mode.GUIDING
    arm.hand(range(4), speed=0.3, way=0.4)
    led = arm.run(2.2)
    assert led.q[-1, :4] - led.q[0, :4] == pytest.approx(0.4, abs=0.06)
    assert np.abs(led.outside / arm.limit).max() < 0.2
    assert variation(led.torque[-200:], arm.arm, arm.period) < 1
    arm.let_go()
    assert arm.run(1.5).travel < 0.05 and arm.run(0.5).travel < 0.005
    arm.supervisor.guide(False)
    assert arm.run(1).travel < 0.01 and arm.supervisor.mode is Mode.TRACKING


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_hand_leads_it_and_it_stays_where_it_is_left(route, kind):
    check_guiding(Handled(kind, route()))


@pytest.mark.slow
def test_so_too_where_the_hardware_adds_gravity_and_without_any_friction():
    check_guiding(Handled("torque_sensing", truth={"hardware_compensates_gravity": True}))
    check_guiding(Handled("rigid", truth={"armature": 0.1}, armature=0.1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_hand_cannot_lead_it_past_a_limit(route, kind):
    arm = Handled(kind, route())
    arm.supervisor.arm.upper[1] = limit = arm.plant.q[1] + 0.6
    arm.supervisor.guide(True)
    arm.hand([1], speed=0.6, way=2, strength=0.17)
    q = arm.run(3).q[:, 1]
    assert limit - 0.2 < q.max() < limit and np.ptp(q[-200:]) < 0.01
    assert arm.supervisor.floating.caught == [arm.arm.joints[1]]
    arm.hand([1], speed=0.4, way=-0.5)
    assert arm.run(2).q[-1, 1] < q[-1] - 0.4 and not arm.supervisor.floating.caught


@pytest.mark.slow
def test_a_load_that_would_drop_it_is_caught_and_floats_once_it_is_declared(route):
    arm = Handled("torque_sensing", route())
    arm.supervisor.guide(True)
    arm.run(0.3)
    heavy, bodies = arm.arm.with_payload(Payload(3.5)), arm.plant.true_arm.model.inertias
    bodies[arm.arm.n] = heavy.model.inertias[arm.arm.n]
    fall = arm.run(2.5)
    assert np.abs(fall.v).max() < 1.5 and arm.run(0.5).travel < 0.01
    assert arm.supervisor.floating.caught
    arm.supervisor.remodel(arm.supervisor.arm.with_payload(Payload(3.5)))
    change = np.diff([fall.torque[-1], *arm.run(2).torque], axis=0)
    assert np.abs(change / arm.limit).max() < 0.05 and not arm.supervisor.floating.caught


def test_guiding_ends_goals_refuses_new_ones_and_does_not_outlast_a_gap():
    arm = Handled("geared")
    goal, supervisor = arm.move(0.8, 2), arm.supervisor
    arm.run(1)
    supervisor.guide(True)
    assert goal.outcome is Outcome.INTERRUPTED and arm.run(1).travel < 0.1
    with pytest.raises(InputError, match="hand guiding"):
        supervisor.check_tracking()
    supervisor.lose_track("joint states went stale")
    arm.run(0.1)
    assert supervisor.mode is Mode.TRACKING
    supervisor.latch("a fault")
    with pytest.raises(InputError, match="a fault"):
        supervisor.guide(True)


@pytest.mark.slow
def test_the_plugin_holds_firmly_when_the_node_dies_while_it_floats():
    arm = Handled("torque_sensing", core := Core())
    arm.supervisor.guide(True)
    arm.run(0.5)
    arm.freeze_node()
    assert arm.run(1).travel < 0.01
    arm.outside = lambda q, v: np.eye(7)[1] * 0.1 * arm.limit
    assert arm.run(2).travel < 0.1
    core.close()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_payload_declared_in_mid_move_lowers_the_error_without_a_jump(route, kind):
    mass, found = 1.0 if kind == "quasi_direct" else 3.0, []
    for declared in (False, True):
        arm = Handled(kind, route(), {"disturbance.payload.mass": mass})
        arm.move(0.6, 2.5)
        arm.run(0.8)
        if declared:
            arm.supervisor.remodel(arm.supervisor.arm.with_payload(Payload(mass)))
        found.append(arm.error_over(2))
    (before, usual_step), (after, step) = found
    assert after < 0.8 * before and step < usual_step + 0.005


@pytest.mark.parametrize("gains", [{}, {"observer_bandwidth": 0}, {"switching": "sign"}])
def test_a_payload_that_is_not_there_yet_fades_in(ur5, gains):
    controller, q, rest = Controller(ur5, gains=Gains(**gains)), np.zeros(6), np.zeros(6)
    before = controller.update(0.0, q, rest, q, rest, rest)
    controller.set_payload(2.0, com=[0, 0.05, 0])
    after = controller.update(0.001, q, rest, q, rest, rest)
    weight = ur5.with_payload(Payload(2.0, [0, 0.05, 0])).gravity(q) - ur5.gravity(q)
    assert after - before == pytest.approx(weight * 0.001 / 0.25, abs=1e-6)
    assert controller.arm is not ur5 and ur5.settings.payload.mass == 0
    with pytest.raises(InputError, match="no link 'hand'"):
        controller.set_payload(1.0, link="hand")


@pytest.mark.slow
def test_the_safe_command_does_not_bear_a_declared_payload_twice():
    arm = Handled("torque_sensing", truth={"disturbance.payload.mass": 2.0})
    arm.run(1)
    before = arm.supervisor.safe.torque(damped=False)
    arm.supervisor.remodel(arm.supervisor.arm.with_payload(Payload(2.0)))
    assert arm.supervisor.safe.torque(damped=False) == pytest.approx(before, abs=1)


def check_collision(arm, joint):
    seconds, goal, after = arm.collide(joint)
    assert seconds < 0.1 and arm.arm.joints[joint] in goal.reason
    assert arm.supervisor.mode is Mode.YIELDING and after.travel < 0.1
    assert abs(after.outside[-1, joint]) < 0.05 * arm.limit[joint]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_collision_stops_it_within_a_tenth_of_a_second_and_it_yields(route, kind):
    check_collision(arm := Handled(kind, route(), **WATCHFUL), 1)
    arm.hand([0], speed=0.3, way=-0.3)
    assert arm.run(1.5).travel > 0.25
    arm.let_go()
    for request in (arm.supervisor.check_tracking, lambda: arm.supervisor.guide(False)):
        with pytest.raises(InputError, match="latched: contact"):
            request()
    assert "contact" in arm.supervisor.reset()
    assert arm.run(1).travel < 0.02 and arm.supervisor.mode is Mode.TRACKING


@pytest.mark.slow
def test_a_slow_squeeze_is_a_contact_too_and_none_is_unless_asked_for():
    arm = Handled("geared", **WATCHFUL)
    assert arm.collide(0, speed=0.05)[0] < 1.5 and arm.supervisor.contact
    arm = Handled("geared")
    assert not arm.collide(0)[1].reason.startswith("contact") and not arm.supervisor.contact


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_the_standard_motion_is_no_contact(kind, seed):
    experiment = on_drives(kind) if seed is None else drawn(on_drives(kind), seed)
    run = simulate(experiment.changed(WATCHFUL))
    assert not run.faults and np.isfinite(run.q_ref).all()


@pytest.mark.parametrize("name", FIVE_ARMS)
@pytest.mark.sweep
def test_nor_is_it_on_rigid_joints(name):
    assert not simulate(Experiment.load(urdf=urdf_of(name), overrides=WATCHFUL)).faults


def test_a_simulation_reports_a_contact():
    push = {"disturbance.step.torque": [0, 8], "disturbance.step.start": 1, "duration": 1.5}
    run = simulate(Experiment.load(urdf=urdf_of("two_link"), overrides=WATCHFUL | push))
    assert "t = 1.0" in run.faults[0] and "contact on elbow" in run.faults[0]


@pytest.mark.parametrize("name", SECOND_ARMS)
@pytest.mark.slow
def test_all_three_on_a_second_simulator(name):
    check_guiding(HandledElsewhere(name))

    arm, simulator = HandledElsewhere(name, **WATCHFUL), second_simulator()
    with arm.supervisor.directing() as director:
        director.play(lambda t: simulator.reference(simulator.ARMS[name], t - 1.2))
    arm.run(5.5)
    assert not arm.supervisor.contact
    check_collision(arm, 1)

    errors = []
    for declared in (False, True):
        arm = HandledElsewhere(name, truth={"payload": 0.2})
        arm.move(0.6, 2.5)
        arm.run(0.8)
        if declared:
            arm.supervisor.remodel(arm.arm.with_payload(Payload(arm.payload, (0, 0, 0.05))))
        errors.append(arm.error_over(2)[0])
    assert errors[1] < errors[0]
