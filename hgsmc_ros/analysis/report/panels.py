"""What the report draws, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hgsmc_ros.analysis.metrics import torque_of
from hgsmc_ros.analysis.signals import thin
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.arrays import Array
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.skeleton import Skeleton

PANELS = {
    "position": "Position, rad",
    "error": "Error, rad",
    "size": "Size of the error, rad",
    "sliding": "Sliding variable, rad/s",
    "velocity": "Velocity, rad/s",
    "torque": "Torque, N m",
    "disturbance": "Disturbance, N m",
    "margin": "Gain: the most that the correction may be, N m",
    "timing": "Timing, ms",
}
_FIRST = ("position",), ("error", "velocity"), ("torque",)
_FRAMES = 1500


def first_panels(runs: Sequence[dict[str, Any]]) -> list[str]:
    """Those that open the report, of the ones that some run has."""
    present = {curve["panel"] for run in runs for curve in run["curves"]}
    return [found[0] for each in _FIRST if (found := [x for x in each if x in present])]


def plot_data(summary: Summary) -> dict[str, Any]:
    """The curves, marks and replay of one run."""
    run, curves = summary.run, []

    def add(panel: str, kind: str, values: Array | None, t: Array = run.t) -> None:
        if values is not None:
            t, values = thin(t, values)
            curves.append(
                {"panel": panel, "kind": kind, "t": _listed(t, 8), "y": _listed(values.T)}
            )

    add("position", "", run.q)
    add("position", "reference", run.q_ref)
    if (error := run.error()) is not None:
        add("error", "", error)
        add("size", "", np.abs(error, out=error))
    del error
    add("sliding", "", run.sliding)
    add("velocity", "", run.v if run.sliding is None else None)
    add("torque", "", torque_of(run))
    add("disturbance", "true", run.disturbance)
    add("disturbance", "estimated", run.estimate)
    if summary.reconstructed:
        add("disturbance", "reconstructed", summary.reconstructed[1], summary.reconstructed[0])
    add("margin", "", run.gain)
    if run.latency is not None or summary.loop.get("jitter") or summary.loop.get("gaps"):
        add("timing", "interval", 1e3 * np.diff(run.t)[:, None], run.t[1:])
        add("timing", "latency", None if run.latency is None else 1e3 * run.latency[:, None])

    marks = [
        {
            "panel": "size" if m.name == "settle" else "sliding",
            "label": m.name,
            "measured": m.measured,
            "bound": m.bound.value,
        }
        for m in (summary.reaching.milestones if summary.reaching else ())
        if m.name != "entry"
    ]
    spectrum = summary.spectrum
    return {
        "name": run.name,
        "joints": run.joints,
        "span": [run.t[0], run.t[-1]],
        "curves": curves,
        "marks": marks,
        "spectrum": spectrum and {"f": _listed(spectrum[0]), "y": _listed(spectrum[1].T)},
        "replay": run.arm and _replay(run.arm, run.t, run.q, run.q_ref),
    }


def _replay(arm: Arm, t: Array, q: Array, q_ref: Array | None) -> dict[str, Any]:
    skeleton = Skeleton(arm)
    rows = np.unique(np.linspace(0, len(t) - 1, _FRAMES).astype(int))
    frames = {
        name: np.round([skeleton.points(pose).ravel() for pose in poses[rows]], 4)
        for name, poses in (("arm", q), ("reference", q_ref))
        if poses is not None
    }
    about = {"t": _listed(t[rows], 8), "bones": skeleton.bones}
    return about | {k: _listed(x) for k, x in frames.items()}


def _listed(values: Array, digits: int = 6) -> Any:
    """Rounded to keep the file small, and with null where a value is missing."""
    values = values.astype(float)
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 15)
        rounded = np.rint(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
