"""``hgsmc tune``."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from hgsmc_ros.analysis.metrics import units_note
from hgsmc_ros.analysis.summary import Summary, summarize
from hgsmc_ros.analysis.text import bulleted
from hgsmc_ros.arrays import Array
from hgsmc_ros.cli.options import add_model_options, overrides, split
from hgsmc_ros.cli.output import Output, add_output_options, write
from hgsmc_ros.cli.parameter_file import parameter_file
from hgsmc_ros.cli.reports import headline
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.sim.config import given_to_controller
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.scenario import ARMATURE_SHARE
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.supervisor import Supervisor
from hgsmc_ros.tables import format_table, number

_HEADER = """\
Written by hgsmc tune. A line that starts with one # shows the value in force: remove the # to
change it. Gains that stay commented out follow any change to the arm, period or delay."""
_SHOWN = (
    *("effort_limit", "armature", "viscous_friction", "coulomb_friction"),
    *("torque_slope_limit", "state_topic", "command_topic", "hardware_compensates_friction"),
    *(f"gains.{name}" for name in ("k0", "k1", "slope", "horizon", "observer_bandwidth")),
    *("gains.approach_speed", "gains.approach_acceleration"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("urdf", metavar="URDF", help="URDF or xacro file")
    add_model_options(parser)
    parser.add_argument("--period", metavar="S", help="time between joint states (0.001)")
    parser.add_argument("--delay", metavar="S", help="from a state until its command acts (0.001)")
    parser.add_argument("--armature", nargs="+", metavar="J", help="rotor inertia, kg m²")
    parser.add_argument("--xacro-args", nargs="+", metavar="NAME:=VALUE", help="for a xacro file")
    parser.add_argument(
        "--hardware-compensates-gravity",
        metavar="BOOL",
        help="true if zero torque floats the arm, false if it drops it",
    )
    add_output_options(parser, "FILE", "the URDF's name with .yaml")


def run(arguments: argparse.Namespace) -> None:
    """Check the arm, derive its gains, try them, and write the file."""
    typed = overrides(arguments, "period", "delay", "xacro_args", "hardware_compensates_gravity")
    if armature := split(arguments.armature):
        typed["armature"] = armature if len(armature) > 1 else armature[0]
    given = given_to_controller(arguments.config, arguments.urdf, typed)
    with given.blamed():
        settings = ControllerSettings().updated(given.values())
        supervisor = Supervisor(settings)
    output = Output(arguments, f"{Path(arguments.urdf).name.partition('.')[0]}.yaml")

    arm, chosen = supervisor.arm, settings.values()
    names = (*given.values(), "period", "delay")
    values = {name: chosen[name] for name in names if name in chosen} | {"joints": arm.joints}
    model = {
        "effort_limit": arm.effort_limit,
        "armature": arm.armature,
        "viscous_friction": arm.friction.viscous,
        "coulomb_friction": arm.friction.coulomb,
    }
    in_force = supervisor.settings.updated(model).values()
    gravity = np.abs([arm.gravity(q) for q in arm.sample_poses(2000)]).max(axis=0)
    standard = {name: x for name, x in values.items() if not name.startswith("reference.")}
    trial = summarize(simulate(Experiment.load(overrides=standard), "trial"))

    warnings = _warnings(supervisor, gravity)
    if output.wanted:
        suggestions = {name: in_force[name] for name in _SHOWN}
        suggestions["hardware_compensates_gravity"] = "true or false"
        write(output.make(), parameter_file(_HEADER, values, suggestions))
    figures = {
        "joints": arm.joints,
        "gravity": gravity.tolist(),
        "headroom": (arm.effort_limit - gravity).tolist(),
        "gains": {n: _finite(x) for n, x in supervisor.settings.gains.values().items()},
        "trial": trial.to_json(),
        "warnings": warnings,
    }
    output.show(_describe(supervisor, gravity, trial, warnings), figures)


def _describe(supervisor: Supervisor, gravity: Array, trial: Summary, warnings: list[str]) -> str:
    arm, gains = supervisor.arm, supervisor.settings.gains
    columns = {
        "limit": arm.effort_limit,
        "gravity": gravity,
        "headroom": arm.effort_limit - gravity,
        "k0": spread(gains.k0, arm.n),
        "peak gain": supervisor.controller.law.peak,
    }
    rows = [[j, *(number(x[i]) for x in columns.values())] for i, j in enumerate(arm.joints)]
    rates = (
        f"Λ = {np.min(spread(gains.slope, arm.n)):.3g}/s, horizon {gains.horizon:.3g} s, "
        f"observer {gains.observer_bandwidth:.3g} rad/s"
    )
    assumed = f", with rotor inertia {ARMATURE_SHARE} L" * (arm.settings.armature is None)
    parts = [
        format_table([["N m", *columns], *rows]),
        rates,
        *units_note(arm),
        f"Trial in the standard scenario{assumed}:\n{headline(trial)}",
    ]
    return "\n\n".join(parts + ([bulleted("Before you run it", warnings)] if warnings else []))


def _warnings(supervisor: Supervisor, gravity: Array) -> list[str]:
    arm, names = supervisor.arm, np.array(supervisor.arm.joints)
    lightest = np.diagonal(arm.inertia_samples, 0, 1, 2).min(axis=0)
    headroom = arm.effort_limit - gravity
    checks = {
        "{} cannot hold the arm against gravity in every pose.": headroom <= 0,
        "In some poses {} has less headroom than its gain, so it may saturate.": (headroom > 0)
        & (headroom < supervisor.controller.law.peak),
        "The model gives {} very little inertia. If the real joint is geared, its rotor is far "
        "heavier and the arm will sway: set armature, or measure it with hgsmc identify.": (
            (arm.armature == 0) & (lightest < ARMATURE_SHARE * arm.effort_limit / 4)
        ),
        "{} has no velocity limit; add <limit velocity> to protect it.": np.isinf(
            arm.velocity_limit
        ),
    }
    found = [
        text.format(", ".join(names[joints])) for text, joints in checks.items() if joints.any()
    ]
    if arm.massless_links:
        found.append(f"{', '.join(arm.massless_links)} has no <inertial>; add it to the URDF.")
    if supervisor.settings.loop.hardware_compensates_gravity is None:
        found.append("Set hardware_compensates_gravity in the file: the node will not guess it.")
    return found


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if value == np.inf else value
