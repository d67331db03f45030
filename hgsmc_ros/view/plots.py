"""The scrolling plots."""

from collections import deque
from html import escape
from typing import Any

import numpy as np

from hgsmc_ros.model.arm import Arm
from hgsmc_ros.plotting import COLOURS
from hgsmc_ros.supervision.snapshot import Snapshot
from hgsmc_ros.tables import number

_WINDOW = 10.0
_PLOTS = ("Error", "mrad"), ("Torque", "N m"), ("Estimated disturbance", "N m")


class Plots:
    """The last ten seconds of the error, the torque and the estimate of each joint."""

    def __init__(self, gui: Any, arm: Arm) -> None:
        self._arm, self._recent = arm, deque[Snapshot]()
        colours = [COLOURS[i % len(COLOURS)] for i in range(arm.n)]
        keys = (
            f'<nobr><b style="color: {colour}">━</b> {escape(name)}</nobr>'
            for name, colour in zip(arm.joints, colours, strict=True)
        )
        gui.add_html(paragraph(" ".join(keys)))
        series = ({}, *({"stroke": colour, "width": 1.3} for colour in colours))
        self._titles, self._plots = [], []
        for _, unit in _PLOTS:
            self._titles.append(gui.add_html(""))
            axes = (
                {"label": "Time from now, seconds", "size": 28, "labelSize": 18},
                {"label": unit, "size": 55},
            )
            self._plots.append(
                gui.add_uplot(
                    tuple(np.zeros((arm.n + 1, 2))),
                    series,
                    # A moving range can stick: viser may take a late redraw for the user's zoom.
                    scales={"x": {"time": False, "auto": False, "range": (-_WINDOW, 0)}},
                    axes=axes,
                    legend={"show": False},
                    cursor={"show": False},
                    height=160,
                    visible=False,  # Until there is something to show.
                )
            )

    def add(self, snapshot: Snapshot) -> None:
        """Take a snapshot. One from before the last starts the plots afresh."""
        recent = self._recent
        while recent and not recent[-1].t <= snapshot.t <= recent[0].t + _WINDOW:
            recent.popleft()
        recent.append(snapshot)

    def draw(self) -> None:
        """Show what has been added."""
        if len(self._recent) < 2:
            return
        t, q, q_ref, torque, estimate = map(np.array, zip(*self._recent, strict=True))
        signals = 1e3 * self._arm.difference(q, q_ref), torque, estimate
        for (name, unit), title, plot, values in zip(
            _PLOTS, self._titles, self._plots, signals, strict=True
        ):
            about = "only while tracking"
            if known := bool(np.isfinite(values).any()):
                row, joint = np.unravel_index(np.nanargmax(np.abs(values)), values.shape)
                largest = number(abs(values[row, joint]))
                about = f"up to {largest} {unit}, on {self._arm.joints[joint]}"
            title.content = paragraph(f"<b>{name}</b>: {escape(about)}")
            plot.data = (t - t[-1], *values.T)
            plot.visible = known


def paragraph(html: str) -> str:
    """Text that lines up with the controls."""
    style = "padding: 0.2em 0.8em; font-size: 0.85em; overflow-wrap: anywhere"
    return f'<div style="{style}">{html}</div>'
