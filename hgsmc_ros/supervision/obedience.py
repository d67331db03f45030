"""Whether the arm obeys its torque, joint by joint, and what to do when it does not.

hgsmc_ros2_control/core/obedience.cpp does the same for the plugin.
"""

import math
from typing import NamedTuple

import numpy as np

from hgsmc_ros.arrays import Array, Mask, PerJoint
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.parameters.section import spread_or
from hgsmc_ros.supervision.displacement import Displacement
from hgsmc_ros.supervision.response import Finding, Glance, Joint, Response
from hgsmc_ros.supervision.troubles import News, Trouble

_GLANCE = 0.0075
"""The least time between two looks, s."""
_METRES_A_RADIAN, _DISPLACEMENT = 0.2, 0.05
_TRIES = 3
"""Joints that may be frozen are pushed in vain this often, and then count as frozen."""


class Verdict(NamedTuple):
    """Why tracking must start afresh, and from what."""

    news: News
    load: Array
    """The torque that holds the arm beyond its model's, N m."""
    unseen: Mask
    """The joints that may be moving, though their readings are not."""
    drift: Array
    speed: Array
    """How far and how fast those have left their reference."""
    may_be_braked: bool
    """Whether their readings may be true, and so are to be tried again."""


def joint_units(arm: Arm) -> Array:
    """For each joint, the travel that counts as a radian."""
    return np.where(arm.prismatic, _METRES_A_RADIAN, 1.0)


def displacement_limit(arm: Arm, given: PerJoint | None) -> Array:
    """The parameter `safety.max_displacement` for each joint."""
    return spread_or(given, _DISPLACEMENT * joint_units(arm), arm.n)


class Obedience:
    """Lets nothing build up against a joint that is held fast, frozen or moved from outside.

    Brakes and protective stops come unannounced, and what built up would be a kick on release.
    """

    def __init__(self, controller: Controller, max_displacement: PerJoint | None = None) -> None:
        self._controller, arm, loop = controller, controller.arm, controller.loop
        self._answer_time = 0.02 + 2 * (loop.period + loop.delay)
        steps = arm.drives.encoder_step if arm.drives else np.zeros(arm.n)
        facts = arm.effort_limit, arm.friction.coulomb, arm.friction.viscous, steps
        rows = np.column_stack((*facts, joint_units(arm))).tolist()
        self._responses = [Response(Joint._make((*row, self._answer_time))) for row in rows]
        limits = displacement_limit(arm, max_displacement).tolist()
        self._displacements = list(map(Displacement, limits))
        self._glanced, self._tries, self._tried_at = -math.inf, 0, np.full(arm.n, math.nan)
        self.slack: Array | None = None
        """What to add to the reference, so that the errors of eased joints are left."""
        self.silent: Mask = np.zeros(arm.n, bool)
        """The joints whose position and noisy velocity have both stopped changing."""

    @property
    def load(self) -> Array:
        """A torque beyond the model's that held each joint when it last answered, N m."""
        return np.array([each.load for each in self._responses])

    def restart(self) -> None:
        """Go on with a loop that has started afresh."""
        for response, displacement in zip(self._responses, self._displacements, strict=True):
            response.restart()
            displacement.restart()
        self._glanced, self.slack = -math.inf, None

    def see(
        self, t: float, q: Array, v: Array | None, error: Array, v_ref: Array
    ) -> Verdict | None:
        """Look at a sample that the law has answered. `q` and `v` are as the driver gave them."""
        if 0 <= t - self._glanced < _GLANCE:
            return None
        self._glanced, glances = t, self._glances(q, v, error, v_ref)
        findings = [each.see(t, now) for each, now in zip(self._responses, glances, strict=True)]
        self.silent = np.array([each.silent for each in self._responses])
        if self._controller.gains.switching == "implicit":  # The sign law is always at its bound.
            for each, now in zip(self._displacements, glances, strict=True):
                if math.isfinite(now.reading):
                    each.see(t, now.reading, now.error, now.at_bound)

        displaced = [each for each in self._displacements if each.displaced]
        if displaced and not any(each.leaving for each in displaced):
            joints = np.array([each.displaced for each in self._displacements])
            return self._verdict(News(Trouble.DISPLACED, joints), np.zeros_like(joints))
        if Finding.GIVE_UP in findings:
            return self._give_up(t, q, np.array(findings) == Finding.GIVE_UP)
        if Finding.EASE in findings:
            estimates = np.array([each.estimate for each in self._responses])
            self._controller.ease(np.array(findings) == Finding.EASE, self.load, estimates)
        slack = [each.slack for each in self._responses]
        self.slack = np.array(slack) if any(slack) else None
        return None

    def _glances(self, q: Array, v: Array | None, error: Array, v_ref: Array) -> list[Glance]:
        law, parts = self._controller, self._controller.torque_parts()
        at_bound = (np.abs(law.correction) >= law.law.least) & (law.law.least > 0)
        if self.slack is not None:
            error = error - self.slack
        columns = (
            *(q, q * math.nan if v is None else v, error, v_ref),
            *(parts.push, -law.disturbance, parts.friction, parts.inertia, at_bound, parts.learns),
        )
        return list(map(Glance._make, zip(*(x.tolist() for x in columns), strict=True)))

    def _give_up(self, t: float, q: Array, joints: Mask) -> Verdict:
        """A frozen reading if the other joints go on; if all stand, more likely the brakes."""
        still = np.array([t - each.answered_at > self._answer_time for each in self._responses])
        doubted = np.array([not each.stands for each in self._responses])
        silent = self.silent
        unseen = still & doubted & (joints | silent | still.all())
        if not (joints & unseen).any():
            return self._verdict(News(Trouble.BLOCKED, joints), np.zeros_like(joints))
        self._tries = self._tries + 1 if np.any(joints & (q == self._tried_at)) else 1
        self._tried_at = q
        falters = np.array([each.falters for each in self._responses])
        only_these = not still.all() or (falters[joints].any() and not doubted.all())
        frozen = only_these or self._tries >= _TRIES
        return self._verdict(News(Trouble.FROZEN if frozen else Trouble.BLOCKED, joints), unseen)

    def _verdict(self, news: News, unseen: Mask) -> Verdict:
        rows = [(each.usual_load, each.drift, each.speed) for each in self._responses]
        usual, drift, speed = np.array(rows).T
        is_false = news.trouble is Trouble.FROZEN or any(x.keeps_on for x in self._responses)
        return Verdict(news, np.where(unseen, self.load, usual), unseen, drift, speed, not is_false)
