"""The outer loop's part of the torque: all that takes the arm's model."""

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.control.inner import Feed, InnerLoop
from hgsmc_ros.control.joints import DriveConstants
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm


class FeedForward:
    """``C v_r + g + friction + offset``, less what the hardware adds, and M for the inner loop."""

    def __init__(self, arm: Arm, loop: LoopSettings, switching: str) -> None:
        self._arm, self._floats = arm, loop.hardware_compensates_gravity
        self._offset = arm.offset if arm.offset.any() else None
        self._friction = self._of_reference if arm.drives else self._of_target
        if switching == "sign":
            self._friction = self._of_measurement
        self._adds_friction = not loop.hardware_compensates_friction

    def __call__(self, inner: InnerLoop, excitation: Array | None = None) -> Feed:
        """The feed for the state that the inner loop has just observed."""
        friction = self._friction(inner) if self._adds_friction else None
        return self._feed(inner.state.q, inner.state.v, inner.v_r, friction, excitation)

    def along(self, q: Array, v: Array, excitation: Array | None = None) -> Feed:
        """The feed for an arm that is on its reference, which can be known ahead of time."""
        friction = self._arm.friction
        own = friction.viscous * v if self._arm.drives else friction(v)
        return self._feed(q, v, v, own if self._adds_friction else None, excitation)

    def _feed(
        self, q: Array, v: Array, v_r: Array, friction: Array | None, excitation: Array | None
    ) -> Feed:
        mass, coriolis, gravity = self._arm.terms(q, v)
        bias = coriolis.dot(v_r)
        if friction is not None:
            bias += friction
        if self._offset is not None:
            bias += self._offset
        if excitation is not None:
            bias += excitation
        if self._floats:
            return mass, coriolis, bias, gravity
        bias += gravity
        return mass, coriolis, bias, None

    def _of_target(self, inner: InnerLoop) -> Array:
        """At v_r, friction that is overestimated damps s; at v it would feed it."""
        return self._arm.friction(inner.v_r)

    def _of_reference(self, inner: InnerLoop) -> Array:
        """At v_ref it is no part of the loop at all. The inner loop adds the Coulomb part."""
        return self._arm.friction.viscous * inner.state.v_ref

    def _of_measurement(self, inner: InnerLoop) -> Array:
        return self._arm.friction(inner.state.v)


def drive_constants(arm: Arm, loop: LoopSettings) -> DriveConstants:
    """What the inner loop is told of an arm with real drives."""
    assert arm.drives
    return DriveConstants(
        arm.lightest_inertia,
        arm.friction.coulomb * (not loop.hardware_compensates_friction),
        arm.drives.presliding,
        arm.drives.stiction,
        lead=loop.delay + loop.period / 2 + float(np.mean(arm.drives.torque_lag)),
    )
