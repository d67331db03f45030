"""``hgsmc demo``."""

import argparse
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.cli.options import (
    add_experiment_options,
    add_port_option,
    load_experiment,
    overrides,
)
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar, write
from hgsmc_ros.cli.reports import (
    REPORT_FILES,
    add_csv_option,
    figures_of,
    headline,
    signal_files,
    write_report,
)
from hgsmc_ros.errors import InputError
from hgsmc_ros.nodes.starting.simulation import rewiring, wired
from hgsmc_ros.sim.experiment import Experiment

_DEFAULT = "results/demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    parser.add_argument(
        "--real-time-factor", metavar="X", help="simulated seconds per real one; 0 for no pacing"
    )
    parser.add_argument(
        "--view", action="store_true",
        help="show it in the browser, until Ctrl-C; with --duration or --out, also record it",
    )  # fmt: skip
    add_port_option(parser)
    add_csv_option(parser)
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Run the nodes, and report from the bag that they leave."""
    given = load_experiment(arguments, "real_time_factor")
    if arguments.port is not None and not arguments.view:
        raise InputError("--port is for --view")
    if arguments.view:
        from hgsmc_ros.view.server import check_free  # noqa: PLC0415  (optional)

        check_free(arguments.port or 0)
        ends = "duration" in overrides(arguments, "duration") and given.plant.duration
        if not (ends or arguments.out or arguments.json or arguments.csv):
            _only_watch(given, arguments.port)
            return
    _record(given, arguments)


def _only_watch(given: Experiment, port: int | None) -> None:
    from hgsmc_ros.nodes.starting.demo import run_until_interrupted, viewing  # noqa: PLC0415

    experiment = wired(given, recording=False).changed(plant={"duration": 0.0})
    with TemporaryDirectory() as place, viewing(port) as (viewer, address):
        write(parameters := Path(place, "parameters.yaml"), experiment.to_yaml())
        print(
            f"Open {address} in a browser. Ctrl-C ends the demo; nothing is recorded.", flush=True
        )
        run_until_interrupted(parameters, viewer)


def _record(given: Experiment, arguments: argparse.Namespace) -> None:
    experiment, signals = wired(given, recording=True), signal_files(arguments)
    experiment.plant.check_ends()
    output = Output(arguments, _DEFAULT, *REPORT_FILES, "bag", "parameters.yaml", *signals)
    from hgsmc_ros.nodes.starting.demo import run_nodes, viewing  # noqa: PLC0415  (--help needs no ROS)

    name = f"{Path(experiment.controller.arm.urdf).stem or 'arm'}, over DDS"
    with output.writing(keep_unfinished=True) if output.wanted else TemporaryDirectory() as place:
        bag, parameters = Path(place, "bag"), Path(place, "parameters.yaml")
        write(parameters, experiment.to_yaml())
        with ExitStack() as stack:
            if arguments.view:
                address = stack.enter_context(viewing(arguments.port))[1]
                print(f"Open {address} in a browser.", file=sys.stderr, flush=True)
            progress = stack.enter_context(
                progress_bar("Simulating", experiment.plant.duration, "s")
            )
            elapsed = run_nodes(parameters, bag, experiment.plant.command_type, progress)
        recorded = replace(load_run(bag), name=name)
        recorded.notes += rewiring(given, experiment) + experiment.cautions()
        summary = summarize(recorded)
        if output.wanted:
            write_report([summary], Path(place), signals)
    pace = f"The nodes ran at {experiment.plant.duration / elapsed:.2f} times real time."
    output.show(f"{pace}\n{headline(summary)}", figures_of([summary]))
