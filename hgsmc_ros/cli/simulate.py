"""``hgsmc simulate``."""

import argparse
from pathlib import Path

import numpy as np

from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.cli.options import add_experiment_options, load_experiment
from hgsmc_ros.cli.output import Output, add_output_options, progress_bar, write
from hgsmc_ros.cli.reports import REPORT_FILES, figures_of, headline, write_report
from hgsmc_ros.sim.loop import simulate

_DEFAULT = "results/simulate"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, and write the report, the signals and the parameters that gave them."""
    experiment = load_experiment(arguments)
    output = Output(arguments, _DEFAULT, *REPORT_FILES, "signals.npz", "parameters.yaml")
    name = f"{Path(experiment.controller.arm.urdf).stem or 'arm'}, simulated"
    with progress_bar("Simulating", experiment.plant.duration, "s") as progress:
        result = simulate(experiment, name, progress)
    summary = summarize(result)
    if output.wanted:
        folder = output.make()
        write_report([summary], folder)
        write(folder / "parameters.yaml", experiment.to_yaml())
        np.savez_compressed(folder / "signals.npz", joints=result.joints, **result.signals())  # type: ignore[arg-type]
    output.show(headline(summary), figures_of([summary]))
