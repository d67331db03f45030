"""Options that several subcommands share."""

import argparse
from collections.abc import Callable
from typing import Any

from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate
from hgsmc_ros.parameters.kinds import Kind, Number, Whole
from hgsmc_ros.parameters.ros_yaml import read_value
from hgsmc_ros.sim.experiment import Experiment


def of_kind(kind: Kind) -> Callable[[str], Any]:
    """An argparse type that reads a parameter kind."""

    def read(text: str) -> Any:
        try:
            return kind.read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def split(words: list[str] | None) -> list[str]:
    """Items given apart, with commas, or as a bracketed list."""
    return " ".join(words or ()).translate(str.maketrans(",[]", "   ")).split()


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """Options that describe the arm and the controller, besides the URDF."""
    parser.add_argument(
        "--config", action="append", default=[], metavar="FILE",
        help="ROS parameter file; repeat it to lay one over another",
    )  # fmt: skip
    parser.add_argument("--joints", nargs="+", metavar="NAME", help="the joints, in command order")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME:=VALUE", help="override one parameter"
    )


def add_experiment_options(parser: argparse.ArgumentParser) -> None:
    """Options that describe a simulation."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="short for --config or --urdf")
    parser.add_argument("--urdf", help="URDF or xacro file; alone, it gets the standard scenario")
    add_model_options(parser)
    parser.add_argument("--duration", metavar="S", help="simulated seconds")
    parser.add_argument(
        "--trajectory", metavar="FILE", help="your own motion: waypoints as CSV or YAML, or a bag"
    )
    add_topic_option(parser)


def add_topic_option(parser: argparse.ArgumentParser) -> None:
    """--topic."""
    parser.add_argument("--topic", default="", help="of the plans, if that bag has several")


def add_node_option(parser: argparse.ArgumentParser) -> None:
    """--node."""
    parser.add_argument("--node", metavar="NAME", help="the controller's full name, if several run")


def add_port_option(parser: argparse.ArgumentParser) -> None:
    """--port."""
    port = of_kind(Whole(Number(least=0, most=65535)))
    parser.add_argument(
        "--port", type=port, metavar="N", help="of the page (8080, or the next free)"
    )


def overrides(arguments: argparse.Namespace, *flags: str) -> dict[str, Any]:
    """The parameters that --set, --joints and the `flags` of the same names give."""
    values: dict[str, Any] = {}
    for text in arguments.set:
        name, found, value = text.partition("=")
        if not found:
            raise InputError(f"--set needs NAME:=VALUE, not '{text}'")
        values[name.removesuffix(":")] = read_value(value, name)
    flagged = {flag: x for flag in flags if (x := getattr(arguments, flag)) is not None}
    if arguments.joints:
        flagged["joints"] = split(arguments.joints)
    for name in ("urdf", "armature", *flagged):
        flag = flagged.get(name, getattr(arguments, name, None))
        if name in values and flag not in (None, values[name]):
            raise InputError(f"{name} is given twice: with --set, and as {flag}")
    return values | flagged


def load_experiment(arguments: argparse.Namespace, *flags: str) -> Experiment:
    """The experiment that `add_experiment_options` describe."""
    models = [
        file for file in arguments.files if file.lower().endswith((".urdf", ".xacro", ".xml"))
    ]
    configs = [file for file in arguments.files if file not in models] + arguments.config
    if len(models := models + [arguments.urdf] * bool(arguments.urdf)) > 1:
        raise InputError(f"give one URDF, not {' and '.join(models)}")
    values = overrides(arguments, "duration", *flags)
    if arguments.trajectory:
        if clash := [name for name in values if name.startswith("reference.")]:
            raise InputError(f"{clash[0]} has no meaning beside --trajectory")
        file = str(locate(arguments.trajectory).absolute())
        values |= {"reference.type": "trajectory", "reference.file": file}
    if arguments.topic:
        values["reference.topic"] = arguments.topic
    return Experiment.load(configs, next(iter(models), None), values)
