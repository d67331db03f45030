"""The figures of a run. Each is None where the run cannot support it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hgsmc_ros.analysis.signals import is_blank
from hgsmc_ros.arrays import Array, Mask, rms, shortest_angle
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import UNKNOWN_LIMIT
from hgsmc_ros.sim.run import TIMING, Run

Figures = dict[str, float | None]

LABELS = {
    "rms_error": "RMS error, rad",
    "final_rms_error": "RMS error in the last tenth, rad",
    "iae": "IAE, rad s",
    "peak_error": "Peak error, rad",
    "entry_time": "Sliding variable near zero at, s",
    "settling_time": "Settles at, s",
    "travel": "Range of motion, rad",
    "peak_speed": "Peak speed, rad/s",
    "mean_effort": "Mean effort, N m",
    "peak_effort": "Peak effort, N m",
    "torque_variation": "Torque variation, N m/s",
    "vibration_frequency": "  mostly at, Hz",
    "saturation": "Saturated, % of the time",
    "disturbance_rms": "RMS disturbance, N m",
    "disturbance_peak": "Peak disturbance, N m",
    "samples": "Joint states",
    "duration": "Duration, s",
    "rate": "Loop rate, Hz",
    "jitter": "Jitter (standard deviation), s",
    "gaps": "Gaps",
    "longest_interval": "Longest interval, s",
    "latency_median": "Median latency, s",
    "latency_p99": "99th percentile of latency, s",
}
GAP = 1.75
"""An interval of more than this many periods is a gap."""


class Column(NamedTuple):
    """One joint's signal at the times when it is known."""

    t: Array
    x: Array

    def integral(self, of: Callable[[Array], Array]) -> float:
        """The integral over time of a function of the signal, by the trapezoid rule."""
        y = of(self.x)
        return float(np.diff(self.t) @ (y[1:] + y[:-1]) / 2)


def column(t: Array, values: Array | None, joint: int | None = None) -> Column | None:
    """The known samples of a signal, or None if there are fewer than two."""
    if values is None:
        return None
    x = values if joint is None else values[:, joint]
    known = np.isfinite(x)
    return Column(t[known], x[known]) if known.sum() > 1 else None


def torque_of(run: Run) -> Array | None:
    """The commands, or else the reported effort, unless all zero."""
    return next((x for x in (run.command, run.effort) if x is not None and not is_blank(x)), None)


def units_note(arm: Arm | None) -> list[str]:
    """A reminder, if the labels' units are not those of every joint."""
    sliding = [] if arm is None else np.array(arm.joints)[arm.prismatic].tolist()
    return [f"For {', '.join(sliding)} read m for rad, N for N m and kg for kg m²."] * bool(sliding)


def error_of(run: Run, joint: int) -> Array | None:
    """One column of `Run.error`."""
    if run.q_ref is None:
        return None
    error = run.q[:, joint] - run.q_ref[:, joint]
    return shortest_angle(error) if run.arm and run.arm.continuous[joint] else error


def first_time(t: Array, holds: Mask) -> float | None:
    """When a condition first holds."""
    return float(t[holds.argmax()]) if holds.any() else None


def time_from_which(t: Array, holds: Mask) -> float | None:
    """From when on a condition holds to the end."""
    return first_time(t, np.logical_and.accumulate(holds[::-1])[::-1])


def joint_metrics(run: Run, joint: int, tolerance: float) -> Figures:
    """Tracking and effort of one joint. It has settled once its error stays within `tolerance`."""
    figures: Figures = {}
    if error := column(run.t, error_of(run, joint)):
        size = np.abs(error.x)
        figures |= {
            "rms_error": rms(size),
            "final_rms_error": rms(size[error.t >= error.t[-1] - np.ptp(error.t) / 10]),
            "iae": error.integral(np.abs),
            "peak_error": float(size.max()),
            "settling_time": time_from_which(error.t, size <= tolerance),
        }
    if (sliding := column(run.t, run.sliding, joint)) and run.settings:
        figures["entry_time"] = first_time(sliding.t, np.abs(sliding.x) <= run.settings.gains.eps)
    if position := column(run.t, run.q, joint):
        figures["travel"] = float(np.ptp(position.x))
    if speed := column(run.t, run.v, joint):
        figures["peak_speed"] = float(np.abs(speed.x).max())
    if torque := column(run.t, torque_of(run), joint):
        size = np.abs(torque.x)
        figures |= {
            "mean_effort": float(size.mean()),
            "peak_effort": float(size.max()),
            "torque_variation": float(np.abs(np.diff(torque.x)).sum() / np.ptp(torque.t)),
        }
        if run.arm and (limit := run.arm.effort_limit[joint]) < UNKNOWN_LIMIT:
            figures["saturation"] = float(100 * np.mean(size >= 0.999 * limit))
    return figures


def loop_metrics(run: Run) -> Figures:
    """Rate, jitter, gaps and latency."""
    intervals, period = np.diff(run.t), run.period
    regular = intervals[intervals <= GAP * period]
    figures: Figures = {"samples": len(run.t), "duration": float(np.ptp(run.t))}
    if TIMING in run.withheld:
        return figures
    figures |= {
        "rate": 1 / period,
        "jitter": round(float(regular.std()), 9),
        "gaps": len(intervals) - len(regular),
        "longest_interval": float(intervals.max()),
    }
    if latency := column(run.t, run.latency):
        figures["latency_median"], figures["latency_p99"] = np.percentile(
            latency.x, [50, 99]
        ).tolist()
    return figures
