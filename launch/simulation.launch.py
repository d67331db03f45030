"""The controller and a simulated arm, by default in the paper's two-link experiment."""

import tempfile
from pathlib import Path

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from hgsmc_ros.configuration.roles import CONTROLLER, PLANT
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import share_directory
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared.network import SIMULATION_NAMESPACE, simulation_environment
from hgsmc_ros.nodes.starting.launching import (
    assignments,
    describe,
    end_launch_with,
    flag,
    our_node,
)
from hgsmc_ros.nodes.starting.simulation import RECORDER, wired
from hgsmc_ros.sim.experiment import Experiment

ARGUMENTS = {
    "config": ("", "Parameter file. Default: the two-link experiment."),
    "urdf": ("", "URDF or xacro file. Without a config it runs in the standard scenario."),
    "duration": ("", "Simulated seconds, after which everything ends; 0 for no end."),
    "record": ("", "Folder for a rosbag2 bag. It must not exist yet."),
    "rviz": ("false", "Show the arm in RViz."),
    "lockstep": ("", "false lets the plant run freely, as hardware does."),
    "real_time_factor": ("", "Simulated seconds per real one; 0 for as fast as possible."),
    "namespace": (SIMULATION_NAMESPACE, "Namespace of every node and topic but /clock."),
    "local_only": ("true", "Keep DDS on this machine."),
}


def nodes(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    """Check the input, then describe the nodes."""
    given = context.launch_configurations
    overrides = {k: given[k] for k in ("duration", "lockstep", "real_time_factor") if given[k]}
    configs = [given["config"]] if given["config"] else []
    record, local_only = given["record"], flag(context, "local_only")
    experiment = Experiment.load(configs, given["urdf"] or None, overrides)
    experiment = wired(experiment, recording=bool(record), local_only=local_only)
    if record and Path(record).exists():
        raise InputError(f"record: {record} exists already; choose another folder")

    folder = tempfile.TemporaryDirectory(prefix="hgsmc_")
    context.extend_globals({"hgsmc_parameters": folder})  # Lives as long as the launch.
    parameters = Path(folder.name) / "parameters.yaml"
    parameters.write_text(experiment.to_yaml(), encoding="utf-8")
    common = {"namespace": given["namespace"], "additional_env": simulation_environment(local_only)}
    actions = [
        our_node(role, name, parameters=[parameters], on_exit=end_launch_with(name), **common)
        for role, name in (("controller", CONTROLLER), ("plant", PLANT))
    ]
    if record:
        command_type = experiment.plant.command_type
        words = assignments({"folder": Path(record).resolve(), "command_type": command_type})
        on_exit = end_launch_with(RECORDER)
        actions.append(
            our_node("recorder", RECORDER, ros_arguments=words, on_exit=on_exit, **common)
        )
    if flag(context, "rviz"):
        actions += viewer(experiment, common)
    return actions


def viewer(experiment: Experiment, common: dict[str, object]) -> list[Node]:
    """robot_state_publisher and RViz, with their frames kept inside the namespace."""
    for package in ("robot_state_publisher", "rviz2"):
        share_directory(package)
    arm = Arm(experiment.plant.arm)
    common = common | {"remappings": [("/tf", "tf"), ("/tf_static", "tf_static")]}
    description = {"robot_description": ParameterValue(arm.urdf, value_type=str)}
    return [
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            parameters=[description | {"use_sim_time": True}],
            **common,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(share_directory() / "config" / "arm.rviz"), "-f", arm.root_link],
            parameters=[{"use_sim_time": True}],
            **common,
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, nodes)
