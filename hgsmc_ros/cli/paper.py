"""``hgsmc paper``."""

import argparse

from hgsmc_ros.cli.options import split
from hgsmc_ros.cli.output import Output, add_output_options, as_json, progress_bar, write
from hgsmc_ros.paper.experiments import JOBS, run_experiments, tables
from hgsmc_ros.paper.figures import FIGURES, draw_all
from hgsmc_ros.paper.page import as_html
from hgsmc_ros.parameters.kinds import Many, Number
from hgsmc_ros.parameters.section import checked
from hgsmc_ros.tables import format_table

_DEFAULT = "results/paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "--x0", nargs="+", metavar="X", help="the integrator's start: a number, or several (3)"
    )
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Run the experiments, print the tables and draw the figures."""
    x0 = checked("--x0", Many(Number(least=-1e9, most=1e9)), split(arguments.x0) or [3])
    output = Output(arguments, _DEFAULT, "report.html", "paper.json", *FIGURES)
    with progress_bar("Simulating", JOBS, "runs") as progress:
        results = run_experiments(x0, progress)
    figures = results.to_json()
    if output.wanted:
        with output.writing() as folder:
            write(folder / "paper.json", as_json(figures))
            draw_all(results, folder)
            write(folder / "report.html", as_html(figures, folder))
    text = "\n\n".join(f"{title}\n{format_table(rows)}" for title, rows in tables(figures).items())
    output.show(text, figures)
