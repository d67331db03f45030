"""What was run and how it went, in a sentence or two."""

from pathlib import Path

import numpy as np

from hgsmc_ros.analysis.metrics import Figures
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.arrays import rms
from hgsmc_ros.sim.run import MOTION, Run
from hgsmc_ros.tables import number


def verdict(summary: Summary) -> str:
    """For the top of a report. A fault comes before any figure."""
    run, count = summary.run, len(summary.findings)
    parts = [f"{_what(run)}.", *run.faults[:1], _how(summary)]
    if count:
        parts.append("One finding needs" if count == 1 else f"{count} findings need")
        parts.append("your attention below.")
    return " ".join(parts)


def _what(run: Run) -> str:
    n, span = len(run.joints), number(run.t[-1] - run.t[0])
    joints, seconds = f"joint{'s' * (n > 1)}", f"{span} second{'s' * (span != '1')}"
    if not (settings := run.settings):
        return f"A recording of {n} {joints} over {seconds}"
    reference, drives = settings.reference, settings.arm.drives.replace("_", "-")
    motion = {"sine": " along a sine", "trajectory": f" along {Path(reference.file).name}"}
    law = "The paper's sign law" if settings.gains.switching == "sign" else "Our controller"
    return f"{law} drove {n} {drives} {joints}{motion.get(reference.type, '')} for {seconds}"


def _how(summary: Summary) -> str:
    run, tolerance = summary.run, summary.tolerance
    if MOTION in run.withheld:
        return f"Its figures are withheld: {run.withheld[MOTION]}."
    tracked = {j: x for j, x in zip(run.joints, summary.joints, strict=True) if "rms_error" in x}
    if not tracked:
        travel = max(figures.get("travel") or 0 for figures in summary.joints)
        return f"A joint moved by up to {travel:.2g} rad. No reference is known, and so no error."

    def of_all(key: str) -> float:
        return rms(np.array([figures.get(key) or 0 for figures in tracked.values()]))

    worst = max(tracked, key=lambda joint: tracked[joint].get("peak_error") or 0)
    peak = f"{tracked[worst].get('peak_error') or 0:.2g} rad on {worst}"
    settled, end = _settled(list(tracked.values())), f"{of_all('final_rms_error'):.2g} rad RMS"
    if settled is not None and settled > run.t[0]:
        return (
            f"The error was up to {peak}, stayed within {tolerance:g} rad from "
            f"{settled:.3g} seconds on, and ended at {end}."
        )
    late = f" It ended at {end}, and not within {tolerance:g}." * (settled is None)
    return f"The error was {of_all('rms_error'):.2g} rad RMS, and at most {peak}.{late}"


def _settled(joints: list[Figures]) -> float | None:
    times = [time for figures in joints if (time := figures.get("settling_time")) is not None]
    return max(times) if len(times) == len(joints) else None
