"""``hgsmc compare``."""

import argparse
from pathlib import Path

from hgsmc_ros.cli.options import add_experiment_options, load_experiment, of_kind
from hgsmc_ros.cli.output import Output, add_output_options, as_json, progress_bar, write
from hgsmc_ros.comparison import results
from hgsmc_ros.comparison.contest import compare, trials_needed
from hgsmc_ros.files import share_directory
from hgsmc_ros.parameters.kinds import POSITIVE, Number, Whole
from hgsmc_ros.tables import format_table

_DEFAULT = "results/compare"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_experiment_options(parser)
    whole = of_kind(Whole(Number(least=1)))
    parser.add_argument("--seeds", type=whole, default=3, help="runs of each tuned law (3)")
    parser.add_argument("--budget", type=whole, default=60, help="runs of each law's search (60)")
    parser.add_argument(
        "--variation-limit",
        type=of_kind(POSITIVE),
        metavar="X",
        help="torque variation that the search keeps to, in effort limits per second (ours)",
    )
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Tune every law, score it, and write the table and the plot."""
    if not (arguments.files or arguments.urdf or arguments.config):
        arguments.urdf = str(share_directory() / "urdf" / "two_link.urdf")
    experiment = load_experiment(arguments)
    output = Output(arguments, _DEFAULT, "compare.json", "compare.png")
    seeds, budget = arguments.seeds, arguments.budget
    with progress_bar("Tuning", trials_needed(seeds, budget), "runs") as progress:
        limit, standings = compare(experiment, seeds, budget, arguments.variation_limit, progress)
    figures = results.as_json(limit, standings)
    if output.wanted:
        folder = output.make()
        write(folder / "compare.json", as_json(figures))
        title = f"{Path(experiment.controller.arm.urdf).stem}: error against torque variation"
        results.plot(limit, standings, title, folder / "compare.png")
    legend = (
        f"Means over {seeds} seeds, in rad and s. Each law but the first was tuned in {budget} "
        f"runs\nfor a torque variation of at most {limit:.3g} effort limits per second; "
        "* could not keep to it."
    )
    output.show(f"{format_table(results.as_rows(limit, standings))}\n\n{legend}", figures)
