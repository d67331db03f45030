"""Checking each joint's position before it is believed.

hgsmc_ros2_control/core/state_check.cpp does the same for the plugin.
"""

import math

import numpy as np

from hgsmc_ros.arrays import Array, Mask, any_true, clip, within
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.joint_states import FARTHEST
from hgsmc_ros.supervision.safe_command import FILTER_LAG, stopping_time
from hgsmc_ros.supervision.troubles import News, Trouble

_ALWAYS_POSSIBLE, _FASTEST = 0.02, 10.0
"""A step of the first is never a jump, rad. A joint at rest is not at once faster than the
second, or than twice its limit, rad/s."""
_LATE, _MEMORY = 0.03, 0.1
"""A reading may be older than its stamp by the first time, and catch up within the second, s."""
_PATIENCE, _STEADY = 0.02, 3
"""Bad samples are passed over for this long, s. So many that agree in a row are a new pose."""
_HASTE = 100.0
"""The speed that counts for a jump grows no faster than this, rad/s²."""
_BRAKED = 5
"""A lost joint has come to rest after so many stopping times."""
_REPEATS = 5
"""So many repeats of a moving joint's reading are passed over. After that it has stopped."""
_BRISK, _COASTING = 0.05, 0.06
"""A joint faster than the first, rad/s, whose position halts at once, is carried on for the second,
s. Should its reading be frozen, a push would only make it harder to brake."""


class PositionCheck:
    """Passes over samples that are impossible, missing or repeated, and carries the joint forward.

    If they last, the joint has either jumped to a new pose, which is then believed, or it is
    `lost`. A lost joint is shown as coming to rest, so that a damper brakes it blindly.
    """

    def __init__(self, arm: Arm, loop: LoopSettings) -> None:
        self._arm, self._period = arm, loop.period
        self._patience = max(_PATIENCE, _STEADY * loop.period)
        self._stopping_time = stopping_time(loop.period, loop.delay)
        self._top = np.minimum(2 * arm.velocity_limit, _FASTEST)
        steps = arm.drives.encoder_step if arm.drives else np.zeros(arm.n)
        self._floor = np.maximum(_ALWAYS_POSSIBLE, 4 * steps)
        self._t, self._fresh, self._doubting = math.nan, True, False
        self._q = self._reported = np.full(arm.n, math.nan)
        self.reading = np.full(arm.n, math.nan)
        """The last positions as the driver gave them."""
        self._v = self._speed = np.zeros(arm.n)
        """The velocity as last believed, and the highest recent speed."""
        self._stride = self._v_before = np.zeros(arm.n)
        """The size of the last step, and the velocity before it."""
        self._finest = np.full(arm.n, math.inf)
        """The smallest step that each encoder has made."""
        self._changed_at = np.full(arm.n, -math.inf)
        self._missing_for, self._steady, self._repeats = np.zeros((3, arm.n))
        self._doubted = np.full(arm.n, math.nan)
        """Readings that count only once they have changed, or have been forgiven."""
        self._forgiven: Mask = np.zeros(arm.n, bool)
        self._forgiven_at = math.inf
        self.lost: Mask = np.zeros(arm.n, bool)
        """The joints of which nothing is known."""
        self.news: News | None = None
        """What the last sample brought to light."""
        self.jump = np.zeros(arm.n)
        """By how much the pose changed with the last news, rad."""

    def restart(self) -> None:
        """After a gap of unknown length, take the next reading as it is."""
        self._fresh = True

    def give_up(self, joints: Mask, q: Array, v: Array, *, for_good: bool) -> None:
        """Count `joints` as lost until their readings change. They are thought to be at (q, v).

        Unless it is `for_good`, they are believed again once they have been braked.
        """
        self._forgiven_at = math.inf if for_good else self._t + _BRAKED * self._stopping_time
        self._doubt(joints)
        self._q, self._v = np.where(joints, q, self._q), np.where(joints, v, self._v)
        self._steady[joints], self._missing_for[joints] = 0, math.inf
        self.lost, self._doubting = self.lost | joints, True

    def forgive(self) -> None:
        """Believe the joints that were given up again, though their readings have not changed."""
        self._forgiven, self._forgiven_at = np.ones(self._arm.n, bool), math.inf

    def __call__(self, t: float, q: Array, v: Array | None) -> tuple[Array, Array | None] | None:
        """The state to act on, or None while some joint has never been read."""
        self.news = None
        if self._fresh and not self._start(t, q, v):
            return None
        dt, self._t = max(t - self._t, self._period / 2), t
        step = self._arm.difference(_finite(q), self._q)
        reach = self._floor + self._top * dt + self._speed * (2 * (_LATE + dt))
        same = halted = q == self.reading
        if v is not None:
            same = halted & (v == self._reported)
        before, self.reading = self.reading, q
        v = self._sound_velocity(v)

        if self._doubting or any_true(halted) or not within(step, reach):
            return self._look_closer(t, dt, q, v, step, reach, before, same)
        self._changed_at.fill(t)
        self._believe(q, v, step, dt)
        return q, v

    def _start(self, t: float, q: Array, v: Array | None) -> bool:
        usable = (np.abs(q) <= FARTHEST) & ~self.lost
        if not np.all(usable | np.isfinite(self._q)):
            return False
        self._t, self._fresh, self._q = t - self._period, False, np.where(usable, q, self._q)
        self._v = np.zeros_like(q) if v is None else np.nan_to_num(v) * usable
        self.reading, self._reported = q, self._v if v is None else v
        self._changed_at.fill(-math.inf)
        self._repeats.fill(_REPEATS)
        return True

    def _sound_velocity(self, v: Array | None) -> Array | None:
        """`v` without a lone spike; None if a joint that can be read has none."""
        if v is None:
            return None
        before, self._reported = self._reported, v
        if within(v - self._v, self._top):
            return v
        if any_true(np.isnan(v) & np.isfinite(self.reading) & ~self.lost):
            return None
        is_lone = ~(np.abs(v - self._v) <= self._top) & (np.abs(before - self._v) <= self._top)
        return np.where(is_lone | np.isnan(v), self._v, v)

    def _believe(self, q: Array, v: Array | None, step: Array, dt: float) -> None:
        size = np.abs(step)
        self._stride, self._v_before = size, self._v
        np.minimum(self._finest, size, out=self._finest, where=size > 1e-12)
        speed = np.minimum(size / dt, self._speed + _HASTE * dt)
        self._speed = np.maximum(speed, self._speed * math.exp(-dt / _MEMORY))
        self._q, self._v = q, clip(step / dt, -self._top, self._top) if v is None else v

    def _look_closer(
        self,
        t: float,
        dt: float,
        q: Array,
        v: Array | None,
        step: Array,
        reach: Array,
        before: Array,
        same: Mask,
    ) -> tuple[Array, Array | None]:
        """A sample in which some joint is repeated, impossible, or was so lately."""
        missing = ~(np.abs(step) <= reach) | self.lost
        halted = self._halted(t, dt, q == before, v, same)
        self._changed_at[~(same | halted | missing)] = t
        self._repeats = (self._repeats + 1) * same
        # Without velocities, one joint that repeats has as likely stuck.
        repeated = same & (self._repeats <= _REPEATS) & (v is not None or same.all())
        repeated &= np.abs(self._v) * dt > 2 * self._finest
        repeated |= halted
        self._doubting = any_true(missing | same | halted)
        if not any_true(missing | repeated) and not self._missing_for.any():
            self._believe(q, v, step, dt)
            return q, v

        if t > self._forgiven_at:
            self.forgive()
        # An encoder that dies may drop to zero. A joint that moves must go on moving after a jump.
        moves = np.minimum(np.abs(self._v), self._stride / dt) > _BRISK
        self._doubt(missing & (self._missing_for == 0) & ((q == 0) | moves))
        change = np.abs(self._arm.difference(_finite(q), _finite(before)))
        agrees = change <= reach - _ALWAYS_POSSIBLE
        counts = (q != self._doubted) | self._forgiven
        self._steady = (self._steady + 1) * (missing & agrees & counts)
        self._missing_for = np.where(missing, self._missing_for + dt, 0.0)
        overdue = self._missing_for > self._patience
        if any_true(found := overdue & (self._steady >= _STEADY - 1)):
            self._accept(t, found, step)
            missing, step = missing & ~found, np.where(found, 0.0, step)
        elif any_true(gone := overdue & ~self.lost):
            self.lost, self.news = self.lost | gone, News(Trouble.UNREADABLE, gone)
            self.jump = np.zeros_like(q)

        carried = missing | repeated
        # The damper's own lag brakes too, and the two together must take just the joint's momentum.
        slowing = math.exp(-dt / (self._stopping_time * (1 - FILTER_LAG)))
        ahead = self._v * np.where(self.lost, slowing, 1.0)
        q, step = np.where(carried, self._q + ahead * dt, q), np.where(carried, ahead * dt, step)
        self._believe(q, None if v is None else np.where(carried, ahead, v), step, dt)
        return q, None if v is None and not self.lost.any() else self._v

    def _doubt(self, joints: Mask) -> None:
        self._doubted = np.where(joints, self.reading, self._doubted)
        self._forgiven = self._forgiven & ~joints

    def _halted(self, t: float, dt: float, unchanged: Mask, v: Array | None, same: Mask) -> Mask:
        """The joints whose positions have just halted at a brisk speed, unconfirmed by `v`."""
        going = np.where(self._v == 0, self._v_before, self._v)  # It may have failed first.
        least = np.maximum(_BRISK * dt, 2 * self._finest)
        brisk = np.minimum(np.abs(going) * dt, self._stride) > least
        halted = unchanged & brisk & (t - self._changed_at < _COASTING)
        if v is not None:
            halted &= same | (v == 0) | (2 * np.abs(v) > np.abs(going))
        self._v = np.where(halted, going, self._v)
        return halted

    def _accept(self, t: float, joints: Mask, step: Array) -> None:
        """Take the new readings of these joints for their pose."""
        was_live = t - self._changed_at[joints] < self._patience + _MEMORY
        trouble = Trouble.JUMPED if was_live.all() else Trouble.AWOKE
        if self.lost[joints].any():
            unchanged = (self.reading == self._doubted)[joints].all()
            trouble = Trouble.RETRIED if unchanged else Trouble.READABLE
        self.news = News(trouble, joints)
        self.jump, self.lost = np.where(joints, step, 0.0), self.lost & ~joints
        self._missing_for[joints], self._doubted[joints] = 0.0, math.nan


def _finite(q: Array) -> Array:
    """NaN in place of infinity, which arithmetic would warn of."""
    return q if math.isfinite(sum(q.tolist())) else np.where(np.isfinite(q), q, math.nan)
