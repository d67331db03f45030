"""Options of the subcommands that read recordings."""

import argparse

from hgsmc_ros.analysis.bags.opening import Request
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.analysis.recordings import read_recording
from hgsmc_ros.cli.options import add_model_options, of_kind, overrides, split
from hgsmc_ros.cli.output import progress_bar
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.errors import InputError
from hgsmc_ros.parameters.kinds import REAL, Many
from hgsmc_ros.parameters.section import checked
from hgsmc_ros.sim.run import TORQUE, Run
from hgsmc_ros.supervision.settings import ControllerSettings


def add_bag_options(parser: argparse.ArgumentParser) -> None:
    """The model, the topics and the window."""
    parser.add_argument("--urdf", help="URDF or xacro file; default: the model in the bag")
    add_model_options(parser)
    for role, what in (
        ("states", "joint states"),
        ("commands", "torques"),
        ("reference", "reference"),
    ):
        parser.add_argument(f"--{role}", metavar="TOPIC", help=f"the topic of the {what}")
    for end in ("start", "end"):
        parser.add_argument(
            f"--{end}",
            type=of_kind(REAL),
            metavar="S",
            help=f"{end} of the window, from the first state; if negative, from the last",
        )
    parser.add_argument(
        "--effort-scale",
        nargs="+",
        metavar="K",
        help="N m per unit of effort, for all or each joint; negative turns its sign",
    )
    parser.add_argument(
        "--joint-prefix", default="", metavar="TEXT", help="of the recorded joints that are meant"
    )
    parser.add_argument(
        "--columns", nargs="+", default=[], metavar="SIGNAL=NAMES",
        help="for a CSV, such as: time=t[ms] position=q1,q2 'effort=tau_*'",
    )  # fmt: skip


def read_bag(path: str, arguments: argparse.Namespace) -> Run:
    """The chosen window of a recording, with its effort in N m."""
    typed = overrides(arguments)
    given = given_to_controller(arguments.config, arguments.urdf, typed)
    with given.blamed():
        settings = ControllerSettings().updated(given.values()).arm
    of_model = {n: x for n, x in given.values().items() if settings.knows(n) and n != "joints"}
    topics = arguments.states, arguments.commands, arguments.reference
    request = Request(
        settings if settings.has_model else None,
        Choice(*topics, arguments.joint_prefix, arguments.columns),
        split(arguments.joints),
        {} if settings.has_model else of_model,
    )
    with progress_bar("Reading") as progress:
        run = read_recording(path, request, progress)
    if unused := [name for name in typed if not settings.knows(name)]:
        run.notes.append(
            f"{', '.join(unused)} is not part of the model, so it changes nothing here."
        )
    if arguments.effort_scale:
        _scale_effort(run, checked("--effort-scale", Many(REAL), split(arguments.effort_scale)))
    return run.window(arguments.start, arguments.end)


def _scale_effort(run: Run, scale: tuple[float, ...]) -> None:
    if len(scale) not in (1, len(run.joints)):
        raise InputError(f"--effort-scale: {len(scale)} values for {len(run.joints)} joints")
    if not all(scale):
        raise InputError("--effort-scale: must not be zero")
    run.withheld.pop(TORQUE, None)
    if run.effort is None:
        run.notes.append("There is no effort, so --effort-scale changes nothing.")
    else:
        run.effort *= scale
