"""A run's measured times beside their bounds."""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.analysis import conditions
from hgsmc_ros.analysis.metrics import Figures, first_time, time_from_which
from hgsmc_ros.arrays import Array
from hgsmc_ros.control.bounds import Bound, TimeBounds
from hgsmc_ros.control.bounds.arm import saturation
from hgsmc_ros.control.bounds.sampled import SampledLoop, why_no_guarantee
from hgsmc_ros.sim.run import Run

ON_SURFACE = 0.1
"""A sampled s is never exactly zero. It counts as zero within this share of ε."""
_ROOM = 1.25
"""The band that s is timed to is this much wider than the one that it only tends to."""


class Milestone(NamedTuple):
    """Something that the law promises to bring about."""

    name: str
    label: str
    measured: float | None
    bound: Bound
    """On the run's clock."""


class Reaching(NamedTuple):
    """The milestones of a run's first approach."""

    milestones: list[Milestone]
    allowance: float
    """Zero: the bounds include what sampling adds."""
    basis: str
    """What the disturbance was taken from."""

    def overdue(self, end: float) -> list[str]:
        """The milestones that a run up to `end` took longer for than their bounds."""
        return [
            m.label
            for m in self.milestones
            if m.bound.value is not None
            and (end if m.measured is None else m.measured) > m.bound.value
        ]


class _Guarantee(NamedTuple):
    times: TimeBounds
    band: tuple[float, float] | None = None
    """A size of s, and from when on it holds."""


def reaching(
    run: Run, joints: list[Figures], tolerance: float, *, steady: bool = True
) -> Reaching | None:
    """None without our controller's telemetry. A run that was not `steady` gets no bounds."""
    if run.arm is None or run.settings is None or run.sliding is None or run.q_ref is None:
        return None
    known = np.isfinite(run.sliding[:, 0]) & np.isfinite(run.q_ref[:, 0])
    if not known.any() or run.command is None:
        return None
    gains, start = run.settings.gains, int(known.argmax())
    size = np.maximum(run.sliding.max(axis=1), -run.sliding.min(axis=1))
    entry, reach = (first_time(run.t, size <= r) for r in (gains.eps, ON_SURFACE * gains.eps))
    settled = [figures.get("settling_time") for figures in joints]
    settle = None if None in settled else max(t for t in settled if t is not None)

    basis = "the true disturbance" if run.disturbance is not None else "the disturbance estimate"
    unsteady = _Guarantee(TimeBounds.refused("the loop was not stable, so its model is wrong"))
    times, band = _guarantee(run, start, tolerance) if steady else unsteady
    milestones = [
        Milestone("entry", "sliding variable near zero", entry, times.entry),
        Milestone("reach", "sliding variable at zero", reach, times.reach),
        Milestone("settle", f"error within {tolerance:g}", settle, times.settle),
    ]
    if band and times.reach.value is None:
        within = time_from_which(run.t[known], size[known] <= band[0])
        milestones.append(
            Milestone("band", f"sliding variable within {band[0]:g}", within, Bound(band[1]))
        )
    return Reaching(milestones, 0.0, basis)


def _guarantee(run: Run, start: int, tolerance: float) -> _Guarantee:
    """Check the assumptions against the run, and work the bounds out from what it shows of them."""
    assert run.arm and run.settings and run.sliding is not None and run.q_ref is not None
    arm, gains, loop = run.arm, run.settings.gains, run.settings.loop
    reason = why_no_guarantee(arm, loop, gains) or saturation(arm, conditions.peak(run.command))
    if not reason and (run.estimate is None or len(run.t) - start < 20):
        reason = "too little of the disturbance was recorded"
    if reason := reason or conditions.irregularity(run, loop.period):
        return _Guarantee(TimeBounds.refused(reason))

    sampled = SampledLoop(arm, loop, gains, conditions.noise(run))
    t, s0, horizon = float(run.t[start]), run.sliding[start], sampled.horizon
    bound, burst, drift = conditions.disturbance(run, start, sampled.leverage)
    if gains.disturbance_bound is not None:
        bound = np.maximum(bound, gains.disturbance_bound)
    size = math.sqrt(s0 @ arm.mass_matrix(run.q[start]) @ s0)
    landing, level = sampled.landing(size, bound, burst, drift)
    if landing.value is None:
        return _Guarantee(TimeBounds(landing, landing, landing))
    landed = t + landing.value
    if conditions.may_bind_after(run, landed, horizon):
        return _Guarantee(TimeBounds.refused("the gain is used up again after the first approach"))

    band = sampled.band(*conditions.changes(run, landed - 10 * horizon, horizon))

    def within(radius: Array, floor: Array) -> float:
        """s falls from the landing at the rate 1/H, to its floor."""
        left = (sampled.leverage * level + floor) / (radius - floor)
        return landed + horizon * math.log(max(float(left.max()), 1.0))

    def time_to(radius: float) -> Bound:
        if band.seen.max() >= radius:
            return Bound(None, "the disturbance can move it further")
        return Bound(within(np.full(arm.n, radius), band.seen))

    speed = _ROOM * band.true + 1e-6
    calm = within(speed, band.true)
    strayed = sampled.leverage * (size * landing.value / 2 + level * (landing.value + horizon))
    error = np.abs(arm.difference(run.q[start], run.q_ref[start])) + strayed + speed * (calm - t)
    settle = sampled.closing_time(error, tolerance, speed)
    if settle.value is not None:
        settle = Bound(calm + settle.value)
    times = TimeBounds(time_to(gains.eps), time_to(ON_SURFACE * gains.eps), settle)
    radius = float(f"{_ROOM * band.seen.max() + 1e-6:.2g}")
    return _Guarantee(times, (radius, within(np.full(arm.n, radius), band.seen)))
