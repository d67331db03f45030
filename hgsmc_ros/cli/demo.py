"""``hgsmc demo``."""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.cli.options import add_experiment_options, load_experiment
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar, write
from hgsmc_ros.cli.reports import (
    REPORT_FILES,
    add_csv_option,
    figures_of,
    headline,
    signal_files,
    write_report,
)
from hgsmc_ros.nodes.starting.simulation import rewiring, wired

_DEFAULT = "results/demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    parser.add_argument(
        "--real-time-factor", metavar="X", help="simulated seconds per real one; 0 for no pacing"
    )
    add_csv_option(parser)
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Run the nodes, and report from the bag that they leave."""
    given = load_experiment(arguments, "real_time_factor")
    experiment, signals = wired(given, recording=True), signal_files(arguments)
    experiment.plant.check_ends()
    output = Output(arguments, _DEFAULT, *REPORT_FILES, "bag", "parameters.yaml", *signals)
    from hgsmc_ros.nodes.starting.demo import run_nodes  # noqa: PLC0415  (--help needs no ROS)

    name = f"{Path(experiment.controller.arm.urdf).stem or 'arm'}, over DDS"
    with output.writing(keep_unfinished=True) if output.wanted else TemporaryDirectory() as place:
        bag, parameters = Path(place, "bag"), Path(place, "parameters.yaml")
        write(parameters, experiment.to_yaml())
        with progress_bar("Simulating", experiment.plant.duration, "s") as progress:
            elapsed = run_nodes(parameters, bag, experiment.plant.command_type, progress)
        recorded = replace(load_run(bag), name=name)
        recorded.notes += rewiring(given, experiment)
        summary = summarize(recorded)
        if output.wanted:
            write_report([summary], Path(place), signals)
    pace = f"The nodes ran at {experiment.plant.duration / elapsed:.2f} times real time."
    output.show(f"{pace}\n{headline(summary)}", figures_of([summary]))
