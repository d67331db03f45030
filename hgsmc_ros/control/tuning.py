"""Deriving gains from the arm, the period and the delay. No constant here belongs to a robot."""

from dataclasses import replace
from functools import partial

import numpy as np

from hgsmc_ros.arrays import Array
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


def time_scale(period: float, delay: float) -> float:
    """T, which sets every bandwidth, s.

    A declared delay weighs less than the period because it is predicted. Loops faster than
    1 kHz earn no more bandwidth: an arm's structure would not bear it.
    """
    return max(1e-3, (4 * period + delay) / 5)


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
        scale = time_scale(loop.period, loop.delay)
        bound = either(given.disturbance_bound, 0.0)
        k0 = either(given.k0, np.maximum(GAIN_SHARE * arm.effort_limit, MARGIN * bound))
        k1 = either(given.k1, GAIN_SHARE * arm.effort_limit)
        # A loop that is quicker than its torque can swing settles into a limit cycle.
        swing = float(np.max(k0 / spread(loop.torque_slope_limit, arm.n)))
        bandwidth = given.observer_bandwidth
        gains = replace(
            given,
            disturbance_bound=None if given.disturbance_bound is None else bound,
            k0=k0,
            k1=k1,
            a=either(given.a, 3.125 * k1),  # The paper's 2.5 and 1.2 go with its k1 = 0.8.
            b=either(given.b, 1.5 * k1),
            u=either(given.u, k0 / ERF_SCALE),
            sato_gain=given.sato_gain or max((k0 + k1).min(), MARGIN * np.linalg.norm(bound)),
            slope=either(given.slope, 1 / max(SLOPE_TIME * scale, 1.5 * swing)),
            approach_speed=either(given.approach_speed, safe_speed(arm)),
            approach_acceleration=either(given.approach_acceleration, safe_acceleration(arm)),
            horizon=given.horizon or max(HORIZON_TIME * scale, swing),
            observer_bandwidth=1 / (OBSERVER_TIME * scale) if bandwidth is None else bandwidth,
        )
        gains.check_margin()
        _check_sampling(gains, loop.period)
    except ParameterError as error:
        raise ParameterError(f"gains.{error.name}", error.problem) from None
    return gains


def _check_sampling(gains: Gains, period: float) -> None:
    """Refuse rates that one period cannot resolve."""
    if gains.horizon is not None and gains.horizon < period:
        raise ParameterError(
            "horizon", f"must be at least the period, {period:g} s, not {gains.horizon:g}"
        )
    for name in ("slope", "observer_bandwidth"):
        if (fastest := np.max(getattr(gains, name))) > 1 / period:
            raise ParameterError(
                name, f"must be at most 1/period = {1 / period:g}, not {fastest:g}"
            )
