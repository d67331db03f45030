"""How long the law takes at most. Those of the sampled loop are in `sampled`.

docs/method.md has the proofs.
"""

from hgsmc_ros.control.bounds.arm import arm_bounds, sampling_allowance
from hgsmc_ros.control.bounds.integrator import integrator_bounds, peak_correction, residual_set
from hgsmc_ros.control.bounds.result import Bound, TimeBounds

__all__ = [
    "Bound",
    "TimeBounds",
    "arm_bounds",
    "integrator_bounds",
    "peak_correction",
    "residual_set",
    "sampling_allowance",
]
