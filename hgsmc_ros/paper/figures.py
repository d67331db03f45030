"""The paper's four sets of figures, and one more on implicit switching."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hgsmc_ros.control.bounds import integrator_bounds
from hgsmc_ros.paper.experiments import Results
from hgsmc_ros.paper.integrator import DISTURBANCE_BOUND, LAWS
from hgsmc_ros.plotting import COLOURS, label_time, new_figure, save

_THREE = ("sato", "hybrid_poly", "hybrid_erf")


def _first_order(results: Results) -> Figure:
    start = ", ".join(f"{x:g}" for x in results.x0)
    figure, ((state, effort, size),) = new_figure(1, 3, f"The three laws from x0 = {start}")
    for name, colour, style in zip(_THREE, COLOURS, ("-", "-", "--"), strict=False):
        trace = results.first_order[name]
        state.plot(trace.t, trace.x, style, color=colour, label=name)
        effort.plot(trace.t, trace.u, style, color=colour, lw=1.0, alpha=0.7)
    for name, colour in zip((*_THREE, "hybrid_poly_printed"), COLOURS, strict=False):
        trace = results.first_order[name]
        size.semilogy(trace.t, np.abs(trace.x).max(axis=1), color=colour, lw=0.8, label=name)
        if bound := integrator_bounds(LAWS[name], results.x0, DISTURBANCE_BOUND).settle.value:
            size.axvline(bound, color=colour, ls=":")
    state.set(ylabel="State x")
    effort.set(ylabel="Input u")
    size.set(ylabel="Size of x", ylim=(1e-5, 1e3 * max(map(abs, results.x0)) + 1))
    label_time(state, effort)
    label_time(size, remark="(dotted: our settling bounds)")
    _legend(state)
    _legend(size)
    return figure


def _vector(results: Results, name: str) -> Figure:
    figure, grid = new_figure(
        2, 2, f"{name} against SATO from (4, -5, 6)", sharex=True, sharey="row"
    )
    for (state, effort), law in zip(grid.T, (name, "sato"), strict=True):
        trace = results.vector[law]
        state.plot(trace.t, trace.x, label=["x1", "x2", "x3"])
        effort.plot(trace.t, trace.u, lw=1.0, alpha=0.7)
        effort.plot(trace.t, np.linalg.norm(trace.u, axis=1), "k", lw=0.8, label="‖u‖")
        state.set(title=law, ylabel="State x")
        effort.set(ylabel="Input u")
        label_time(state, effort)
        _legend(state)
        _legend(effort, loc="upper right")
    return figure


def _two_link(results: Results) -> Figure:
    figure, grid = new_figure(4, 2, "The two-link arm, sign switching", sharex=True, sharey="row")
    for (state, torque, error, sliding), name in zip(grid.T, ("poly", "erf"), strict=True):
        run = results.two_link[name]
        assert run.sliding is not None and run.q_ref is not None
        state.plot(run.t, run.q, label=run.joints)
        state.plot(run.t, run.q_ref, "k--", lw=0.7, label="reference")
        torque.plot(run.t, run.command, lw=0.4, alpha=0.7)
        error.semilogy(run.t, np.abs(run.q - run.q_ref))
        sliding.semilogy(run.t, np.linalg.norm(run.sliding, axis=1), "k", lw=0.4)
        state.set(title=name, ylabel="Position, rad")
        torque.set(ylabel="Torque, N m")
        error.set(ylabel="Size of the error, rad", ylim=(1e-5, 5))
        sliding.set(ylabel="Sliding variable, rad/s")
        label_time(state, torque, error, sliding)
        _legend(state)
    return figure


def _implicit(results: Results) -> Figure:
    figure, ((*first_order, arm),) = new_figure(1, 3, "Sign and implicit switching")
    for axes, name in zip(first_order, ("hybrid_poly", "sato"), strict=True):
        for suffix, label in (("", "sign"), ("_implicit", "implicit")):
            trace = results.first_order[name + suffix]
            axes.plot(trace.t, trace.u[:, 0], label=label)
        axes.set(title=f"Integrator, {name}", ylabel="Input u")
        _legend(axes, loc="upper left")
    for name, label in (("poly", "sign"), ("poly_implicit_observer", "implicit")):
        run = results.two_link[name].window(0, 8)
        assert run.command is not None
        arm.plot(run.t, run.command[:, 0], label=label)
    arm.set(title="Two-link arm, shoulder", ylabel="Torque, N m")
    label_time(*first_order, arm)
    _legend(arm, loc="lower right")
    return figure


def _legend(axes: Any, **options: Any) -> None:
    """A legend with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    axes.legend(
        unique.values(), unique.keys(), fontsize="small", **{"loc": "upper right"} | options
    )


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "first_order.png": _first_order,
    "vector_poly.png": partial(_vector, name="hybrid_poly"),
    "vector_erf.png": partial(_vector, name="hybrid_erf"),
    "two_link.png": _two_link,
    "implicit.png": _implicit,
}


def draw_all(results: Results, folder: Path) -> None:
    """Write every figure."""
    for name, draw in FIGURES.items():
        save(draw(results), folder / name)
