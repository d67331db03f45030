"""Running all of the paper's experiments, and tabulating them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hgsmc_ros.analysis.metrics import first_time
from hgsmc_ros.arrays import rms
from hgsmc_ros.control.bounds import integrator_bounds
from hgsmc_ros.control.bounds.published import published_outer_time, published_sato_time
from hgsmc_ros.paper import integrator
from hgsmc_ros.paper.integrator import DISTURBANCE_BOUND, LAWS, PUBLISHED, Trace
from hgsmc_ros.parallel import report_step, run_all
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.run import Run
from hgsmc_ros.tables import Rows, number

VECTOR_START = (4.0, -5.0, 6.0)
ARM_LAWS: dict[str, dict[str, Any]] = {
    "poly_printed": {"gains.switching": "sign", "gains.floor": False},
    "poly": {"gains.switching": "sign"},
    "erf": {"gains.switching": "sign", "gains.inner": "erf"},
    "poly_implicit": {"gains.observer_bandwidth": 0.0, "gains.horizon": 0.001},
    "poly_implicit_observer": {},
}
JOBS = len(LAWS) + len(PUBLISHED) + len(ARM_LAWS)
_LONGEST = 120.0


@dataclass(frozen=True)
class Results:
    """Every run, by the name of its law."""

    x0: tuple[float, ...]
    first_order: dict[str, Trace]
    vector: dict[str, Trace]
    two_link: dict[str, Run]

    def to_json(self) -> dict[str, Any]:
        """Every figure."""
        return {
            "x0": self.x0,
            "first_order": _figures(self.first_order, self.x0),
            "published": PUBLISHED,
            "vector": _figures(self.vector, VECTOR_START),
            "two_link": {name: _arm_figures(run) for name, run in self.two_link.items()},
        }


def run_experiments(
    x0: Sequence[float] = (3.0,), progress: Callable[[int], object] = lambda jobs: None
) -> Results:
    """The integrator from `x0` and from the paper's vector start, and the two-link arm."""
    jobs: list[Callable[[], Any]] = [partial(_two_link, name) for name in ARM_LAWS]
    jobs += [partial(_integrator, name, tuple(x0)) for name in LAWS]
    jobs += [partial(_integrator, name, VECTOR_START) for name in PUBLISHED]
    done = iter(run_all(jobs, progress))
    arm, scalar, vector = ({name: next(done) for name in n} for n in (ARM_LAWS, LAWS, PUBLISHED))
    return Results(tuple(x0), scalar, vector, arm)


def tables(figures: dict[str, Any]) -> dict[str, Rows]:
    """The figures of `Results.to_json` as tables, by their titles."""
    start, ours = ", ".join(f"{x:g}" for x in figures["x0"]), figures["first_order"]
    keys = ("rms", "iae", "mean_effort")
    comparison = [["", "RMS", "IAE", "mean |u|", "% below SATO"]]
    for name, row in ours.items():
        sources = {name: (row, ours["sato"])}
        if name in PUBLISHED and list(figures["x0"]) == [3]:
            sources["  published"] = (PUBLISHED[name], PUBLISHED["sato"])
        for label, (values, sato) in sources.items():
            saved = (f"{100 * (1 - values[k] / sato[k]):5.1f}" if sato[k] else "-" for k in keys)
            comparison.append([label, *(f"{values[k]:.4f}" for k in keys), " ".join(saved)])

    def table(rows: dict[str, Any], columns: dict[str, str]) -> Rows:
        body = [[name, *(number(row[key]) for key in columns)] for name, row in rows.items()]
        return [["", *columns.values()], *body]

    times = {
        "entry_time": "entry",
        "entry_bound": "our bound",
        "published_entry_bound": "paper's",
        "settling_time": "settles",
        "settling_bound": "our bound",
        "residual": "last 2 s |x|",
        "chatter": "Σ|Δu|/s",
    }
    arm = {"entry_time": "entry, s", "rms_error": "RMS error, rad", "variation": "Σ|Δτ|, N m/s"}
    return {
        f"Integrator from x0 = {start}, over 8 s": comparison,
        "Times in seconds (-: not reached, or no guarantee), and chatter": table(ours, times),
        "Integrator from (4, -5, 6)": table(figures["vector"], {"mean_effort": "mean |u|"} | times),
        "Two-link arm, last quarter of 25 s": table(figures["two_link"], arm),
    }


def _integrator(name: str, x0: tuple[float, ...]) -> Trace:
    """Long enough to see the state arrive, within reason."""
    duration = 0.75 * float(np.linalg.norm(x0)) + 4
    trace = integrator.simulate_integrator(LAWS[name], x0, min(max(duration, 8.0), _LONGEST))
    report_step()
    return trace


def _two_link(name: str) -> Run:
    """As in the paper, a command acts at once."""
    changes = ARM_LAWS[name] | {"delay": 0.0}
    run = simulate(Experiment.load().changed(changes, {"duration": 25.0, "link.delay": 0.0}), name)
    run.arm = None  # Pinocchio's workspace does not travel between processes.
    report_step()
    return run


def _figures(traces: dict[str, Trace], x0: Sequence[float]) -> dict[str, Any]:
    figures = {}
    for name, trace in traces.items():
        gains, largest = LAWS[name], max(map(abs, x0))
        bounds = integrator_bounds(gains, x0, DISTURBANCE_BOUND)
        printed = published_sato_time if gains.law == "sato" else published_outer_time
        figures[name] = trace.metrics(gains.eps) | {
            "entry_bound": bounds.entry.value,
            "settling_bound": bounds.settle.value,
            "published_entry_bound": printed(gains, largest, DISTURBANCE_BOUND).value,
        }
    return figures


def _arm_figures(run: Run) -> dict[str, float | None]:
    late = run.window(0.75 * run.t[-1])
    assert run.sliding is not None and run.settings
    assert late.q_ref is not None and late.command is not None
    return {
        "entry_time": first_time(run.t, np.abs(run.sliding).max(axis=1) <= run.settings.gains.eps),
        "rms_error": rms(late.q - late.q_ref),
        "variation": float(np.abs(np.diff(late.command, axis=0)).mean() / late.period),
    }
