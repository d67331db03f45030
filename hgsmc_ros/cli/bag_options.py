"""Options of the subcommands that read bags."""

import argparse

import numpy as np

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.arrays import Array
from hgsmc_ros.cli.options import add_model_options, of_kind, overrides, split
from hgsmc_ros.cli.output import progress_bar
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.errors import InputError
from hgsmc_ros.parameters.kinds import POSITIVE, REAL, Many
from hgsmc_ros.parameters.section import checked
from hgsmc_ros.sim.run import Run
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
        help="N m per unit of effort, for all or each joint",
    )


def read_bag(path: str, arguments: argparse.Namespace) -> Run:
    """The chosen window of a bag, with its effort in N m."""
    given = given_to_controller(arguments.config, arguments.urdf, overrides(arguments))
    with given.blamed():
        settings = ControllerSettings().updated(given.values()).arm
    model = settings if settings.has_model else None
    choice = Choice(arguments.states, arguments.commands, arguments.reference)
    with progress_bar("Reading", unit="messages") as progress:
        run = load_run(path, model, choice, split(arguments.joints), progress)
    if arguments.effort_scale and run.effort is not None:
        run.effort *= _effort_scale(arguments, len(run.joints))
    return run.window(arguments.start, arguments.end)


def _effort_scale(arguments: argparse.Namespace, n: int) -> Array:
    scale = checked("--effort-scale", Many(POSITIVE), split(arguments.effort_scale))
    if len(scale) not in (1, n):
        raise InputError(f"--effort-scale: {len(scale)} values for {n} joints")
    return np.array(scale)
