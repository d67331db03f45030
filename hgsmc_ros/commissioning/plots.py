"""The pictures of a commissioning report."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from hgsmc_ros.commissioning.response import Response
from hgsmc_ros.commissioning.verification import Trial
from hgsmc_ros.plotting import COLOURS, label_time, new_figure

_COLUMNS = 3


def response_figure(response: Response, joints: Sequence[str]) -> Figure:
    """Each joint's speed over its own torque in its strongest sweep, measured and fitted."""
    lines, n = response.lines, len(joints)
    columns, rows = min(n, _COLUMNS), 2 * math.ceil(n / _COLUMNS)
    title = "How each joint answers a torque: the lines should follow the dots"
    figure, grid = new_figure(rows, columns, title, size=(4 * columns + 1, 2.1 * rows + 0.6))
    for axes in grid.flat:
        axes.set_visible(False)
    for joint, name in enumerate(joints):
        row, column = divmod(joint, columns)
        size, phase = grid[2 * row : 2 * row + 2, column]
        own = lines.sweep == lines.sweep[lines.joint == joint].max()
        frequency = lines.omega[own] / math.tau
        fitted = response.fitted[own]
        turned = np.unwrap(np.angle(1j * fitted)) - np.pi / 2
        for label, style in (("measured", "."), ("fitted", "-")):
            ratio = getattr(response, label)[own]
            size.loglog(frequency, np.abs(ratio), style, label=label)
            phase.semilogx(frequency, np.degrees(turned + np.angle(ratio / fitted)), style)
        ticks = [x for x in (1, 2, 5, 10, 20, 50, 100) if frequency[0] <= x <= frequency[-1]]
        for axes in (size, phase):
            axes.set(xticks=ticks, xticklabels=map(str, ticks))
            axes.tick_params("x", which="minor", labelbottom=False)
        size.set(title=name.replace("$", r"\$"), ylabel="rad/s per N m", visible=True)
        phase.set(xlabel="Frequency, Hz", ylabel="Phase, °", visible=True)
        phase.yaxis.set_major_locator(MultipleLocator(90))
    grid[0, 0].legend(frameon=False)
    return figure


def trials_figure(trials: Sequence[Trial], joints: Sequence[str]) -> Figure:
    """The error on the check motion under each controller that was tried."""
    title = "The error on a motion that nothing was fitted to"
    figure, (row,) = new_figure(1, len(trials), title, size=(12, 3.6), sharey=True)
    for axes, trial in zip(row, trials, strict=True):
        errors = 1e3 * (trial.stretch.q - trial.stretch.q_ref)
        for i, (name, error) in enumerate(zip(joints, errors.T, strict=True)):
            label = " " + name.replace("$", r"\$")
            axes.plot(trial.stretch.t, error, color=COLOURS[i % len(COLOURS)], lw=1, label=label)
        axes.set(title=f"{trial.name.capitalize()}\n{trial.objection}".strip())
    label_time(*row)
    row[0].set_ylabel("Error, mrad")
    row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure
