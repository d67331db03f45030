"""What happens when the controller has been told the wrong thing, and how the arm is stopped."""

from itertools import permutations

import numpy as np
import pytest

from hgsmc_ros import Arm
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.control.oscillation import Buzz, Swings
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.drives import KINDS
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.supervision.safe_command import SafeCommand
from support.arms import TWO_LINK, urdf_of
from support.drives import SECOND_ARMS, drawn, on_drives, second_simulator, variation

T = np.arange(200) / 1000


def buzzes(signal):
    buzz = Buzz(np.array([100.0]))
    return [buzz(signal(T + 0.2 * k)[:, None], 0.001) for k in range(4)][-1]


def test_a_lasting_tone_is_a_buzz_but_noise_and_ringing_down_are_not(random):
    assert buzzes(lambda t: 4 * np.sin(250 * t)).omega == pytest.approx(250, rel=0.05)
    assert not buzzes(lambda t: 0.3 * np.sin(250 * t))
    assert not buzzes(lambda t: 90 * np.sin(250 * t) * np.exp(-3 * t))
    assert not buzzes(lambda t: random.normal(0, 3, len(t)))


def test_a_lasting_swing_counts_unless_the_reference_explains_it():
    def swings(error, v_ref=lambda t: 0.0):
        find, times = Swings(1), np.arange(0, 6, 0.02)
        found = (find(t, np.array([error(t)]), np.array([v_ref(t)])) for t in times)
        return next(filter(None, found), None)

    assert swings(lambda t: 0.1 + 0.02 * np.sin(9 * t)).omega == pytest.approx(9, rel=0.1)
    assert swings(lambda t: 0.02 * np.sin(20 * t), lambda t: np.cos(3 * t))
    assert not swings(lambda t: 0.02 * np.sin(9 * t), lambda t: np.cos(9 * t))
    assert not swings(lambda t: 0.3 * np.sin(9 * t) * np.exp(-1.5 * t))
    assert not swings(lambda t: 0.004 * np.sin(9 * t))


def ends_well(run):
    """Quiet at the end, with a likely cause if it had to act, and no advice to raise a gain."""
    late = run.window(-1)
    assert variation(late.command, run.arm, run.period) < 1.5
    assert all("most likely" in note and "drives" in note for note in run.notes)
    if run.notes:
        assert "aise gains" not in " ".join(summarize(run).findings)
    return " ".join(run.notes)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_rigid_gains_on_real_drives_end_quiet_or_latched(kind):
    real = on_drives(kind)
    told_rigid = Experiment(real.with_drives("rigid").controller, real.plant)
    assert "set drives" in ends_well(simulate(told_rigid.changed(plant={"duration": 6})))


@pytest.mark.parametrize(("told", "real"), list(permutations(KINDS, 2)))
@pytest.mark.sweep
def test_so_do_the_gains_of_another_kind(told, real):
    experiment = Experiment.load(urdf=TWO_LINK, overrides={"drives": told, "period": 0.002})
    ends_well(simulate(experiment.changed(plant={"drives": real, "duration": 6})))


@pytest.mark.slow
def test_gains_for_heavy_rotors_on_light_ones_are_stopped_with_the_cause():
    light = on_drives("quasi_direct")
    run = simulate(Experiment(light.with_drives("geared").controller, light.plant))
    assert "less inertia" in ends_well(run)


def test_undeclared_delay_is_backed_off_from():
    run = simulate(
        on_drives("geared", told=True).changed(plant={"link.delay": 0.012, "duration": 6})
    )
    assert "backed off" in (note := ends_well(run)) and "delay" in note


def test_undeclared_rotors_are_called_a_runaway_or_a_sway():
    run = simulate(Experiment.load(urdf=urdf_of("ur10")).changed({"armature": 0}))
    assert "lacks the rotors' inertia" in ends_well(run)
    assert all(m.bound.value is None for m in summarize(run).reaching.milestones)


def test_an_oscillation_that_softer_gains_do_not_stop_is_latched():
    shaken = {"disturbance.sine.amplitude": [8, 3], "disturbance.sine.omega": 14, "duration": 10}
    experiment = Experiment.load(
        urdf=TWO_LINK, overrides={"drives": "torque_sensing", "period": 0.002}
    )
    run = simulate(experiment.changed({"reference.amplitude": 0, "safety.max_error": 9}, shaken))
    assert "softer gains did not stop an oscillation" in run.notes[0]


def stop(arm, loop, measure, advance, seconds=2):
    """The speeds and the torques, as shares of the limit, in the second half of a stop."""
    safe, log = SafeCommand(arm, loop), []
    for k in range(round(seconds / loop.period)):
        safe.see(k * loop.period, *measure())
        torque = safe.torque(damped=True)
        log.append((advance(torque), torque / arm.effort_limit))
    speeds, shares = np.swapaxes(log[len(log) // 2 :], 0, 1)
    return np.abs(speeds[len(speeds) // 2 :]).max(), np.ptp(shares, axis=0).max()


def things_to_be_told(rotor):
    return [{}, {"armature": rotor}, {"armature": np.multiply(10, rotor)}, {"drives": "geared"}]


@pytest.mark.parametrize("name", SECOND_ARMS)
@pytest.mark.parametrize("told", range(4))
@pytest.mark.sweep
def test_the_safe_command_stops_the_second_simulators_arms_whatever_it_was_told(name, told):
    simulator = second_simulator()
    robot = simulator.Robot(drives := simulator.ARMS[name])
    robot.v[:] = robot.w[:] = 0.5
    arm = Arm.from_urdf(robot.urdf, robot.names, **things_to_be_told(drives.rotor)[told])
    loop = LoopSettings(drives.period, drives.delay * drives.period)
    seconds = 3 if told == 2 else 2  # Told ten times its rotor, an arm takes 1.3 s to rest.
    speed, swing = stop(arm, loop, robot.measure, lambda u: robot.advance(u) or robot.v, seconds)
    assert speed < 0.02 and swing < 0.1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_and_random_arms_of_each_kind(kind, seed):
    still = {"initial_velocity": 0.5, "disturbance.sine.amplitude": 0}
    experiment = drawn(on_drives(kind), seed).changed(plant=still)
    plant = Plant(experiment.plant)
    told = things_to_be_told(plant.arm.armature)[seed]
    arm = Arm.from_urdf(plant.arm.source, plant.arm.joints, **told)

    def advance(torque):
        plant.command(torque)
        plant.step()
        return plant.v

    speed, swing = stop(arm, experiment.controller.loop, plant.measure, advance)
    assert speed < 0.05 and swing < 0.1
