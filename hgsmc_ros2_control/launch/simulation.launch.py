"""A controller manager with a simulated arm and the plugin, and the controller node."""

import sys
import tempfile
from pathlib import Path

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity
from launch_ros.actions import Node

from hgsmc_ros.configuration.roles import CONTROLLER
from hgsmc_ros.files import share_directory
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared.network import SIMULATION_NAMESPACE, simulation_environment
from hgsmc_ros.nodes.starting.launching import describe, end_launch_with, our_node
from hgsmc_ros.parameters.ros_yaml import write_document
from hgsmc_ros.plugin.hold import plugin_parameters
from hgsmc_ros.plugin.simulated import robot_description
from hgsmc_ros.sim.experiment import Experiment

ARGUMENTS = {
    "config": ("", "Parameter file, as for `hgsmc simulate`."),
    "urdf": ("", "URDF or xacro file. Default: the config's, or the two-link arm."),
    "drives": ("", "The kind of drives. Default: the config's, or geared."),
    "namespace": (SIMULATION_NAMESPACE, "Namespace of every node and topic."),
}
BROADCASTER = "joint_state_broadcaster"


def nodes(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    """Write the description and the parameters, and describe the nodes."""
    given = context.launch_configurations
    configs = [given["config"]] if given["config"] else []
    urdf = given["urdf"] or (None if configs else share_directory() / "urdf/two_link.urdf")
    drives = given["drives"] or ("" if configs else "geared")
    experiment = Experiment.load(configs, urdf, {"drives": drives} if drives else {})
    settings = experiment.controller.updated({"route": "plugin", "autostart": True})
    description = robot_description(experiment.plant)
    sections = plugin_parameters(Arm(settings.arm), settings)
    sections["/**/controller_manager"] |= {
        "update_rate": round(1 / settings.loop.period),
        BROADCASTER: {"type": "joint_state_broadcaster/JointStateBroadcaster"},
    }

    folder = tempfile.TemporaryDirectory(prefix="hgsmc_")
    context.extend_globals({"hgsmc_parameters": folder})  # Lives as long as the launch.
    model, manager, ours = (Path(folder.name, x) for x in ("arm.urdf", "manager.yaml", "arm.yaml"))
    model.write_text(description, encoding="utf-8")
    manager.write_text(write_document(sections), encoding="utf-8")
    ours.write_text(write_document({f"/**/{CONTROLLER}": settings.values()}), encoding="utf-8")
    common = {"namespace": given["namespace"], "additional_env": simulation_environment(True)}
    publisher = ["-m", "hgsmc_ros.nodes.starting.description", str(model)]
    return [
        Node(executable=sys.executable, arguments=publisher, exec_name="description", **common),
        Node(
            package="controller_manager",
            executable="ros2_control_node",
            parameters=[manager],
            remappings=[("~/robot_description", "robot_description")],  # Humble's name.
            output="screen",
            on_exit=end_launch_with("controller_manager"),
            **common,
        ),
        Node(
            package="controller_manager",
            executable="spawner",
            arguments=[BROADCASTER, settings.node.plugin_name, "--param-file", str(manager)],
            **common,
        ),
        our_node("controller", CONTROLLER, parameters=[ours], **common),
    ]


def generate_launch_description() -> LaunchDescription:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, nodes)
