"""The closed loop without ROS."""

from collections.abc import Callable

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.health import oscillation_warning
from hgsmc_ros.supervision.supervisor import Supervisor

_ALWAYS = ("q", "v", "effort", "disturbance", "command", "link")
_WHILE_TRACKING = ("q_ref", "sliding", "estimate")


def count_states(plant: Plant) -> int:
    """How many states a run has, the one at t = 0 and the last included."""
    plant.settings.check_ends()
    return int(np.ceil(plant.settings.duration / plant.settings.period - 1e-6)) + 1


def simulate(
    experiment: Experiment,
    name: str = "simulation",
    progress: Callable[[float], object] = lambda t: None,
) -> Run:
    """Run an experiment as the nodes would in lockstep. `progress` is told the time."""
    plant, supervisor = Plant(experiment.plant), Supervisor(experiment.controller)
    controller, rows = supervisor.controller, count_states(plant)
    times = np.zeros(rows)
    log: dict[str, Array] = {
        signal: np.full((rows, plant.arm.n), np.nan) for signal in _ALWAYS + _WHILE_TRACKING
    }
    notes: list[str] = []
    supervisor.activate()
    for k in range(rows):
        times[k] = t = plant.t
        q, v = plant.measure()
        torque = supervisor.answer(t, q, v)
        assert torque is not None
        sample = [q, v, plant.effort, plant.disturbance(), torque, plant.q]
        if supervisor.step:
            sample += [supervisor.step.reference[0], controller.sliding, controller.disturbance]
        elif not notes and (cause := supervisor.fault or supervisor.contact):
            notes.append(f"The controller latched at t = {t:.3f} s: {cause}.")
        for signal, values in zip(log.values(), sample, strict=False):
            signal[k] = values
        plant.command(torque)
        plant.step()
        if k % 100 == 0:
            progress(t)
    faults = notes.copy()
    notes += experiment.cautions()
    if controller.backoff > 1 and not supervisor.fault:
        notes.append(f"The controller backed off: {oscillation_warning(controller)}.")
    if plant.arm.drives is None:
        del log["link"]
    return Run(
        name,
        plant.arm.joints,
        times,
        gain=controller.law.gain(log["sliding"]),
        arm=supervisor.arm,
        settings=supervisor.settings,
        notes=notes,
        faults=faults,
        **log,  # type: ignore[arg-type]
    )
