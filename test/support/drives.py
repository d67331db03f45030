"""Arms with real drives: on our own plant, and on a second simulator that shares no code with it.

The second one is a single Python file that is not part of this repository. HGSMC_SECOND_SIMULATOR
names it.
"""

import os
import runpy
import tempfile
import time
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from hgsmc_ros import Arm, Commissioning, Controller
from hgsmc_ros.sim.experiment import Experiment
from support import ROOT
from support.arms import urdf_of

_BESIDE_CHECKOUT = ROOT.parent / "shared" / "real_drives.py"
SECOND_ARMS = ("geared, motor encoder", "geared, link encoder", "torque sensing", "quasi-direct")
KIND_ARMS = {
    "geared": ("ur5", {"period": 0.002, "delay": 0.004}),
    "torque_sensing": ("panda", {"period": 0.001, "delay": 0.002, "torque_slope_limit": 1000}),
    "quasi_direct": (
        "z1",
        {"period": 0.002, "delay": 0.004, "joints": [f"joint{i + 1}" for i in range(6)]},
    ),
}


def on_drives(kind, *, told=False):
    """The standard scenario on an arm that has this kind of drives.

    The controller knows the kind alone, or is `told` that the kind's values are the true ones.
    """
    name, values = KIND_ARMS[kind]
    values = values | {"drives": kind}
    if told:
        arm = Arm.from_urdf(urdf_of(name), values.get("joints"), drives=kind)
        values |= {"armature": arm.armature, "viscous_friction": arm.friction.viscous}
        values |= {"joint_stiffness": arm.drives.joint_stiffness}
        values |= {"encoder_side": arm.drives.encoder_sides[0]}
    return Experiment.load(urdf=urdf_of(name), overrides=values)


def drawn(experiment, seed):
    """Another arm of the kind: each rotor, spring and friction up to twice or half the usual."""
    random, arm = np.random.default_rng(seed), Arm(experiment.plant.arm)
    usual = {
        "armature": arm.armature,
        "joint_stiffness": arm.drives.joint_stiffness,
        "coulomb_friction": arm.friction.coulomb,
        "viscous_friction": arm.friction.viscous,
    }
    plant = {name: x * 2 ** random.uniform(-1, 1, arm.n) for name, x in usual.items()}
    sides = arm.drives.encoder_sides
    return experiment.changed(
        plant=plant | {"encoder_side": sides[seed % len(sides)], "seed": seed}
    )


def variation(torques, arm, period):
    """Σ|Δτ| / L a second, averaged over the joints."""
    return np.abs(np.diff(np.divide(torques, arm.effort_limit), axis=0)).mean() / period


@cache
def second_simulator():
    """Its names. Skips the test if it is not there."""
    path = Path(os.getenv("HGSMC_SECOND_SIMULATOR", _BESIDE_CHECKOUT))
    if not path.is_file():
        pytest.skip("needs the file that HGSMC_SECOND_SIMULATOR names")
    urdf_of("ur5")
    return SimpleNamespace(**runpy.run_path(str(path)))


def second_score(name, law="kind", rotor=1.0, friction=1.0):
    """RMS error, and torque variation moving and at rest, on one of the second simulator's arms.

    `law` is its own tuned "pid"; or ours with the "kind" alone, or "told" its values times factors.
    """
    simulator = second_simulator()
    robot = simulator.Robot(drives := simulator.ARMS[name])
    if law == "pid":
        return simulator.run(robot, simulator.pid(robot))
    told = {
        "armature": np.multiply(drives.rotor, rotor),
        "coulomb_friction": np.multiply(drives.coulomb, friction),
        "viscous_friction": np.multiply(drives.viscous, friction),
        "torque_lag": drives.lag,
    }
    arm = Arm.from_urdf(
        robot.urdf, robot.names, drives=drives.kind, **told if law == "told" else {}
    )
    delay = drives.delay * drives.period
    controller = Controller(arm, drives.period, delay, torque_slope_limit=drives.slope_limit)
    return simulator.run(robot, controller.update)


def commission_second(name):
    """Commission one of the second simulator's arms, and score the file that is saved."""
    simulator = second_simulator()
    robot = simulator.Robot(drives := simulator.ARMS[name])
    arm = Arm.from_urdf(robot.urdf, robot.names, drives=drives.kind)
    job = Commissioning(arm, drives.period, drives.slope_limit, wait=True)
    found = SimpleNamespace(seconds=0.0, furthest=0.0, simulating=0.0)
    while not job.done:
        torque = job.update(found.seconds, *robot.measure())
        found.simulating -= time.process_time()
        robot.advance(torque)
        found.seconds += drives.period
        found.furthest = max(found.furthest, np.abs(robot.q - drives.pose).max())
        found.simulating += time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        job.save(path := Path(folder, "arm.yaml"))
        found.score = simulator.run(simulator.Robot(drives), Controller.from_file(path).update)
    return found
