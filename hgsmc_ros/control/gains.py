"""The constants of the law, and the conditions that they must meet."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hgsmc_ros.arrays import PerJoint
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.parameters.kinds import (
    NOT_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    EachJoint,
    Flag,
    Number,
    Text,
)
from hgsmc_ros.parameters.section import Section, parameter

ERF_SCALE = math.sqrt(math.pi) / 2
_EACH = EachJoint(POSITIVE)


@dataclass(frozen=True)
class Gains(Section):
    """Gains. Those left at None are derived from the arm, the period and the delay.

    L is a joint's effort limit, and T = max(1 ms, (4 period + delay) / 5) the loop's time scale.
    Under a torque-slope limit, H is at least the time that k0 takes to build up, and 1/Λ at least
    1.5 times that. The defaults in terms of T are for `rigid`. With other `drives`, Λ, H, the
    two bandwidths and ρ are chosen for `sensitivity_peak`, from a linear model of the loop.
    """

    law: str = parameter("hybrid", Text(("hybrid", "sato")), "The hybrid gain, or -K s / ‖s‖.")
    inner: str = parameter("poly", Text(("poly", "erf")), "The gain inside the boundary layer.")
    floor: bool = parameter(
        True, Flag(), "Add k0 to `poly`. Without it, as printed, a disturbance leaves an offset."
    )
    switching: str = parameter(
        "implicit",
        Text(("implicit", "sign")),
        "`sign` is the continuous law as it stands, with no observer. It chatters at full gain.",
    )
    disturbance_bound: PerJoint | None = parameter(
        None, EachJoint(NOT_NEGATIVE), "d̄, the largest unmodelled torque, N m. Default: unknown."
    )
    k0: PerJoint | None = parameter(
        None, _EACH, "Least gain, N m; above d̄. Default: the larger of 0.2 L and 1.25 d̄."
    )
    k1: PerJoint | None = parameter(None, _EACH, "Gain added far away, N m. Default: 0.2 L.")
    eps0: float = parameter(0.25, POSITIVE, "ε0, the |s| at which half of k1 is added, rad/s.")
    eps: float = parameter(0.08, Number(above=0, most=5), "ε ≤ ε0, the boundary layer, rad/s.")
    gamma: float = parameter(0.7, Number(above=0, below=1), "γ, the lower exponent.")
    alpha: float = parameter(1.8, Number(above=1), "α, the higher exponent of `poly`.")
    a: PerJoint | None = parameter(None, _EACH, "Weight of |s|^γ in `poly`. Default: 3.125 k1.")
    b: PerJoint | None = parameter(None, _EACH, "Weight of |s|^α in `poly`. Default: 1.5 k1.")
    u: PerJoint | None = parameter(
        None, _EACH, "U of `erf`, N m; above 2 d̄/√π. Default: 2 k0/√π, which starts it at k0."
    )
    sato_gain: float | None = parameter(
        None, POSITIVE, "K of `sato`, N m; above ‖d̄‖. Default: the least k0 + k1, or 1.25 ‖d̄‖."
    )
    sato_sigma: float = parameter(1e-9, POSITIVE, "σ, added to ‖s‖ in `sato`, rad/s.")
    slope: PerJoint | None = parameter(
        None, _EACH, "Λ, the rate at which error decays on the surface, 1/s. Default: 1 / (18 T)."
    )
    approach_speed: PerJoint | None = parameter(
        None,
        EachJoint(POSITIVE_OR_INFINITE),
        "Cap on Λe, rad/s; `.inf` for none. Default: half the velocity limit, at most 1.",
    )
    approach_acceleration: PerJoint | None = parameter(
        None,
        EachJoint(POSITIVE_OR_INFINITE),
        "Braking while an error closes, rad/s²; `.inf` for no cap. Default: what 0.2 L can give.",
    )
    horizon: PerJoint | None = parameter(
        None, _EACH, "H, how far the implicit step looks ahead, s; ≥ period. Default: 10 T."
    )
    observer_bandwidth: PerJoint | None = parameter(
        None,
        EachJoint(NOT_NEGATIVE),
        "Speed of the observer, rad/s; 0 for none. If `rigid`, one number. Default: 1 / (3.3 T).",
    )
    filter_bandwidth: PerJoint | None = parameter(
        None, _EACH, "Not for `rigid`: cut-off of the low-pass on the error, rad/s."
    )
    inertia_share: float | None = parameter(
        None,
        Number(least=0, most=1),
        "Not for `rigid`: ρ, how far the correction scales with M(q), or with constants.",
    )
    sensitivity_peak: float | None = parameter(
        None,
        Number(least=1.3, most=3),
        "Not for `rigid`: the margin that gains are chosen for. Lower is calmer. Default: 2.",
    )
    noise_variation: float | None = parameter(
        None,
        Number(least=0.05, most=2),
        "Not for `rigid`: how much sensor noise may vary a joint's torque, L/s. Default: 0.7.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.eps > self.eps0:
            raise ParameterError("eps", f"must not exceed eps0 = {self.eps0:g}, not {self.eps:g}")

    def check_margin(self) -> None:
        """Refuse derived gains that do not exceed the declared disturbance bound."""
        if self.disturbance_bound is None:
            return
        bound = np.asarray(self.disturbance_bound)
        needs: list[tuple[str, Any, str]]
        if self.law == "sato":
            needs = [("sato_gain", np.linalg.norm(bound), "the norm of disturbance_bound")]
        else:
            needs = [("k0", bound, "disturbance_bound")]
            if self.inner == "erf":
                needs.append(("u", bound / ERF_SCALE, "2/√π times disturbance_bound"))
        for name, least, what in needs:
            if np.any(getattr(self, name) <= least):
                value = np.round(getattr(self, name), 6).tolist()
                raise ParameterError(
                    name, f"must exceed {what} ({np.round(least, 6).tolist()}), not {value}"
                )
