"""The controller's state of health, in figures and in words."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, any_true
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.supervision.obedience import displacement_limit
from hgsmc_ros.supervision.supervisor import Mode, Step, Supervisor
from hgsmc_ros.supervision.troubles import listed

_RATE_TOLERANCE = 0.2
_STEADY = 0.02
"""An error that changes more slowly than this is steady, rad/s."""
_LASTING = 0.5
"""Brakes that use up the gain have been named after this long, so it is a load, s."""
_MOST_SAMPLES = 20_000
DISCOVERY = 5
"""For this many seconds, or windows, it is no cause for alarm that other nodes are missing."""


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
        self._supervisor, self._arm = supervisor, supervisor.arm.copy()
        self._samples: list[tuple[float, float, bool, float]] = []
        self._figures: dict[str, str] = {}
        self._warnings: list[str] = []
        self._windows = self._late_windows = 0

    def note(self, t: float, latency: float, age: float = math.nan) -> float:
        """Count a state that came at time `t` and took `latency` seconds to answer.

        `age` is from its stamp to the answer. It counts if the stamp can be on our own clock,
        and otherwise the latency does. Returns the one that counts.
        """
        age = age if 0 <= age < 0.5 else latency
        if len(self._samples) < _MOST_SAMPLES:
            supervisor = self._supervisor
            saturated = supervisor.step is not None and supervisor.controller.saturated
            self._samples.append((t, latency, saturated, age))
        return age

    def close_window(self) -> None:
        """Work the figures out from the states since the last call."""
        samples, self._samples = self._samples, []
        self._windows += 1
        self._figures, self._warnings = {"rate_hz": "0"}, []
        if len(samples) < 3:
            return
        t, latency, saturated, age = np.array(samples).T
        period, interval = self._supervisor.settings.loop.period, float(np.median(np.diff(t)))
        self._figures = {
            "rate_hz": f"{(len(t) - 1) / (t[-1] - t[0]):.1f}",
            "latency_median_ms": f"{1e3 * np.median(latency):.3f}",
            "latency_max_ms": f"{1e3 * latency.max():.3f}",
            "saturation_percent": f"{100 * saturated.mean():.1f}",
        }
        # A command acts from the driver's next cycle on. What the driver adds, we cannot see.
        delay = interval * max(math.ceil(float(np.median(age)) / interval), 1)
        self._figures["observed_delay_ms"] = f"{1e3 * delay:.3g}"
        declared = self._supervisor.settings.loop.delay
        late = delay > declared + 1.5 * period and not self._supervisor.settings.node.lockstep
        self._late_windows = (self._late_windows + 1) * late
        if self._late_windows >= 3:
            self._warnings.append(
                f"commands are later than delay, {declared:g} s; see observed_delay_ms"
            )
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
        if mode is Mode.YIELDING:
            return Report(Level.ERROR, f"yielding until ~/reset: {supervisor.contact}", values)
        if floating := supervisor.floating:
            values["caught"] = ", ".join(floating.caught)
        if supervisor.blind and supervisor.notice.text and not supervisor.lost:
            return Report(Level.ERROR, f"{supervisor.notice.text}; the arm is held softly", values)
        if causes := self._known_causes():
            warnings = causes + warnings
        if mode is Mode.WAITING and supervisor.has_commanded and not supervisor.lost:
            return Report(
                Level.WARN if causes else Level.OK, "; ".join(causes) or "engaging", values
            )
        if mode is Mode.WAITING and supervisor.has_commanded:
            on_topics = supervisor.settings.node.route == "topic"
            what = "joint states are stale" if on_topics else "the plugin is on its own"
            return Report(Level.ERROR, f"{what} ({state_problem})", values)
        starting = self._windows < DISCOVERY and not supervisor.has_commanded
        if mode is Mode.WAITING:
            level = Level.OK if starting else Level.WARN
            return Report(level, f"{mode.value} ({state_problem})", values)
        if mode is Mode.UNHEARD and not starting:
            warnings.insert(0, mode.value)
        if problem := supervisor.velocity_check.problem:
            warnings.append(problem)
        if mode is Mode.TRACKING and (step := supervisor.step):
            controller = supervisor.controller
            estimates, margins = controller.disturbance, controller.margin
            for joint, estimate, margin in zip(
                supervisor.arm.joints, estimates, margins, strict=True
            ):
                values[f"disturbance/{joint}"] = f"{estimate:.4g}"
                values[f"margin/{joint}"] = f"{margin:.4g}"
            if controller.backoff > 1:
                warnings.append(oscillation_warning(controller))
            elif not causes:
                warnings += filter(None, [self._likeliest_cause(step, estimates, margins)])
        return Report(
            Level.WARN if warnings else Level.OK, "; ".join(warnings) or mode.value, values
        )

    def _known_causes(self) -> list[str]:
        """What the checks and watches have found. Each also inflates the estimate."""
        supervisor, causes = self._supervisor, []
        if text := supervisor.notice.text:
            causes.append(f"{text}; the arm is held where it is")
        silent = listed(supervisor.arm.joints, supervisor.silent)
        if silent and not supervisor.velocity_check.problem:
            causes.append(
                f"the position and velocity of {silent} have stopped changing: a reading may be "
                "frozen, or the hardware inactive"
            )
        return causes

    def _likeliest_cause(self, step: Step, estimates: Array, margins: Array) -> str:
        """Each of these also inflates the estimate, so only the first that applies is named."""
        supervisor, controller = self._supervisor, self._supervisor.controller
        floats = bool(supervisor.settings.loop.hardware_compensates_gravity)
        if self._arm.settings is not supervisor.arm.settings:
            self._arm = supervisor.arm.copy()
        gravity = self._arm.gravity(step.q) * (-1 if floats else 1)
        matters = np.any(np.abs(gravity) > 0.05 * self._arm.effort_limit)
        if matters and np.linalg.norm(estimates - gravity) < 0.25 * np.linalg.norm(gravity):
            return (
                f"the disturbance is as if gravity were {'not ' * floats}added below us; "
                f"set hardware_compensates_gravity to {str(not floats).lower()}"
            )
        weak = (margins < 0) & (controller.law.least > 0)
        if not any_true(weak) or controller.guard.suspicious:
            return ""
        problem = f"the disturbance on {listed(self._arm.joints, weak)} exceeds the gain"
        near = displacement_limit(self._arm, supervisor.settings.safety.max_displacement)
        steady = np.abs(controller.velocity - step.reference[1]) < _STEADY
        lasting = supervisor.overloaded_for > _LASTING
        if np.all((steady & lasting & (np.abs(step.error) < near))[weak]):
            return f"{problem}; if that is a load that it should bear, declare it or raise gains.k0"
        return f"{problem}, and the cause is not known: is something moving or holding the arm?"
