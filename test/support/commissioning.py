"""Arms to commission on our own plant, and the loops that drive and score them."""

import math
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from hgsmc_ros import Arm, Commissioning, Controller
from hgsmc_ros.arrays import rms
from hgsmc_ros.configuration.plant import PlantSettings
from hgsmc_ros.sim.plant import Plant
from support.arms import TWO_LINK, urdf_of
from support.drives import variation

_SIX = [f"joint{i + 1}" for i in range(6)]
_UR = np.array([0.3, -1.0, 1.2, -0.5, 0.4, 0.2])
MACHINES = [
    ("ur5", "geared", (), _UR, 0.002),
    ("panda", "torque_sensing", (), np.array([0, -0.4, 0, -2.0, 0, 1.7, 0.6]), 0.001),
    ("z1", "quasi_direct", _SIX, np.array([0, 1.4, -1.3, 0, 0, 0]), 0.002),
    ("ur10", "geared", (), _UR, 0.002),
    ("xarm7", "geared", (), np.array([0, -0.3, 0, 1.3, 0, 1.2, 0]), 0.004),
    ("ur3", "torque_sensing", (), _UR, 0.002),
]


class Machine(NamedTuple):
    """What a user knows of an arm, and the truth."""

    arm: Arm
    truth: PlantSettings
    slope_limit: float = math.inf
    link_seed: int | None = None
    """Seeds errors in the URDF's links."""

    def plant(self, **changes):
        plant = Plant(self.truth.updated({n.replace("__", "."): x for n, x in changes.items()}))
        if self.link_seed is not None:
            random, bodies = np.random.default_rng(self.link_seed), plant.true_arm.model.inertias
            for i in range(1, plant.arm.n):
                mass, inertia = 1 + random.uniform(-1, 1, 2) * [0.05, 0.15]
                lever = bodies[i].lever + random.uniform(-0.01, 0.01, 3)
                bodies[i] = pin.Inertia(mass * bodies[i].mass, lever, inertia * bodies[i].inertia)
        return plant

    def job(self, **options):
        floats = self.truth.hardware_compensates_gravity
        options = {"wait": True, "hardware_compensates_gravity": floats} | options
        return Commissioning(self.arm, self.truth.period, self.slope_limit, **options)


def machine(name, kind, joints, pose, period, **truth):
    """An arm with the usual values of its kind, except for `truth`."""
    arm = Arm.from_urdf(urdf_of(name), joints, drives=kind)
    usual = {"period": period, "initial_position": pose, "link.delay": 2 * period}
    return Machine(arm, PlantSettings(arm.settings).updated(usual | truth))


TRUTH = {
    "armature": [0.9, 0.25],
    "coulomb_friction": [3.0, 1.1],
    "viscous_friction": [2.5, 3.0],
    "joint_stiffness": [5000, 2500],
    "torque_lag": 0.001,
    "velocity_lag": 0.003,
    "velocity_noise": 0.003,
}


def small(drives="geared", **truth):
    """The two-link arm on other drives than the usual ones, tilted so that a payload weighs."""
    arm = Arm.from_urdf(TWO_LINK, drives=drives, effort_limit=[70, 35], mount_rpy=[0, 0.4, 0])
    usual = {"period": 0.004, "link.delay": 0.008, "initial_position": [0.4, 0.8]}
    usual |= {"disturbance.payload.mass": 1.0, "disturbance.payload.com": [0.3, 0, 0]}
    values = TRUTH | {"backlash": 0.0} if arm.drives else {"armature": [0.1, 0.05]}
    return Machine(arm, PlantSettings(arm.settings).updated(usual | values | truth))


def random_machine(seed):
    """One of the `MACHINES` in another pose, with drives, timing, links and payload of its own."""
    random, (name, kind, joints, pose, period) = np.random.default_rng(seed), MACHINES[seed % 6]
    arm = Arm.from_urdf(urdf_of(name), joints, drives=kind)
    usual = {
        "armature": arm.armature,
        "coulomb_friction": arm.friction.coulomb,
        "viscous_friction": arm.friction.viscous,
        "joint_stiffness": arm.drives.joint_stiffness,
        "joint_damping": arm.drives.joint_damping,
    }
    truth = {key: x * 2 ** random.uniform(-1, 1, arm.n) for key, x in usual.items()}
    for key in ("torque_lag", "velocity_lag", "velocity_noise", "encoder_step"):
        truth[key] = getattr(arm.drives, key)[0] * 2 ** random.uniform(-1, 1)
    truth |= {
        "encoder_side": str(random.choice(arm.drives.encoder_sides)),
        "link.delay": period * random.uniform(1, 3),
        "link.jitter": period * random.uniform(0, 1),
        "disturbance.payload.mass": arm.moving_mass * random.uniform(0, 0.08),
        "disturbance.payload.com": random.uniform(-0.05, 0.05, 3) + np.array([0, 0, 0.05]),
        "seed": seed,
    }
    found = machine(name, kind, joints, pose + random.uniform(-0.3, 0.3, arm.n), period, **truth)
    return found._replace(slope_limit=1000 if name == "panda" else math.inf, link_seed=seed)


def fly(job, plant, sensor=lambda q, v: (q, v), drive=lambda torque: torque, until=None):
    """Run a job until it is done, or `until`. Returns how far each link went, and how fast."""
    start, furthest, fastest = plant.settings.initial_position, 0.0, 0.0
    while not (until() if until else job.done):
        torque = job.update(plant.t, *sensor(*plant.measure()))
        assert np.all(np.abs(torque) <= plant.arm.effort_limit) and plant.t < 300
        plant.command(drive(torque))
        plant.step()
        furthest, fastest = (
            np.maximum(furthest, abs(plant.q - start)),
            np.maximum(fastest, abs(plant.v)),
        )
    return furthest, fastest


def swing(pose, t):
    """Rest for 1 s, swing each joint by 0.4 rad and back twice in 4 s, and rest."""
    size, angle = 0.4 * (-1.0) ** np.arange(len(pose)), np.pi * np.clip(t - 1, 0, 4) / 2
    sin, cos = np.sin(angle), np.cos(angle)
    bend = np.pi**2 * (3 * (sin * cos) ** 2 - sin**4)
    return pose + size * sin**4, 2 * np.pi * size * sin**3 * cos, size * bend


def score(update, plant):
    """RMS error at the encoder and torque variation during `swing`; infinite if it runs away."""
    pose, errors, torques = plant.encoder, [], []
    while plant.t < 5:
        (q, v), reference = plant.measure(), swing(pose, plant.t)
        plant.command(torque := update(plant.t, q, v, *reference))
        if plant.t >= 1:
            errors.append(q - reference[0])
            torques.append(torque)
        if np.abs(q - reference[0]).max() > 0.5:
            return math.inf, math.inf
        plant.step()
    return rms(np.array(errors)), variation(torques, plant.arm, plant.settings.period)


def stays_stable(controller, machine, gain=1.0, later=0.0):
    """Whether a kick dies away with no Coulomb friction, backlash or noise to hide a ringing."""
    quiet = dict.fromkeys(
        ("coulomb_friction", "backlash", "torque_ripple", "velocity_noise", "encoder_step"), 0.0
    )
    plant = machine.plant(link__delay=machine.truth.link.delay + later, **quiet)
    model = Arm(controller.arm.settings.updated({"coulomb_friction": 0.0}))
    controller = Controller.from_settings(model, controller.loop, controller.gains)
    pose, rest, speeds = plant.encoder, np.zeros(plant.arm.n), []
    held = controller.arm.gravity(pose)
    while plant.t < 4:
        plant.injected = 0.02 * plant.arm.effort_limit * (0.5 < plant.t < 0.51)
        torque = controller.update(plant.t, *plant.measure(), pose, rest, rest)
        plant.command(held + gain * (torque - held))
        plant.step()
        speeds.append(np.abs(plant.v).max())
    early, late = (part.max() for part in np.array_split(np.array(speeds), 4)[::3])
    return controller.backoff == 1 and late < early / 4
