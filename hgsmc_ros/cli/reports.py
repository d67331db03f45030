"""The files and the few lines that every command with a run gives."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hgsmc_ros.analysis.report.page import WITHOUT_PLOTLY, as_html, plotly_script
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.analysis.text import as_csv, bulleted, time_rows
from hgsmc_ros.arrays import rms
from hgsmc_ros.cli.output import as_json, write
from hgsmc_ros.tables import format_table

REPORT_FILES = ("report.html", "metrics.json", "metrics.csv")


def figures_of(summaries: Sequence[Summary]) -> dict[str, Any]:
    """What --json prints."""
    return {"runs": [summary.to_json() for summary in summaries]}


def write_report(summaries: Sequence[Summary], folder: Path) -> None:
    """Write the `REPORT_FILES`."""
    texts = as_html(summaries), as_json(figures_of(summaries)), as_csv(summaries)
    for name, text in zip(REPORT_FILES, texts, strict=True):
        write(folder / name, text)
    if not plotly_script():
        print(WITHOUT_PLOTLY, file=sys.stderr)


def headline(summary: Summary) -> str:
    """A simulation's results in a few lines."""
    run = summary.run
    span = 2.0 if run.t[-1] >= 8 else min(1.0, float(run.t[-1]))
    parts = [f"{len(run.t)} states over {run.t[-1]:g} s"]
    if (error := run.window(-span).error()) is not None and np.isfinite(error).any():
        size = np.abs(error[np.isfinite(error)])
        parts[0] += (
            f"; error in the last {span:g} s: {rms(size):.2e} rad RMS, {size.max():.2e} peak"
        )
    if rows := time_rows(summary):
        parts.append(format_table(rows))
    if remarks := summary.findings + run.notes:
        parts.append(bulleted("Findings", remarks))
    return "\n\n".join(parts)
