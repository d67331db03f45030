"""A run's measured times beside their bounds."""

from typing import NamedTuple

import numpy as np

from hgsmc_ros.analysis.metrics import Figures, first_time
from hgsmc_ros.arrays import Array
from hgsmc_ros.control.bounds import Bound, TimeBounds, arm_bounds, sampling_allowance
from hgsmc_ros.sim.run import Run

ON_SURFACE = 0.1
"""A sampled s is never exactly zero. It counts as zero within this share of ε."""


class Milestone(NamedTuple):
    """Something that the law promises to bring about."""

    name: str
    label: str
    measured: float | None
    bound: Bound
    """On the run's clock, for the continuous law."""


class Reaching(NamedTuple):
    """The milestones of a run's first approach."""

    milestones: list[Milestone]
    allowance: float
    """What sampling may add to each bound, s."""
    basis: str
    """Where the disturbance bound came from."""

    def overdue(self, end: float) -> list[str]:
        """The milestones that a run up to `end` took longer for than bound and allowance."""
        return [
            m.label
            for m in self.milestones
            if m.bound.value is not None
            and (end if m.measured is None else m.measured) > m.bound.value + self.allowance
        ]


def reaching(run: Run, joints: list[Figures], tolerance: float) -> Reaching | None:
    """None unless the run has our controller's telemetry."""
    if run.arm is None or run.settings is None or run.sliding is None or run.q_ref is None:
        return None
    known = np.isfinite(run.sliding[:, 0]) & np.isfinite(run.q_ref[:, 0])
    if not known.any() or run.command is None:
        return None
    gains, loop, start = run.settings.gains, run.settings.loop, int(known.argmax())
    size = np.maximum(run.sliding.max(axis=1), -run.sliding.min(axis=1))
    entry, reach = (first_time(run.t, size <= r) for r in (gains.eps, ON_SURFACE * gains.eps))
    settled = [figures.get("settling_time") for figures in joints]
    settle = None if None in settled else max(t for t in settled if t is not None)

    def peak(values: Array) -> Array:
        rows = values[start:]
        return np.nan_to_num(np.fmax(np.fmax.reduce(rows), -np.fmin.reduce(rows)))

    seen, basis = np.zeros(run.arm.n), ""
    if run.disturbance is not None:
        seen, basis = peak(run.disturbance), "the peak of the true disturbance"
    elif run.estimate is not None and gains.switching == "implicit" and gains.observer_bandwidth:
        seen, basis = peak(run.estimate), "the peak of the disturbance estimate"
    if gains.disturbance_bound is not None and np.all(
        seen <= np.add(gains.disturbance_bound, 1e-6 * seen)
    ):
        seen, basis = np.array(gains.disturbance_bound), "gains.disturbance_bound"

    if not basis:
        bounds = TimeBounds.refused("the disturbance is unknown; set gains.disturbance_bound")
    elif np.isfinite(loop.torque_slope_limit).any():
        bounds = TimeBounds.refused("a torque-slope limit keeps the correction from switching")
    else:
        bounds = arm_bounds(
            run.arm,
            gains,
            q0=run.q[start],
            e0=run.arm.difference(run.q[start], run.q_ref[start]),
            s0=run.sliding[start],
            disturbance=seen,
            peak_torque=peak(run.command),
            tolerance=tolerance,
        )

    def shifted(bound: Bound) -> Bound:
        return bound if bound.value is None else Bound(bound.value + float(run.t[start]))

    milestones = [
        Milestone("entry", "s enters the layer", entry, shifted(bounds.entry)),
        Milestone("reach", "s reaches zero", reach, shifted(bounds.reach)),
        Milestone("settle", f"error within {tolerance:g}", settle, shifted(bounds.settle)),
    ]
    allowance = sampling_allowance(gains, loop, run.sliding[start], ON_SURFACE * gains.eps)
    return Reaching(milestones, allowance, basis)
