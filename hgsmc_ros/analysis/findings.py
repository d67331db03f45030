"""What the figures mean, in plain words and with the parameter to change."""

from collections.abc import Iterator, Sequence

from hgsmc_ros.analysis import conditions
from hgsmc_ros.analysis.metrics import Figures
from hgsmc_ros.control.laws import make_law
from hgsmc_ros.model.drives import RIGID, UNKNOWN_LIMIT
from hgsmc_ros.sim.run import Run


def findings(
    run: Run, joints: list[Figures], loop: Figures, tolerance: float, unstable: Sequence[str] = ()
) -> list[str]:
    """Everything worth acting on. More gain is never advised for an `unstable` loop."""
    numbers = [
        {key: x for key, x in figures.items() if x is not None} for figures in (*joints, loop)
    ]
    unsteady = [*unstable, *_chatter(run, numbers)]
    found = unsteady + [
        text
        for i in range(len(joints))
        for text in _of_joint(run, i, numbers[i], tolerance, steady=not unsteady)
    ]
    poorly_modelled = [
        f"{name} ({figures['disturbance_rms']:.3g} N m RMS)"
        for name, figures in zip(run.joints, numbers, strict=False)
        if figures.get("disturbance_rms", 0) > 0.3 * figures.get("mean_effort", float("inf"))
    ]
    if poorly_modelled and run.disturbance is None:  # A simulation's is what it was asked to add.
        found.append(
            f"The model leaves much of the torque unexplained on {', '.join(poorly_modelled)}. If "
            "nothing pushed on the arm, `hgsmc identify` gives viscous_friction, coulomb_friction, "
            "armature and payload."
        )
    return found + list(_of_loop(run, numbers[-1]) if "rate" in loop else ())


def _chatter(run: Run, joints: list[dict[str, float]]) -> Iterator[str]:
    for i, name in enumerate(run.joints):
        figures, settings = joints[i], run.settings
        limit = run.arm.effort_limit[i] if run.arm else UNKNOWN_LIMIT
        scale = limit if limit < UNKNOWN_LIMIT else 2 * figures.get("peak_effort", limit)
        if (variation := figures.get("torque_variation", 0)) > 20 * scale:
            cure = "Lower the controller's derivative gain, or filter its velocity."
            if settings and settings.gains.switching == "sign":
                cure = "Set gains.switching to implicit."
            elif settings:
                cure = "Check drives, delay and armature, then lower gains.observer_bandwidth."
            frequency = figures.get("vibration_frequency")
            where = f", most at {frequency:.3g} Hz" if frequency else ""
            yield f"{name} chatters: its torque varies by {variation:.3g} N m/s{where}. {cure}"


def _of_joint(
    run: Run, i: int, figures: dict[str, float], tolerance: float, *, steady: bool
) -> Iterator[str]:
    name, settings = run.joints[i], run.settings
    if (share := figures.get("saturation", 0)) >= 0.5:
        cure = " Slow the motion down, or raise effort_limit if the motor allows it." * steady
        yield f"{name} saturated {share:.{int(share < 10)}f} % of the time.{cure}"
    peak = figures.get("disturbance_peak", 0)
    if run.arm and run.arm.drives and run.estimate is not None:
        peak = conditions.peak(
            run.estimate[:, [i]]
        ).item()  # The other takes the springs for rigid.
    if (
        steady
        and settings
        and 0 < (least := make_law(settings.gains, len(run.joints)).least[i]) < peak
    ):
        yield (
            f"The disturbance on {name} reached {peak:.3g} N m, above its least gain of "
            f"{least:.3g}. Raise gains.k0, or improve the model."
        )
    if steady and (error := figures.get("final_rms_error", 0)) > tolerance:
        cure = "Raise the controller's gains, or add feed-forward."
        if settings and settings.gains.inner == "poly" and not settings.gains.floor:
            cure = "Set gains.floor to true."
        elif settings and settings.arm.drives != RIGID:
            cure = "Measured armature, friction and payload allow less error at the same margin."
        elif settings:
            cure = "If it was still approaching, raise gains.slope; otherwise raise gains.k0."
        yield f"{name} ended {error:.2g} rad RMS from its reference. {cure}"
    if run.arm and (speed := figures.get("peak_speed", 0)) > 1.05 * run.arm.velocity_limit[i]:
        yield (
            f"{name} reached {speed:.3g} rad/s, over its limit of {run.arm.velocity_limit[i]:g}. "
            "Slow the motion down, or turn protect_limits on."
        )


def _of_loop(run: Run, figures: dict[str, float]) -> Iterator[str]:
    period = 1 / figures["rate"]
    if run.settings and abs(period / run.settings.loop.period - 1) > 0.2:
        yield (
            f"Joint states came at {figures['rate']:.4g} Hz, but period is "
            f"{run.settings.loop.period:g} s. Set period to {period:.3g}."
        )
    if figures["gaps"] > 0.002 * figures["samples"] or figures["longest_interval"] > 20 * period:
        yield (
            f"The joint states have {figures['gaps']:g} gaps, the longest "
            f"{1e3 * figures['longest_interval']:.3g} ms. If the recorder did not drop them, run "
            "the driver at real-time priority."
        )
    if figures["jitter"] > 0.25 * period:
        yield (
            f"The interval between joint states varies by {1e3 * figures['jitter']:.2g} ms. Run "
            "the driver at real-time priority."
        )
    late = figures.get("latency_p99", 0)
    if run.settings and not run.settings.node.lockstep and late > run.settings.loop.delay + period:
        yield f"1 % of commands took over {1e3 * late:.2g} ms. Set realtime_priority, or delay."
