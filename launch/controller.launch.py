"""The controller and its watchdog, for a robot or another simulator."""

from launch import LaunchContext, LaunchDescription, LaunchDescriptionEntity

from hgsmc_ros.configuration.roles import CONTROLLER
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import locate
from hgsmc_ros.nodes.starting.launching import (
    assignments,
    describe,
    end_launch_with,
    flag,
    our_node,
)

ARGUMENTS = {
    "config": ("", "Parameter file, as `hgsmc tune` writes it."),
    "urdf": ("", "URDF or xacro file. Default: the config's, or the robot_description topic."),
    "joints": ("", "Controlled joints in command order, as [a, b, c]."),
    "hardware_compensates_gravity": ("", "true or false. Required here or in the config."),
    "use_sim_time": ("", "true under a simulator that publishes /clock."),
    "switch_controllers": ("", "true: once ready, load the forward controller and switch to it."),
    "switch_back": ("", "true: on exit, switch back to the controllers that had the joints."),
    "name": (CONTROLLER, "The node's name, under which MoveIt and scripts find it."),
    "namespace": ("", "Namespace of both nodes."),
    "watchdog": ("true", "Run the process that takes over from a dead or frozen controller."),
}
PARAMETERS = (
    *("urdf", "joints", "hardware_compensates_gravity", "use_sim_time"),
    *("switch_controllers", "switch_back"),
)


def nodes(context: LaunchContext) -> list[LaunchDescriptionEntity]:
    """Describe the nodes."""
    given, watched = context.launch_configurations, flag(context, "watchdog")
    name, namespace = given["name"], given["namespace"] or None
    words = ["--params-file", str(locate(given["config"]))] if given["config"] else []
    words += assignments({key: given[key] for key in PARAMETERS if given[key]})

    # After any end but a refusal to start, the watchdog must live on to hold the arm.
    on_exit = end_launch_with(name, only_status=InputError.exit_status if watched else None)
    actions = [
        our_node("controller", name, namespace=namespace, ros_arguments=words, on_exit=on_exit)
    ]
    if watched:
        actions.append(
            our_node(
                "watchdog",
                f"{name}_watchdog",
                namespace=namespace,
                ros_arguments=words + assignments({"controller": name}),
                respawn=True,
                respawn_delay=1.0,
            )
        )
    return actions


def generate_launch_description() -> LaunchDescription:
    """The entry point of `ros2 launch`."""
    return describe(ARGUMENTS, nodes)
