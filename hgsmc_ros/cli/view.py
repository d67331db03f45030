"""``hgsmc view``."""

import argparse
from pathlib import Path

from hgsmc_ros.cli.options import add_node_option, add_port_option
from hgsmc_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_node_option(parser)
    add_port_option(parser)
    parser.add_argument(
        "--meshes", type=Path, action="append", default=[], metavar="DIR",
        help="a folder with the URDF's packages, if they are not sourced or beside the URDF",
    )  # fmt: skip


def run(arguments: argparse.Namespace) -> None:
    """Serve the page until Ctrl-C."""
    for folder in (folder for folder in arguments.meshes if not folder.is_dir()):
        raise InputError(f"--meshes {folder}: no such folder")
    from hgsmc_ros.nodes.clients.viewer import serve  # noqa: PLC0415  (--help needs no ROS)

    serve(arguments.port, arguments.node, [folder.resolve() for folder in arguments.meshes])
