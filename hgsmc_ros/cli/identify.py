"""``hgsmc identify``."""

import argparse
from typing import Any

from hgsmc_ros.analysis.estimate_text import LEGEND, joint_rows, payload_line
from hgsmc_ros.analysis.identification import Identification, identify
from hgsmc_ros.analysis.text import bulleted
from hgsmc_ros.cli.bag_options import add_bag_options, read_bag
from hgsmc_ros.cli.output import Output, add_output_options, write
from hgsmc_ros.configuration.parameter_file import parameter_file
from hgsmc_ros.configuration.rehearsal import NOTICE
from hgsmc_ros.configuration.roles import given_to_controller
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.tables import format_table, number

_DEFAULT = "identified.yaml"
_LEFT_OUT = "effort_limit", "unlimited_joints", "robot_description"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("bag", metavar="BAG", help="a bag, a CSV log, or a simulation's folder")
    add_bag_options(parser)
    add_output_options(parser, "FILE", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Fit the parameters, print them and write them."""
    recorded = read_bag(arguments.bag, arguments)
    output = Output(arguments, _DEFAULT)
    try:
        result = identify(recorded)
    except InputError as error:
        raise InputError(f"{arguments.bag}: {error}") from None
    assert recorded.arm
    verdict = (
        f"RMS residual on the second half: {result.held_out_rms_before:.3g} N m with the given "
        f"model, {result.held_out_rms_after:.3g} with a fit to the first half."
    )
    if rehearsal := _is_rehearsal(recorded, arguments.config):
        result.notes.append(NOTICE)
    if output.wanted:
        # What the model was given stays with it, but for the limits, which may be stand-ins.
        usual = ArmSettings().values()
        model = {n: x for n, x in recorded.arm.settings.values().items() if x != usual.get(n)}
        values = {n: x for n, x in model.items() if n not in _LEFT_OUT}
        if rehearsal:
            values["rehearsal"] = True
        header = (
            f"Identified by hgsmc identify. Lay it over the arm's own parameter file.\n{verdict}"
        )
        with output.writing() as file:
            write(file, parameter_file(header, values | result.parameters, place=output.path))
    output.show(_describe(result, verdict), _figures(result))


def _is_rehearsal(recorded: Run, configs: list[str]) -> bool:
    """Whether the recording is a rehearsal's, or the model whose values are written out again."""
    given = ControllerSettings().updated(given_to_controller(configs, None, {}).values())
    return any(each.node.rehearsal for each in (given, recorded.settings) if each)


def _describe(result: Identification, verdict: str) -> str:
    found = result.parameters
    checks = {
        "held-out RMS before, N m": result.before,
        "held-out RMS after, N m": result.after,
        "disturbance bound, N m": found["gains.disturbance_bound"],
    }
    table = joint_rows(result.estimates, result.joints)
    table += [[label, *map(number, row)] for label, row in checks.items()]
    parts = [format_table(table), f"{payload_line(result.estimates)}\n{LEGEND}\n{verdict}"]
    if result.unexcited:
        parts.append(bulleted("Undetermined by this motion", result.unexcited))
    if result.notes:
        parts.append(bulleted("Notes", result.notes))
    return "\n\n".join(parts)


def _figures(result: Identification) -> dict[str, Any]:
    return {
        "held_out_rms_before": result.held_out_rms_before,
        "held_out_rms_after": result.held_out_rms_after,
        "joints": result.joints,
        "joint_rms_before": result.before.tolist(),
        "joint_rms_after": result.after.tolist(),
        "parameters": result.parameters,
        "uncertainty": {name: x.error.tolist() for name, x in result.estimates.items()}
        | {"payload.mass": result.estimates["payload.mass"].error.item()},
        "undetermined": result.unexcited,
        "unexcited": result.unexcited,
        "notes": result.notes,
    }
