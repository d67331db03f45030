"""``hgsmc demo``."""

import argparse
from dataclasses import replace
from pathlib import Path

from hgsmc_ros.analysis.bags.load import load_run
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.cli.options import add_experiment_options, load_experiment
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar, write
from hgsmc_ros.cli.reports import REPORT_FILES, figures_of, headline, write_report
from hgsmc_ros.nodes.starting.simulation import wired

_DEFAULT = "results/demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    parser.add_argument(
        "--real-time-factor", metavar="X", help="simulated seconds per real one; 0 for no pacing"
    )
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Run the nodes, and report from the bag that they leave."""
    experiment = wired(load_experiment(arguments, "real_time_factor"), recording=True)
    experiment.plant.check_ends()
    output = Output(arguments, _DEFAULT, *REPORT_FILES, "bag", "parameters.yaml")
    from hgsmc_ros.nodes.starting.demo import run_nodes  # noqa: PLC0415  (--help needs no ROS)

    folder = output.make()
    write(parameters := folder / "parameters.yaml", experiment.to_yaml())
    with progress_bar("Simulating", experiment.plant.duration, "s") as progress:
        elapsed = run_nodes(parameters, folder / "bag", experiment.plant.command_type, progress)
    name = f"{Path(experiment.controller.arm.urdf).stem or 'arm'}, over DDS"
    summary = summarize(replace(load_run(folder / "bag"), name=name))
    write_report([summary], folder)
    pace = f"The nodes ran at {experiment.plant.duration / elapsed:.2f} times real time."
    output.show(f"{pace}\n{headline(summary)}", figures_of([summary]))
