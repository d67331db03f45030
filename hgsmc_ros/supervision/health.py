"""The controller's state of health, in figures and in words."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hgsmc_ros.control.controller import Controller
from hgsmc_ros.supervision.supervisor import Mode, Supervisor

_RATE_TOLERANCE = 0.2
_MOST_SAMPLES = 20_000


class Level(IntEnum):
    """As in diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Report(NamedTuple):
    """The worst news, and the figures since the last report."""

    level: Level
    message: str
    values: dict[str, str]


def backoff_warning(factor: float) -> str:
    """What to say when the controller has slowed itself down."""
    return (
        f"the loop rang, so its bandwidths are {factor:.2g} times lower; check delay and armature"
    )


def oscillation_warning(controller: Controller) -> str:
    """`backoff_warning`, with the joint and the likely cause."""
    factor, problem = controller.backoff, controller.guard.problem
    return f"bandwidths are up to {factor:.2g} times lower, since {problem}"


class Health:
    """`note` is for the control loop and only appends; `report` is for another thread."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._samples: list[tuple[float, float, bool]] = []
        self._figures: dict[str, str] = {}
        self._warnings: list[str] = []

    def note(self, t: float, latency: float) -> None:
        """Count a state that came at time `t` and took `latency` seconds to answer."""
        if len(self._samples) < _MOST_SAMPLES:
            supervisor = self._supervisor
            saturated = supervisor.step is not None and supervisor.controller.saturated
            self._samples.append((t, latency, saturated))

    def close_window(self) -> None:
        """Work the figures out from the states since the last call."""
        samples, self._samples = self._samples, []
        self._figures, self._warnings = {"rate_hz": "0"}, []
        if len(samples) < 3:
            return
        t, latency, saturated = np.array(samples).T
        period, interval = self._supervisor.settings.loop.period, float(np.median(np.diff(t)))
        self._figures = {
            "rate_hz": f"{(len(t) - 1) / (t[-1] - t[0]):.1f}",
            "latency_median_ms": f"{1e3 * np.median(latency):.3f}",
            "latency_max_ms": f"{1e3 * latency.max():.3f}",
            "saturation_percent": f"{100 * saturated.mean():.1f}",
        }
        if abs(interval / period - 1) > _RATE_TOLERANCE:
            rate = float(f"{1 / interval:.2g}")  # Coarse, so that the warning is logged once.
            warning = f"joint states come at a rate of {rate:g} Hz, but period is {period:g} s"
            self._warnings.append(warning + "; gains are softened" * (interval > 1.4 * period))
        if saturated.mean() > 0.05:
            self._warnings.append("torque is saturating")

    def report(self, state_problem: str) -> Report:
        """`state_problem` says why joint states are of no use, should none be."""
        supervisor, warnings = self._supervisor, list(self._warnings)
        mode = supervisor.mode
        values = {"mode": mode.value, "fault": supervisor.fault, **self._figures}
        if mode is Mode.FAULT:
            return Report(Level.ERROR, f"fault, latched until ~/reset: {supervisor.fault}", values)
        if mode is Mode.WAITING and supervisor.has_commanded:
            return Report(Level.ERROR, f"joint states are stale ({state_problem})", values)
        if mode is Mode.WAITING:
            return Report(Level.WARN, f"{mode.value} ({state_problem})", values)
        if mode is Mode.UNHEARD:
            warnings.insert(0, mode.value)
        if mode is Mode.TRACKING:
            controller = supervisor.controller
            if controller.backoff > 1:
                warnings.append(oscillation_warning(controller))
            steady = not controller.guard.suspicious  # A swing inflates the estimate too.
            rows = zip(
                supervisor.arm.joints, controller.disturbance, controller.margin, strict=True
            )
            for joint, estimate, margin in rows:
                values[f"disturbance/{joint}"] = f"{estimate:.4g}"
                values[f"margin/{joint}"] = f"{margin:.4g}"
                if steady and margin < 0 < controller.law.least.min():
                    warnings.append(f"the disturbance on {joint} exceeds the gain; raise gains.k0")
        return Report(
            Level.WARN if warnings else Level.OK, "; ".join(warnings) or mode.value, values
        )
