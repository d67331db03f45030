"""A loop's margins as a table, as JSON and as a plot."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hgsmc_ros.control.design.margins import Margins
from hgsmc_ros.plotting import new_figure, save
from hgsmc_ros.tables import Rows, format_table, number

_HEADINGS = {
    "sensitivity_peak": "sensitivity peak",
    "edge_sensitivity_peak": "at the edges",
    "gain_margin": "gain margin",
    "phase_margin": "phase margin, °",
    "bandwidth": "bandwidth, Hz",
}


def as_json(margins: Margins) -> dict[str, Any]:
    """A list for each figure. An unstable loop has none."""
    values = (
        margins.peak,
        margins.edge_peak,
        margins.gain,
        margins.phase,
        margins.bandwidth / math.tau,
    )
    figures = dict(zip(_HEADINGS, (x.tolist() for x in values), strict=True))
    if not margins.stable_at_edges:
        del figures["edge_sensitivity_peak"]
    stability = {"stable": margins.stable, "stable_at_edges": margins.stable_at_edges}
    return stability | (figures if margins.stable else {})


def as_text(margins: Margins, joints: Sequence[str], *, has_edges: bool) -> str:
    """A row for each joint. Only real drives have edges."""
    if not margins.stable:
        return "No margins: the linear model of this loop is unstable."
    return format_table(rows(margins, joints, has_edges=has_edges))


def rows(margins: Margins, joints: Sequence[str], *, has_edges: bool) -> Rows:
    """The table of a stable loop."""
    figures = as_json(margins)
    shown = [key for key in _HEADINGS if key in figures and (has_edges or "edge" not in key)]
    body = [[joint, *(number(figures[key][i]) for key in shown)] for i, joint in enumerate(joints)]
    return [["Margins", *(_HEADINGS[key] for key in shown)], *body]


def plot(margins: Margins, joints: Sequence[str], peak: float | None, path: Path) -> Path:
    """Write `figure_of` the margins."""
    return save(figure_of(margins, joints, peak), path)


def figure_of(margins: Margins, joints: Sequence[str], peak: float | None) -> Figure:
    """The sensitivity of each joint. `peak` is what real drives' gains were chosen for."""
    panels = {"The arm as described, in its worst pose": margins.sensitivity}
    if peak:
        panels["At the edges of what is uncertain"] = margins.edge_sensitivity
    title = "How much the loop multiplies an error: under 1 it helps, and a high peak rings"
    if not margins.stable_at_edges:
        title = f"Unstable{' at the edges' * margins.stable}: low peaks here mean nothing"
    figure, (row,) = new_figure(1, len(panels), title, size=(11, 4.2), sharey=True)
    frequency = margins.omega / math.tau
    for axes, (heading, curves) in zip(row, panels.items(), strict=True):
        axes.loglog(frequency, curves, lw=1.1, label=joints if len(joints) > 1 else joints[0])
        axes.set(title=heading, xlabel="Frequency, Hz", xlim=(frequency[-1] / 2000, frequency[-1]))
    if peak:
        row[0].axhline(peak, color="grey", ls="--", lw=1, label="gains.sensitivity_peak")
    ticks = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)
    row[0].set(ylabel="Sensitivity", ylim=(0.05, 10), yticks=ticks, yticklabels=map(str, ticks))
    entries = row[0].get_legend_handles_labels()
    row[-1].legend(*entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
