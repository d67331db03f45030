"""The files and the few lines that every command with a run gives."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hgsmc_ros.analysis.logs.export import write_signals
from hgsmc_ros.analysis.report.page import WITHOUT_PLOTLY, html_parts, plotly_script
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.analysis.text import as_csv, bulleted, time_rows
from hgsmc_ros.arrays import rms
from hgsmc_ros.cli.output import as_json, write
from hgsmc_ros.tables import format_table

REPORT_FILES = ("report.html", "metrics.json", "metrics.csv")


def add_csv_option(parser: argparse.ArgumentParser) -> None:
    """--csv."""
    parser.add_argument("--csv", action="store_true", help="also write every signal to signals.csv")


def signal_files(arguments: argparse.Namespace, runs: int = 1) -> list[str]:
    """The file that --csv asks for, for each of so many runs."""
    return [f"signals{f'-{i + 1}' * bool(i)}.csv" for i in range(runs * arguments.csv)]


def figures_of(summaries: Sequence[Summary]) -> dict[str, Any]:
    """What --json prints."""
    return {"runs": [summary.to_json() for summary in summaries]}


def write_report(summaries: Sequence[Summary], folder: Path, signals: Sequence[str] = ()) -> None:
    """Write the `REPORT_FILES`, and the `signal_files` if they are given."""
    for summary, name in zip(summaries, signals, strict=False):
        write_signals(summary.run, folder / name)
    texts = html_parts(summaries), [as_json(figures_of(summaries))], [as_csv(summaries)]
    for name, parts in zip(REPORT_FILES, texts, strict=True):
        write(folder / name, *parts)
    if not plotly_script():
        print(WITHOUT_PLOTLY, file=sys.stderr)


def headline(summary: Summary) -> str:
    """A simulation's results in a few lines."""
    run = summary.run
    span = 2.0 if run.t[-1] >= 8 else min(1.0, float(run.t[-1]))
    parts = [f"{len(run.t)} states over {run.t[-1]:g} s"]
    whole = run.settings is not None and run.settings.reference.type == "trajectory"
    if (error := (run if whole else run.window(-span)).error()) is not None and np.isfinite(
        error
    ).any():
        size = np.abs(error[np.isfinite(error)])
        when = "throughout" if whole else f"in the last {span:g} s"
        parts[0] += f"; error {when}: {rms(size):.2e} rad RMS, {size.max():.2e} peak"
    if rows := time_rows(summary):
        parts.append(format_table(rows))
    if remarks := summary.findings + run.notes + (run.arm.cautions if run.arm else []):
        parts.append(bulleted("Findings", remarks))
    return "\n\n".join(parts)
