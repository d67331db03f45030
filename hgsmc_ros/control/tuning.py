"""Deriving gains from the arm, the period and the delay. No constant here belongs to a robot."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.design.balance import stays_up
from hgsmc_ros.control.design.margins import margins
from hgsmc_ros.control.design.problem import NOISE_VARIATION
from hgsmc_ros.control.design.search import design
from hgsmc_ros.control.gains import ERF_SCALE, Gains
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread, spread_or

GAIN_SHARE = 0.2
"""k0 and k1 as a share of the effort limit."""
MARGIN = 1.25
"""How far a derived gain stays above a declared disturbance bound."""
SLOPE_TIME, HORIZON_TIME, OBSERVER_TIME = 18.0, 10.0, 3.3
"""1/Λ, H and 1/ω in units of the loop's time scale."""
HOLD_TIME = 8.0
"""1/Λ and H of a hold without an observer, in the same units."""
SENSITIVITY_PEAK = 2.0
"""The default margin. Each joint's loop then bears twice its gain, or 29° more lag."""
LINEAR = ("slope", "horizon", "observer_bandwidth", "filter_bandwidth", "inertia_share")
"""The gains that shape the loop while no bound is reached."""


def time_scale(period: float, delay: float) -> float:
    """T, which sets every bandwidth, s.

    A declared delay weighs less than the period because it is predicted. Loops faster than
    1 kHz earn no more bandwidth: an arm's structure would not bear it.
    """
    return max(1e-3, (4 * period + delay) / 5)


def usual_delay(period: float) -> float:
    """What a command's way through topics and ros2_control mostly takes, s."""
    return period + 0.002


def safe_acceleration(arm: Arm) -> Array:
    """What a `GAIN_SHARE` of each effort limit gives with all joints accelerating, rad/s²."""
    heaviest = np.abs(arm.inertia_samples).sum(axis=2).max(axis=0)
    return np.asarray(GAIN_SHARE * arm.effort_limit / heaviest)


def safe_speed(arm: Arm) -> Array:
    """The speed of moves that nobody planned, rad/s."""
    return np.minimum(arm.velocity_limit / 2, 1.0)


def derive_gains(arm: Arm, loop: LoopSettings, given: Gains | None = None) -> Gains:
    """Fill in the gains that `given` leaves open, and check the law's conditions."""
    given = given or Gains()

    either = partial(spread_or, n=arm.n)
    try:
        given.check_sizes(arm.joints)
        bound = either(given.disturbance_bound, 0.0)
        k0 = either(given.k0, np.maximum(GAIN_SHARE * arm.effort_limit, MARGIN * bound))
        k1 = either(given.k1, GAIN_SHARE * arm.effort_limit)
        # A loop that is quicker than its torque can swing settles into a limit cycle.
        swing = float(np.max(k0 / spread(loop.torque_slope_limit, arm.n)))
        given = _for_real_drives(arm, loop, given) if arm.drives else _for_rigid(loop, given, swing)
        gains = replace(
            given,
            disturbance_bound=None if given.disturbance_bound is None else bound,
            k0=k0,
            k1=k1,
            a=either(given.a, 3.125 * k1),  # The paper's 2.5 and 1.2 go with its k1 = 0.8.
            b=either(given.b, 1.5 * k1),
            u=either(given.u, k0 / ERF_SCALE),
            sato_gain=given.sato_gain or max((k0 + k1).min(), MARGIN * np.linalg.norm(bound)),
            slope=spread(given.slope, arm.n),
            approach_speed=either(given.approach_speed, safe_speed(arm)),
            approach_acceleration=either(given.approach_acceleration, safe_acceleration(arm)),
        )
        gains.check_margin()
        _check_sampling(gains, loop.period)
    except ParameterError as error:
        raise ParameterError(f"gains.{error.name}", error.problem) from None
    return gains


def _for_rigid(loop: LoopSettings, given: Gains, swing: float) -> Gains:
    for name in ("filter_bandwidth", "inertia_share", "sensitivity_peak", "noise_variation"):
        if getattr(given, name) is not None:
            raise ParameterError(name, "has no meaning while drives is rigid")
    if isinstance(given.observer_bandwidth, tuple):
        raise ParameterError("observer_bandwidth", "must be one number while drives is rigid")
    scale = time_scale(loop.period, loop.delay)
    return _filled(
        given,
        slope=1 / max(SLOPE_TIME * scale, 1.5 * swing),
        horizon=max(HORIZON_TIME * scale, swing),
        observer_bandwidth=1 / (OBSERVER_TIME * scale),
    )


def for_holding(arm: Arm, loop: LoopSettings, given: Gains) -> Gains:
    """Gains for a hold that nothing watches, and that cannot back off.

    A whole set of linear gains, as commissioning writes it, may have been tried on the arm. It is
    kept if the linear model finds it stable. Otherwise the linear gains are derived.

    Rigid joints get a stiffer spring in place of their observer, which sways if the arm is far
    heavier than its model, and reaches its bound against brakes within milliseconds.
    """
    afresh = given.updated(dict.fromkeys(LINEAR))
    if arm.drives is None:
        time = max(HOLD_TIME * time_scale(loop.period, loop.delay), 1.5 * _usual_swing(arm, loop))
        spring = replace(afresh, slope=1 / time, horizon=time, observer_bandwidth=0.0)
        return derive_gains(arm, loop, spring)
    if all(getattr(given, name) is not None for name in LINEAR):
        gains = derive_gains(arm, loop, given)
        margin = margins(arm, loop, gains)
        if margin and margin.stable and stays_up(arm, loop, gains):
            return gains
    return derive_gains(arm, loop, afresh)


def without_inertia(arm: Arm, loop: LoopSettings, given: Gains) -> Gains:
    """Derived gains that keep their margins in any pose when M is not known."""
    given = given.updated(dict.fromkeys(LINEAR))
    if arm.drives:
        return derive_gains(arm, loop, _for_real_drives(arm, loop, given, most_share=0.0))
    return derive_gains(arm, loop, replace(given, observer_bandwidth=0.0))


def _for_real_drives(arm: Arm, loop: LoopSettings, given: Gains, most_share: float = 1.0) -> Gains:
    if all(getattr(given, name) is not None for name in LINEAR):
        return given
    # From the default k0, so that a change of k0 while running needs no new search.
    swing = _usual_swing(arm, loop)
    peak = given.sensitivity_peak or SENSITIVITY_PEAK
    noise = given.noise_variation or NOISE_VARIATION
    rates, share = design(arm, loop, peak, 1 / max(4 * loop.period, swing), most_share, noise)
    return _filled(
        given,
        slope=rates.slope,
        horizon=1 / rates.decay,
        observer_bandwidth=rates.observer,
        filter_bandwidth=rates.filter,
        inertia_share=share,
        sensitivity_peak=peak,
    )


def _usual_swing(arm: Arm, loop: LoopSettings) -> float:
    """How long the torque takes to change by the default k0, s."""
    return float(np.max(GAIN_SHARE * arm.effort_limit / spread(loop.torque_slope_limit, arm.n)))


def _filled(given: Gains, **derived: Any) -> Gains:
    return replace(given, **{n: x for n, x in derived.items() if getattr(given, n) is None})


def _check_sampling(gains: Gains, period: float) -> None:
    """Refuse rates that one period cannot resolve."""
    if (shortest := np.min(np.asarray(gains.horizon))) < period:
        raise ParameterError(
            "horizon", f"must be at least the period, {period:g} s, not {shortest:g}"
        )
    for name in ("slope", "observer_bandwidth"):
        if (fastest := np.max(getattr(gains, name))) > 1 / period:
            raise ParameterError(
                name, f"must be at most 1/period = {1 / period:g}, not {fastest:g}"
            )
