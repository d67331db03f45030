"""The torque to send when the law must not be trusted."""

import math

import numpy as np

from hgsmc_ros.arrays import Array, clip
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import GAIN_SHARE, HORIZON_TIME, time_scale
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread


class SafeCommand:
    """Gravity torque, or zero where the hardware adds it, plus damping while states arrive.

    The damping ``-M v / T`` stops every joint with time constant T, and is capped like the
    hybrid gain. It keeps no estimate and follows no reference, so an unmodelled load makes the
    arm creep.
    """

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self._arm = arm.copy()
        self._floats = loop.hardware_compensates_gravity
        self._cap = 2 * GAIN_SHARE * arm.effort_limit
        swing = float(np.max(self._cap / spread(loop.torque_slope_limit, arm.n)))
        self._time_constant = max(HORIZON_TIME * time_scale(loop.period, loop.delay), swing / 2)
        self._t, self._q = -math.inf, np.zeros(arm.n)
        self._interval = loop.period
        self.velocity = np.zeros(arm.n)
        """As last measured, or differenced from positions, rad/s."""

    def restart(self) -> None:
        """After a gap of unknown length, take no velocity from the last position."""
        self._t = -math.inf

    def see(self, t: float, q: Array, v: Array | None) -> None:
        """Note a state. This is cheap, so call it for every one."""
        dt = t - self._t
        if 0 < dt < 0.5:
            self._interval = dt
            if v is None:
                share = min(4 * dt / self._time_constant, 1.0)
                top = self._arm.velocity_limit  # An encoder's glitch is no motion.
                v = self.velocity + share * (clip((q - self._q) / dt, -top, top) - self.velocity)
        self._t, self._q, self.velocity = t, q, np.zeros_like(q) if v is None else v

    def torque(self, *, damped: bool) -> Array:
        """The command for the last state seen. One that may stay applied must not be `damped`."""
        arm = self._arm
        mass, _, gravity = arm.terms(self._q, self.velocity)
        torque = gravity + arm.offset
        if damped:
            damping = mass.dot(self.velocity) / max(self._time_constant, 4 * self._interval)
            # Scaling the whole vector keeps it dissipative; clipping joint by joint would not.
            torque -= damping / max(float(np.max(np.abs(damping) / self._cap)), 1.0)
        limit = arm.effort_limit
        return clip(clip(torque, -limit, limit) - (gravity if self._floats else 0), -limit, limit)
