"""What the launch files share."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.parameters.kinds import Flag


def describe(
    arguments: Mapping[str, tuple[str, str]], nodes: Callable[[LaunchContext], Any]
) -> LaunchDescription:
    """A launch description from its arguments' defaults and descriptions, and its nodes."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def flag(context: LaunchContext, name: str) -> bool:
    """A launch argument that is true or false."""
    try:
        return Flag().read(context.launch_configurations[name])
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def assignments(values: Mapping[str, object]) -> list[str]:
    """Parameters as words for a node's command line."""
    return [word for name, value in values.items() for word in ("-p", f"{name}:={value}")]


def our_node(role: str, name: str, **options: Any) -> Node:
    """One of our nodes, run by this interpreter, so that a checkout works as well as an install."""
    arguments = ["-m", "hgsmc_ros", role]
    return Node(
        executable=sys.executable,
        arguments=arguments,
        name=name,
        exec_name=role,
        output="screen",
        **options,
    )


def end_launch_with(name: str, only_status: int | None = None) -> Callable[..., Any]:
    """An `on_exit` handler that ends the launch, with a failure if the node failed."""

    def on_exit(event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown or only_status not in (None, event.returncode):
            return None
        if event.returncode:
            raise HgsmcError(f"{name} ended with status {event.returncode}; see its output above")
        return Shutdown(reason=f"{name} has finished")

    return on_exit
