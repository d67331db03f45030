"""The cost of Controller.update beside the three Pinocchio calls that the law needs."""

import time
from itertools import pairwise

import numpy as np
import pinocchio as pin

from hgsmc_ros import Arm, Controller
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.tables import format_table
from support.arms import chain_urdf, urdf_of

STEPS, REPEATS = 1000, 25


def inputs(experiment: Experiment, push: float) -> list[tuple]:
    """The arguments of a closed loop. A `push` of more than k0 keeps the gain binding."""
    arm = Arm(experiment.controller.arm)
    changes = {"initial_position": arm.middle, "initial_velocity": 0.3 * np.pi}
    if push:
        changes |= {"disturbance.sine.amplitude": push * arm.effort_limit}
        changes |= {"disturbance.sine.omega": 15.0}
    plant, controller = Plant(experiment.plant.updated(changes)), Controller(arm)
    reference, calls = experiment.controller.reference.build(0, plant.q, plant.v, plant.v), []
    for _ in range(STEPS):
        call = (plant.t, *plant.measure(), *reference(plant.t))
        plant.command(controller.update(*call))
        plant.step()
        calls.append((call, bool(np.any(np.abs(controller.correction) > controller.gain - 1e-9))))
    return calls


def cost(settings: ArmSettings, calls: list[tuple], *, binding: bool) -> tuple[float, float]:
    """Mean µs of our update and of Pinocchio's calls, over the samples of one regime.

    The two alternate, and each sample counts with its quickest repeat, less the clock's own cost.
    """
    arm, clock = Arm(settings), time.perf_counter
    model, data = arm.model, arm.model.createData()
    times = np.full((3, STEPS), np.inf)
    for _ in range(REPEATS):
        update, marks = Controller(arm).update, [[clock()], [], []]
        for call, _ in calls:
            update(*call)
            marks[0].append(clock())
        marks[1].append(clock())
        for (_, q, v, *_), _ in calls:
            pin.crba(model, data, q)
            pin.computeCoriolisMatrix(model, data, q, v)
            pin.computeGeneralizedGravity(model, data, q)
            marks[1].append(clock())
        marks[2].append(clock())
        for (_, _q, _v, *_), _ in calls:
            marks[2].append(clock())
        times = np.minimum(times, [[b - a for a, b in pairwise(row)] for row in marks])
    ours, theirs, empty = 1e6 * times[:, [bound == binding for _, bound in calls]].mean(axis=1)
    return ours - empty, theirs - empty


def main() -> None:
    """Print the table."""
    panda = {"urdf": urdf_of("panda")}
    arms = {"Panda (7), torque_sensing": panda | {"drives": "torque_sensing"}, "Panda (7)": panda}
    arms["Kinova (6)"] = {"urdf": urdf_of("kinova")}
    for n in (2, 7, 14, 20):
        arms[f"chain of {n}"] = {"urdf": "", "robot_description": chain_urdf(["revolute"] * n)}
    rows = [["", "Pinocchio, µs", "sliding, µs", "ratio", "reaching, µs", "ratio"]]
    for name, model in arms.items():
        experiment = Experiment.load(overrides=model)
        settings = experiment.controller.arm
        sliding, base = cost(settings, inputs(experiment, 0.0), binding=False)
        reaching, again = cost(settings, inputs(experiment, 0.35), binding=True)
        figures = (base, sliding, sliding / base, reaching, reaching / again)
        rows.append([name, *(f"{x:.1f}" for x in figures)])
    print(format_table(rows))


if __name__ == "__main__":
    main()
