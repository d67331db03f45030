"""``hgsmc tune``."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from hgsmc_ros.analysis.metrics import units_note
from hgsmc_ros.analysis.summary import Summary, summarize
from hgsmc_ros.analysis.text import bulleted
from hgsmc_ros.arrays import Array
from hgsmc_ros.cli import margin_report, tune_checks
from hgsmc_ros.cli.options import add_model_options, overrides, split
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar, write
from hgsmc_ros.cli.reports import headline
from hgsmc_ros.configuration.parameter_file import parameter_file
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.control.design.margins import margins
from hgsmc_ros.control.tuning import LINEAR
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import KINDS, RIGID
from hgsmc_ros.nodes.shared.settings import node_settings
from hgsmc_ros.parameters.ros_yaml import as_written
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from hgsmc_ros.tables import format_table, number

_HEADER = """\
Written by hgsmc tune. A line that starts with one # shows the value in force: remove the # to
change it. Gains that stay commented out follow any change to the arm, period or delay."""
_SHOWN = (
    *("drives", "effort_limit", "armature", "viscous_friction", "coulomb_friction"),
    *("encoder_side", "joint_stiffness", "torque_lag"),
    *("torque_slope_limit", "state_topic", "command_topic", "hardware_compensates_friction"),
    *(f"gains.{name}" for name in ("k0", "k1", *LINEAR, "sensitivity_peak")),
    *("gains.approach_speed", "gains.approach_acceleration"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("urdf", metavar="URDF", help="URDF or xacro file")
    add_model_options(parser)
    parser.add_argument("--drives", choices=(*KINDS, RIGID), help="the kind of drives (rigid)")
    parser.add_argument("--period", metavar="S", help="time between joint states (0.001)")
    parser.add_argument(
        "--delay",
        metavar="S",
        help="from a state until its command acts (rigid: 0.001; else the period + 0.002)",
    )
    parser.add_argument("--armature", nargs="+", metavar="J", help="rotor inertia, kg m²")
    parser.add_argument("--xacro-args", nargs="+", metavar="NAME:=VALUE", help="for a xacro file")
    parser.add_argument(
        "--hardware-compensates-gravity",
        metavar="BOOL",
        help="true if zero torque floats the arm, false if it drops it",
    )
    add_output_options(parser, "FILE", "the URDF's name with .yaml")


def run(arguments: argparse.Namespace) -> None:
    """Check the arm, derive its gains, try the file, and write it."""
    default = f"{Path(arguments.urdf).name.partition('.')[0]}.yaml"
    values, notes, settings, supervisor = _read(arguments)
    output = Output(arguments, default, beside="-margins.png")
    arm, gains = supervisor.arm, supervisor.settings.gains
    gravity = np.abs([arm.gravity(q) for q in arm.sample_poses(2000)]).max(axis=0)
    found = margins(arm, settings.loop, gains)
    trial = _try(parameter_file(_HEADER, values))
    warnings = tune_checks.warnings(supervisor, settings, gravity, found, notes)

    parts = [_gain_table(supervisor, gravity), *units_note(arm)]
    if found:
        parts.append(margin_report.as_text(found, arm.joints, has_edges=bool(arm.drives)))
    parts.append(f"Trial of this file in the standard scenario:\n{headline(trial)}")
    parts += [bulleted("Before you run it", warnings)] * bool(warnings)
    if output.wanted:
        with output.writing() as file:
            write(file, parameter_file(_HEADER, values, _in_force(supervisor), output.path))
            if found:
                picture = file.with_name(output.companion.name)
                margin_report.plot(found, arm.joints, gains.sensitivity_peak, picture)
                parts.append(f"The margins are drawn in {output.companion}")
    figures = {
        "joints": arm.joints,
        "gravity": gravity.tolist(),
        "headroom": (arm.effort_limit - gravity).tolist(),
        "gains": {name: _finite(x) for name, x in gains.values().items()},
        "margins": found and margin_report.as_json(found),
        "trial": trial.to_json(),
        "warnings": warnings,
    }
    output.show("\n\n".join(parts), figures)


def _read(
    arguments: argparse.Namespace,
) -> tuple[dict[str, Any], list[str], ControllerSettings, Supervisor]:
    """The values as they will be written, notes on them, and the controller that they give."""
    flags = "drives", "period", "delay", "xacro_args", "hardware_compensates_gravity"
    typed = overrides(arguments, *flags)
    if armature := split(arguments.armature):
        typed["armature"] = armature if len(armature) > 1 else armature[0]
    given = given_to_controller(arguments.config, arguments.urdf, typed)
    with given.blamed():
        settings = ControllerSettings().updated(given.values())
        arm = Arm(settings.arm)
        tune_checks.check_limits(arm)
        rotors, notes = tune_checks.rotor_inertia(arm)
        notes += arm.cautions
        added: dict[str, Any] = {"joints": arm.joints} | (
            {} if rotors is None else {"armature": rotors}
        )
        if arm.drives and "delay" not in given.values():
            added["delay"] = node_settings(given.values()).loop.delay
        chosen = settings.updated(added).values()
        names = (*given.values(), *added, "period", "delay")
        values = {name: as_written(chosen[name]) for name in names if name in chosen}
        if arguments.urdf.startswith("package://"):
            values["urdf"] = arguments.urdf
        settings = ControllerSettings().updated(values)
        return values, notes, settings, Supervisor(settings)


def _try(text: str) -> Summary:
    """What `hgsmc simulate` makes of a parameter file."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "tuned.yaml"), text)
        experiment = Experiment.load([path])
    with progress_bar("Trying it", experiment.plant.duration, "s") as progress:
        return summarize(simulate(experiment, "trial", progress))


def _in_force(supervisor: Supervisor) -> dict[str, Any]:
    arm = supervisor.arm
    model: dict[str, Any] = {
        "effort_limit": arm.effort_limit,
        "armature": arm.armature,
        "viscous_friction": arm.friction.viscous,
        "coulomb_friction": arm.friction.coulomb,
    }
    if drives := arm.drives:
        model |= {"joint_stiffness": drives.joint_stiffness, "torque_lag": drives.torque_lag}
        model["encoder_side"] = drives.encoder_sides[0]
    values = supervisor.settings.updated(model).values()
    return {name: values.get(name) for name in _SHOWN} | {
        "hardware_compensates_gravity": "true or false"
    }


def _gain_table(supervisor: Supervisor, gravity: Array) -> str:
    arm, gains = supervisor.arm, supervisor.settings.gains
    columns = {
        "limit, N m": arm.effort_limit,
        "gravity": gravity.round(9),
        "headroom": arm.effort_limit - gravity,
        "k0": gains.k0,
        "peak gain": supervisor.controller.law.peak,
        "Λ, 1/s": gains.slope,
        "H, s": gains.horizon,
        "observer": gains.observer_bandwidth,
        "filter": gains.filter_bandwidth,
    }
    shown = {heading: spread(x, arm.n) for heading, x in columns.items() if x is not None}
    rows = [[j, *(number(x[i]) for x in shown.values())] for i, j in enumerate(arm.joints)]
    return format_table([["", *shown], *rows])


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if value == np.inf else value
