"""What the controller must know of the loop that it sits in."""

import math
from dataclasses import dataclass

from hgsmc_ros.arrays import PerJoint
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.parameters.kinds import POSITIVE_OR_INFINITE, EachJoint, Flag, Number
from hgsmc_ros.parameters.section import Section, parameter


@dataclass(frozen=True)
class LoopSettings(Section):
    """Timing, and what lies below the effort interface."""

    period: float = parameter(0.001, Number(least=1e-5, most=0.1), "Time between joint states, s.")
    delay: float = parameter(
        0.001,
        Number(least=0, most=0.2),
        "From a state's sampling until its command acts, s. The node's default is `period`, plus "
        "2 ms on the topic route.",
    )
    hardware_compensates_gravity: bool | None = parameter(
        None, Flag(), "Whether the robot adds gravity torque itself. The node requires it."
    )
    hardware_compensates_friction: bool = parameter(
        False, Flag(), "Whether the robot cancels its own friction, so that we must not."
    )
    torque_slope_limit: PerJoint = parameter(
        math.inf, EachJoint(POSITIVE_OR_INFINITE), "Fastest change of torque, N m/s."
    )
    protect_limits: bool = parameter(
        True, Flag(), "Brake before position limits and keep within velocity limits."
    )
    delay_jitter: float = parameter(
        0.0,
        Number(least=0, most=0.2),
        "Not for `rigid`: how much later than `delay` commands often act, s. Gains allow for it.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.delay > 200 * self.period:
            raise ParameterError("delay", f"must be at most 200 periods, not {self.delay:g} s")
