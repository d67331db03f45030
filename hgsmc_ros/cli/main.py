"""Dispatching to the subcommands, and turning errors into one short message."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from hgsmc_ros import __version__
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.files import noting_inputs
from hgsmc_ros.tables import printable

COMMANDS = {
    "demo": "run the two-link experiment on ROS 2 nodes, with a bag and a report",
    "simulate": "run an experiment without ROS",
    "view": "show a running controller's arm and signals in the browser",
    "move": "send a running controller a pose, or waypoints from a file",
    "commission": "measure a running arm, tune it, and write its parameter file",
    "tune": "check an arm and write its parameter file",
    "plugin": "write the ros2_control plugin's parameters from an arm's parameter file",
    "compare": "run our law beside tuned baselines",
    "paper": "reproduce the paper's tables and figures",
    "analyze": "turn bags or CSV logs into figures, findings and a report",
    "identify": "fit friction, rotor inertia and payload to a recording",
}
NODES = {
    "controller": "the controller node",
    "watchdog": "the node that takes over from a dead controller",
    "plant": "the simulated arm's node",
    "recorder": "the node that writes a simulation to a bag",
}
_ROS_MODULES = ("rclpy", "_msgs", "_srvs", "_interfaces")
_MESHES = "fast-simplification pycollada 'trimesh==4.6.*'"  # It loads on NumPy 1.21 too.
_LIBRARIES = {  # For a module: its Ubuntu package, if it has one, and its name for pip.
    "backports": ("", "backports.zstd"),
    "lz4": ("python3-lz4", "lz4"),
    "matplotlib": ("python3-matplotlib", "matplotlib"),
    "scipy": ("python3-scipy", "scipy"),
    "tqdm": ("python3-tqdm", "tqdm"),
    "fast_simplification": ("", f"{_MESHES} viser"),
    **dict.fromkeys(("viser", "trimesh", "websockets"), ("", f"viser {_MESHES}")),
    "xacro": ("ros-$ROS_DISTRO-xacro", "xacro"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for bad input, 1 for a failed run."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        _dispatch(words)
    except HgsmcError as error:
        return _fail(words, str(error), error.exit_status)
    except ModuleNotFoundError as error:
        return _fail(words, _how_to_get(error.name or ""), 1)
    except BrokenPipeError:
        return 141
    except OSError as error:
        return _fail(
            words, f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
        )
    except MemoryError:
        return _fail(words, "there is not enough memory for this input", 1)
    except KeyboardInterrupt:
        return _fail(words, "interrupted", 130)
    return 0


def _dispatch(words: list[str]) -> None:
    """Only the chosen subcommand is imported, so the nodes load no plotting or bag library."""
    name = words[0] if words else ""
    if name in NODES and not {"-h", "--help"} & set(words):
        import_module(f"hgsmc_ros.nodes.{name}.node").main(words[1:])
        return
    arguments = parse(words)
    with noting_inputs():
        arguments.run(arguments)


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The options of a subcommand, with its function as `run`. Exits if they are wrong."""
    parser = argparse.ArgumentParser(
        prog="hgsmc", description="Hybrid-gain sliding-mode torque control of robot arms."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for command, about in (COMMANDS | NODES).items():
        subparser = subparsers.add_parser(command, help=about, description=about)
        if command in NODES:
            subparser.usage = "%(prog)s [--ros-args [--params-file FILE] [-p NAME:=VALUE] ...]"
        elif command in words[:1]:
            module = import_module(f"hgsmc_ros.cli.{command}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser.parse_args(words)


def _how_to_get(module: str) -> str:
    """Advice that never has pip write into the system, which Ubuntu 24.04 refuses."""
    package = module.partition(".")[0]
    if package.endswith(_ROS_MODULES):
        cure = "source ROS 2, or in a virtual environment install this package's extra [ros]"
        return f"{package} is not installed: {cure}"
    apt, pip = _LIBRARIES.get(package, ("", package))
    if sys.prefix != sys.base_prefix:
        cure = f"{sys.executable} -m pip install {pip}"
    elif apt:
        cure = f"sudo apt install {apt}"
    else:
        cure = (
            f"python3 -m venv --system-site-packages ~/hgsmc && ~/hgsmc/bin/pip install {pip}, "
            "then run ~/hgsmc/bin/python -m hgsmc_ros in place of hgsmc"
        )
    return f"{pip.split()[0]} is not installed: {cure}"


def _fail(words: list[str], message: str, status: int) -> int:
    print(f"hgsmc {words[0]}: {printable(message)}", file=sys.stderr)
    return status
