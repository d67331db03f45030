"""The report's signals as one still picture, for where plotly is not installed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hgsmc_ros.analysis.report.panels import PANELS
from hgsmc_ros.plotting import COLOURS, as_address, new_figure

_DASHES = {"reference": "--", "estimated": "--", "reconstructed": ":"}


def still_picture(runs: Sequence[dict[str, Any]]) -> str:
    """The address of a PNG that is held in the address itself, from each run's `plot_data`."""
    curves = [(run, curve) for run in runs for curve in run["curves"]]
    panels = [panel for panel in PANELS if any(curve["panel"] == panel for _, curve in curves)]
    figure, grid = new_figure(len(panels), 1, "", size=(11, 2 * len(panels) + 0.7), sharex=True)
    colours: dict[str, str] = {}
    for panel, axes in zip(panels, grid.flat, strict=True):
        dashed: dict[str, None] = {}
        for run, curve in (pair for pair in curves if pair[1]["panel"] == panel):
            dash = _DASHES.get(kind := curve["kind"], "-")
            if dash != "-":
                dashed[f"{kind}: {'dash' if dash == '--' else 'dot'}"] = None
            names = [kind] if panel == "timing" else run["joints"]
            for name, values in zip(names, curve["y"], strict=True):
                group = run["name"] if len(runs) > 1 else name
                colour = colours.setdefault(group, COLOURS[len(colours) % len(COLOURS)])
                axes.plot(curve["t"], np.array(values, float), dash, color=colour, linewidth=1)
        if panel == "size" and any(np.any(line.get_ydata() > 0) for line in axes.lines):
            axes.set_yscale("log")
        axes.set_title(PANELS[panel] + (f" ({', '.join(dashed)})" if dashed else ""), loc="left")
    keys = [grid[0, 0].plot([], [], color=colour)[0] for colour in colours.values()]
    labels = [" " + name.replace("$", r"\$") for name in colours]  # Neither hidden nor a formula.
    grid[0, 0].legend(keys, labels, loc="upper left", bbox_to_anchor=(1, 1))
    grid[-1, 0].set_xlabel("Time, s")
    return as_address(figure)
