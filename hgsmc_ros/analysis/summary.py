"""Everything that is worked out from a run, in one place for every kind of output."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hgsmc_ros.analysis.checks.recording import check
from hgsmc_ros.analysis.dynamics import Samples
from hgsmc_ros.analysis.findings import findings
from hgsmc_ros.analysis.instability import instabilities
from hgsmc_ros.analysis.metrics import Figures, joint_metrics, loop_metrics, torque_of, units_note
from hgsmc_ros.analysis.reaching import Reaching, reaching
from hgsmc_ros.analysis.signals import spectrum
from hgsmc_ros.arrays import Array, rms
from hgsmc_ros.sim.run import MOTION, TORQUE, Run


@dataclass
class Summary:
    """A run with its figures."""

    run: Run
    joints: list[Figures]
    loop: Figures
    reaching: Reaching | None
    spectrum: tuple[Array, Array] | None = None
    reconstructed: tuple[Array, Array] | None = None
    """Times, and the disturbance that the equation of motion leaves."""
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """What the run cannot support, and why."""
    tolerance: float = 0.01

    def to_json(self) -> dict[str, Any]:
        """Everything but the signals."""
        times = {
            m.name: {"measured": m.measured, "bound": m.bound.value, "reason": m.bound.reason}
            for m in (self.reaching.milestones if self.reaching else ())
        }
        return {
            "name": self.run.name,
            "joints": dict(zip(self.run.joints, self.joints, strict=True)),
            "loop": self.loop,
            "times": times,
            "findings": self.findings,
            "notes": self.notes,
            "left_out": self.left_out,
        }


def summarize(run: Run, tolerance: float = 0.01) -> Summary:
    """Analyse a run. A joint has settled once its error stays within `tolerance`."""
    run, samples, obstacle = check(run)
    if MOTION in run.withheld:
        summary = Summary(run, [{} for _ in run.joints], loop_metrics(run), None)
        summary.findings, summary.notes, summary.left_out = run.findings, run.notes, run.withheld
        return summary
    joints = [joint_metrics(run, joint, tolerance) for joint in range(len(run.joints))]
    unstable = instabilities(run)
    times = reaching(run, joints, tolerance, steady=not unstable)
    summary = Summary(run, joints, loop_metrics(run), times, tolerance=tolerance)
    summary.notes += run.notes + units_note(run.arm)
    _add_spectrum(summary)
    if samples:
        _add_disturbance(summary, samples)
    else:
        summary.left_out["Reconstructed disturbance"] = obstacle
    summary.left_out |= run.withheld
    if run.q_ref is None:
        summary.left_out["Tracking error"] = (
            "no reference was recorded: our telemetry, a controller_state or a trajectory"
        )
    if summary.reaching is None:
        summary.left_out["Entry time and bounds"] = (
            "they need our controller's telemetry and settings"
        )
    if not any("saturation" in figures for figures in joints):
        summary.left_out["Saturation"] = "it needs a torque, and effort limits from --urdf"
    if "latency_median" not in summary.loop:
        summary.left_out["Latency"] = "it needs torque commands, recorded in a bag"
    if run.arm is None:
        summary.left_out["Replay"] = "there is no model; pass --urdf"
    summary.findings = run.findings + findings(run, joints, summary.loop, tolerance, unstable)
    if summary.reaching and (overdue := summary.reaching.overdue(float(run.t[-1]))):
        summary.findings.append(
            f"Do not rely on the bounds ({'; '.join(overdue)}): this run overran them, so it "
            "broke one of their assumptions. Check delay, armature and drives."
        )
    return summary


def _add_spectrum(summary: Summary) -> None:
    run = summary.run
    if (torque := torque_of(run)) is None:
        if TORQUE not in run.withheld:
            summary.left_out["Torque"] = "there are no commands, and the effort is absent or zero"
    elif len(torque) < 64:
        summary.left_out["Spectrum"] = "the run is too short"
    else:
        summary.spectrum = frequencies, density = spectrum(torque, run.period)
        for figures, values in zip(summary.joints, density.T, strict=True):
            if values.any():
                figures["vibration_frequency"] = float(frequencies[np.argmax(values * frequencies)])


def _add_disturbance(summary: Summary, samples: Samples) -> None:
    disturbance = -samples.residual()
    summary.reconstructed = samples.t, disturbance
    summary.notes += samples.notes
    for figures, values in zip(summary.joints, disturbance.T, strict=True):
        figures["disturbance_rms"], figures["disturbance_peak"] = (
            rms(values),
            float(np.abs(values).max()),
        )
