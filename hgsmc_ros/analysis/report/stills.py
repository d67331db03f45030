"""The report's signals as one still picture, for where plotly is not installed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hgsmc_ros.analysis.report.panels import PANELS
from hgsmc_ros.plotting import COLOURS, as_address, label_time, new_figure

_DASHES = {"reference": "--", "estimated": "--", "reconstructed": ":"}


def still_picture(runs: Sequence[dict[str, Any]], only: Sequence[str] = ()) -> str:
    """The address of a PNG that is held in the address itself, from each run's `plot_data`.

    It has every panel, one below the other, or `only` some side by side.
    """
    curves = [(run, curve) for run in runs for curve in run["curves"]]
    panels = only or [x for x in PANELS if any(curve["panel"] == x for _, curve in curves)]
    if only:
        figure, grid = new_figure(1, len(panels), "", size=(12, 3.3), sharex=True)
    else:
        figure, grid = new_figure(len(panels), 1, "", size=(11, 2.4 * len(panels)), sharex=True)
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
        label_time(axes)
    keys = [grid[0, 0].plot([], [], color=colour)[0] for colour in colours.values()]
    labels = [" " + name.replace("$", r"\$") for name in colours]  # Neither hidden nor a formula.
    grid[0, -1].legend(keys, labels, loc="upper left", bbox_to_anchor=(1, 1))
    return as_address(figure)
