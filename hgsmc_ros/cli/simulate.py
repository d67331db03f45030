"""``hgsmc simulate``."""

import argparse
from pathlib import Path

from hgsmc_ros.analysis.logs import simulated
from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.cli.options import add_experiment_options, load_experiment
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar
from hgsmc_ros.cli.reports import (
    REPORT_FILES,
    add_csv_option,
    figures_of,
    headline,
    signal_files,
    write_report,
)
from hgsmc_ros.sim.loop import simulate

_DEFAULT = "results/simulate"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    add_csv_option(parser)
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, and write the report, the signals and the parameters that gave them."""
    experiment = load_experiment(arguments)
    signals = signal_files(arguments)
    output = Output(arguments, _DEFAULT, *REPORT_FILES, *simulated.FILES, *signals)
    name = f"{Path(experiment.controller.arm.urdf).stem or 'arm'}, simulated"
    with progress_bar("Simulating", experiment.plant.duration, "s") as progress:
        result = simulate(experiment, name, progress)
    summary = summarize(result)
    if output.wanted:
        with output.writing() as folder:
            write_report([summary], folder, signals)
            simulated.write(result, experiment, folder)
    output.show(headline(summary), figures_of([summary]))
