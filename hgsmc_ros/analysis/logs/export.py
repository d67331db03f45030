"""A run's signals as CSV, in a form that can be read back."""

import csv
from pathlib import Path

import numpy as np

from hgsmc_ros.analysis.text import inert
from hgsmc_ros.sim.run import Run

_NAMES = {"q": "position", "v": "velocity", "q_ref": "reference"}
_ROWS = 10_000


def write_signals(run: Run, path: Path) -> None:
    """A row for each state, in SI units. A value that was not recorded is an empty cell."""
    signals = {name: x for name, x in run.signals().items() if x.ndim == 2}
    header = [f"{joint}/{_NAMES.get(name, name)}" for name in signals for joint in run.joints]
    layout = ",".join(["%.9f"] + ["%.10g"] * len(header)) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time", *map(inert, header)])
        for start in range(0, len(run.t), _ROWS):
            rows = np.column_stack([x[start : start + _ROWS] for x in (run.t, *signals.values())])
            file.write("".join(layout % tuple(row) for row in rows.tolist()).replace("nan", ""))
