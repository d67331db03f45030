"""``hgsmc analyze``."""

import argparse

from hgsmc_ros.analysis.summary import summarize
from hgsmc_ros.analysis.text import as_text
from hgsmc_ros.cli.bag_options import add_bag_options, read_bag
from hgsmc_ros.cli.options import of_kind
from hgsmc_ros.cli.output import Output, add_output_options
from hgsmc_ros.cli.reports import (
    REPORT_FILES,
    add_csv_option,
    figures_of,
    signal_files,
    write_report,
)
from hgsmc_ros.parameters.kinds import POSITIVE

_DEFAULT = "results/analyze"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "bags",
        nargs="+",
        metavar="BAG",
        help="a bag, a CSV log, or a simulation's folder; several are compared",
    )
    add_bag_options(parser)
    parser.add_argument(
        "--tolerance",
        type=of_kind(POSITIVE),
        default=0.01,
        help="error that counts as settled (0.01)",
    )
    add_csv_option(parser)
    add_output_options(parser, "DIR", _DEFAULT)


def run(arguments: argparse.Namespace) -> None:
    """Print the figures and findings, and write the report."""
    signals = signal_files(arguments, len(arguments.bags))
    output = Output(arguments, _DEFAULT, *REPORT_FILES, *signals)
    summaries = [summarize(read_bag(bag, arguments), arguments.tolerance) for bag in arguments.bags]
    if output.wanted:
        with output.writing() as folder:
            write_report(summaries, folder, signals)
    output.show(as_text(summaries), figures_of(summaries))
