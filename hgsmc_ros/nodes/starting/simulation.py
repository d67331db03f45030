"""What `simulation.launch.py` and `hgsmc demo` share: the wiring of a simulation's nodes."""

from hgsmc_ros.configuration.roles import CONTROLLER
from hgsmc_ros.errors import InputError
from hgsmc_ros.sim.experiment import Experiment

RECORDER = "hgsmc_recorder"


def wired(experiment: Experiment, *, recording: bool, local_only: bool = True) -> Experiment:
    """The experiment with its nodes set to find each other, and nothing else.

    A file that was written for a real robot may name that robot's topics. They are replaced.
    """
    if experiment.controller.node.command_type != experiment.plant.command_type:
        raise InputError("command_type: differs between the controller and the plant")
    shared = {"command_topic": "effort_controller/commands"}
    controller = {"state_topic": "joint_states", "lockstep": experiment.plant.lockstep}
    controller["shared_memory"] = True  # A simulation has no watchdog to be held up.
    controller |= {"autostart": True, "route": "topic"}
    ready = [f"{CONTROLLER}/settings", *([f"{RECORDER}/ready"] if recording else [])]
    return experiment.changed(
        shared | controller, shared | {"wait_for": ready, "local_only": local_only}
    )


def rewiring(given: Experiment, used: Experiment) -> list[str]:
    """A note on the values that a user had set, and `wired` has replaced."""
    replaced = {
        name
        for old, new in ((given.controller, used.controller), (given.plant, used.plant))
        for usual, now in [(type(old)().values(), new.values())]
        for name, value in old.values().items()
        if value not in (usual.get(name), now[name])
    }
    return [f"A simulation sets its own {', '.join(sorted(replaced))}."] * bool(replaced)
