"""The paper's own formulas, kept for comparison. Do not rely on them: see docs/method.md."""

import math

from hgsmc_ros.control.bounds.result import Bound
from hgsmc_ros.control.gains import ERF_SCALE, Gains
from hgsmc_ros.parameters.section import spread


def published_outer_time(gains: Gains, x0: float, disturbance: float) -> Bound:
    """T_out as printed, for the integrator and for arms. It is false for large starts."""
    k0, k1, size = spread(gains.k0, 1).item(), spread(gains.k1, 1).item(), abs(x0)
    if k0 <= disturbance:
        return Bound(None, "k0 does not exceed the disturbance bound")
    eps, eps0, power = gains.eps, gains.eps0, 1 - gains.gamma
    far = math.log(max(size, eps0) / max(eps, eps0)) / (k0 - disturbance)
    near = eps0**gains.gamma / (k1 * power) * max(eps**power - min(size, eps0) ** power, 0)
    return Bound(far + near)


def published_inner_time(gains: Gains, disturbance: float, *, for_arms: bool = False) -> Bound:
    """T_in as printed. For `poly` it holds only with the floor; `erf` has two printed forms."""
    if gains.inner == "poly":
        a, b = spread(gains.a, 1).item(), spread(gains.b, 1).item()
        return Bound(1 / (a * (1 - gains.gamma)) + 1 / (b * (gains.alpha - 1)))
    margin = ERF_SCALE * spread(gains.u, 1).item() - disturbance
    if margin <= 0:
        return Bound(None, "√π U / 2 does not exceed the disturbance bound")
    return Bound((ERF_SCALE if for_arms else gains.eps) / margin)


def published_sato_time(gains: Gains, x0: float, disturbance: float) -> Bound:
    """T_SATO as printed, with `x0` the largest component. It holds in one dimension only."""
    margin = spread(gains.sato_gain, 1).item() - disturbance
    if margin <= 0:
        return Bound(None, "K does not exceed the disturbance bound")
    return Bound(max(abs(x0) - gains.eps, 0) / margin)
