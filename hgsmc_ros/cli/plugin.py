"""``hgsmc plugin``."""

import argparse

from hgsmc_ros.cli.options import add_model_options, overrides
from hgsmc_ros.cli.output import Output, add_output_options, write
from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.nodes.shared.settings import node_settings
from hgsmc_ros.parameters.ros_yaml import write_document
from hgsmc_ros.plugin.hold import plugin_parameters

_DEFAULT = "plugin.yaml"
_HEADER = """\
# Written by hgsmc plugin, for the controller manager. Do not edit hold: after a change of the arm's
# own parameter file, write this one again. Set has_velocity to false if the driver reports none.
# params_file is this file's own path. If you move or copy the file, change it.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="the arm's parameter file")
    parser.add_argument("--urdf", help="URDF or xacro file, if the parameter file names none")
    add_model_options(parser)
    add_output_options(parser, "FILE", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Derive what the plugin needs to hold the arm by itself, and write it."""
    configs = arguments.files + arguments.config
    given = given_to_controller(configs, arguments.urdf, overrides(arguments))
    with given.blamed():
        settings = node_settings(given.values() | {"route": "plugin"})
        if settings.loop.hardware_compensates_gravity is None:
            raise ParameterError("hardware_compensates_gravity", "has no default; set it")
        arm = Arm(settings.arm)
        output = Output(arguments, _DEFAULT)
        place = str(output.path.resolve()) if output.wanted else ""
        sections = plugin_parameters(arm, settings, place)
    header = _HEADER
    text = f"For {', '.join(arm.joints)}, at an update_rate of {1 / settings.loop.period:g} Hz."
    if settings.node.rehearsal:  # The plugin can hold an arm without a node, so it must know too.
        sections[f"/**/{settings.node.plugin_name.rpartition('/')[2]}"]["rehearsal"] = True
        header, text = f"# {NOTICE}\n{header}", f"{text}\n{NOTICE}"
    if output.wanted:
        with output.writing() as file:
            write(file, header + write_document(sections))
    output.show(text, sections)
