"""The constants of the plugin's inner loop, in the order of hgsmc_ros2_control/core/tuning.hpp."""

import math
from typing import Any

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.design.gravity import steepest_tipping
from hgsmc_ros.control.filters import low_pass_weights
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.control.inner import CATCHING, grip
from hgsmc_ros.control.joints import DriveConstants
from hgsmc_ros.control.kalman import correction_gain
from hgsmc_ros.control.laws import HybridLaw
from hgsmc_ros.control.noise_meter import CROSSOVERS
from hgsmc_ros.control.observer import count_pending
from hgsmc_ros.control.outer import drive_constants
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.surface import JointLimitGuard
from hgsmc_ros.control.tuning import GAIN_SHARE, safe_acceleration
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.plugin.wire import MOST_JOINTS
from hgsmc_ros.supervision.floating import Floating
from hgsmc_ros.supervision.safe_command import CUTOFF, DAMPING_RATIO, spring_rate, stopping_time

_SCALARS = "rigid erf protect_limits pending catching period lead share eps gamma alpha knee"
_VECTORS = """continuous lower upper
    top_speed braking effort step slope speed acceleration decay lightest presliding stiction
    k0 k1 centre a b least bandwidth pull keep coulomb grip"""
_MOST_PENDING, _ENDLESS = 16, 1e12


def check_supported(arm: Arm, loop: LoopSettings, gains: Gains) -> None:
    """Refuse what only the topic route can run."""
    for name, usual in (("law", "hybrid"), ("switching", "implicit")):
        if getattr(gains, name) != usual:
            raise ParameterError(f"gains.{name}", f"must be {usual} while route is plugin")
    if arm.n > MOST_JOINTS:
        raise ParameterError("joints", f"must be at most {MOST_JOINTS} while route is plugin")
    if arm.drives is None and count_pending(loop.period, loop.delay) > _MOST_PENDING:
        raise ParameterError(
            "delay", f"must be under {_MOST_PENDING} periods while route is plugin"
        )


def tuning(
    arm: Arm, loop: LoopSettings, gains: Gains, slowed_by: tuple[float, float] = (1.0, 1.0)
) -> Array:
    """The law with derived `gains`, after backing off by the factors of `Controller.slowed_by`."""
    check_supported(arm, loop, gains)
    return _packed(_constants(arm, loop, gains, slowed_by), arm.n)


def safe_tuning(arm: Arm, loop: LoopSettings, *, corrects: bool) -> Array:
    """The safe command's soft spring and damper. Unless it `corrects`, only the feed goes out."""
    time = stopping_time(loop.period, loop.delay)
    most = 2 * GAIN_SHARE * arm.effort_limit
    slope = spring_rate(time, steepest_tipping(arm))
    gains = Gains(k0=most, k1=most, a=most, b=most, slope=slope, horizon=time)
    caps = dict.fromkeys(("approach_speed", "approach_acceleration"), math.inf)
    gains = gains.updated({"observer_bandwidth": 0.0, "filter_bandwidth": CUTOFF / time} | caps)
    found = _constants(arm, loop, gains, (1.0, 1.0))
    found["pull"], found["keep"] = low_pass_weights(
        np.array(CUTOFF / time), loop.period, DAMPING_RATIO
    )
    found |= dict.fromkeys(("rigid", "protect_limits", "catching", "coulomb", "k1", "a", "b"), 0)
    found |= dict.fromkeys(("k0", "centre", "least"), most * corrects) | {"share": 1}
    return _packed(found if corrects else found | {"slope": 1e-9}, arm.n)


def floating_tuning(arm: Arm, floating: Floating) -> Array:
    """The gains that a floating arm has just now."""
    found = _constants(arm, floating.loop, floating.gains, (1.0, 1.0), floating.constants)
    return _packed(found, arm.n)


def _constants(
    arm: Arm,
    loop: LoopSettings,
    gains: Gains,
    slowed_by: tuple[float, float],
    drives: DriveConstants | None = None,
) -> dict[str, Any]:
    drives = drives or (drive_constants(arm, loop) if arm.drives else None)
    n, period, law = arm.n, loop.period, HybridLaw(gains, arm.n)
    slope, decay = (
        spread(gains.slope, n) / slowed_by[0],
        1 / spread(gains.horizon, n) / slowed_by[0],
    )
    bandwidth = spread(gains.observer_bandwidth, n) / math.prod(slowed_by)
    found = {name: getattr(gains, name) for name in ("eps", "gamma", "alpha", "a", "b")}
    found |= {name: getattr(law, name) for name in ("k0", "k1", "centre", "least")}
    found |= {name: getattr(arm, name) for name in ("continuous", "lower", "upper")}
    found |= {
        "rigid": drives is None,
        "erf": gains.inner == "erf",
        "protect_limits": loop.protect_limits,
        "period": period,
        "knee": gains.eps0**gains.gamma,
        "top_speed": np.minimum(arm.velocity_limit, JointLimitGuard.FASTEST),
        "braking": JointLimitGuard.BRAKING * safe_acceleration(arm),
        "effort": arm.effort_limit,
        "step": spread(loop.torque_slope_limit, n) * period,
        "slope": slope,
        "speed": gains.approach_speed,
        "acceleration": gains.approach_acceleration,
        "decay": decay,
        "bandwidth": bandwidth,
        "lightest": arm.lightest_inertia,
    }
    if drives is None:
        kalman = [correction_gain(period, bandwidth.item(0), x) for x in (*CROSSOVERS, math.inf)]
        unused = dict.fromkeys(("catching", "share", "pull", "keep", "coulomb", "grip"), 0)
        found |= unused | {"presliding": 1, "stiction": 1, "kalman": kalman}
        return found | {"lead": loop.delay, "pending": count_pending(period, loop.delay)}
    cutoff = spread(gains.filter_bandwidth, n)
    found["pull"], found["keep"] = low_pass_weights(cutoff, period)
    found["grip"] = grip(drives.lightest, slope + decay, cutoff, drives.lead, period)
    found |= {"share": gains.inertia_share or 0, "catching": round(CATCHING / period)}
    return found | drives._asdict() | {"pending": 1, "kalman": np.zeros((len(CROSSOVERS) + 1, 6))}


def _packed(found: dict[str, Any], n: int) -> Array:
    scalars = [found[name] for name in _SCALARS.split()]
    vectors = (spread(found[name], n) for name in _VECTORS.split())
    return np.concatenate((scalars, *vectors, np.ravel(found["kalman"]))).clip(-_ENDLESS, _ENDLESS)
