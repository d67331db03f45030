"""Commissioning as a library: one call for each joint state."""

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from hgsmc_ros.arrays import Array, PerJoint, Values
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.fitting import Candidate
from hgsmc_ros.commissioning.pilot import FEWEST
from hgsmc_ros.commissioning.prerequisites import (
    check_rate,
    check_strength,
    check_strength_somewhere,
)
from hgsmc_ros.commissioning.procedure import Procedure
from hgsmc_ros.commissioning.recording import Recording
from hgsmc_ros.commissioning.result import Result
from hgsmc_ros.commissioning.worker import Worker
from hgsmc_ros.control.settings import LoopSettings
from hgsmc_ros.control.tuning import LINEAR, derive_gains, usual_delay
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.files import replace_text
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.drives import GUESSED
from hgsmc_ros.supervision.settings import ControllerSettings

INTERRUPTED = "interrupted"
_JITTER = 1.5
"""A few states in a row may take this many periods each, and yet keep the pace in the long run."""


def _cautious(given: ControllerSettings) -> Candidate:
    """Gains that bear a rotor or a spring being wrong, and commands being later than usual."""
    loop = given.loop
    doubts = dict.fromkeys(("armature_tolerance", "stiffness_tolerance"), GUESSED)
    doubts["delay"] = max(loop.delay, usual_delay(loop.period) + loop.period)
    settings = given.updated(doubts | dict.fromkeys(f"gains.{name}" for name in LINEAR))
    arm = Arm(settings.arm)
    gains = derive_gains(arm, settings.loop, settings.gains)
    linear = {f"gains.{name}": getattr(gains, name) for name in LINEAR}
    return Candidate("cautious gains", settings.updated(linear | {"joints": arm.joints}), arm)


class Commissioning:
    """Measures an arm, tunes its controller, and leaves it held where it started.

    **It moves the arm**: each joint by up to `span` rad from where it is, and it knows nothing of
    obstacles. Call `update` with every state and apply the torque, until `done`. Then `save` the
    parameter file, or read the `failure`. Later calls go on holding the arm.

    The fitting runs in another process while the arm is held. With `wait` it runs inside `update`
    instead, which suits a loop in simulated time. `settings` gives any further parameters; its
    model and loop then take the place of the other arguments.

    Raises InputError if the `period` is too long, or if the effort limits are too low for the arm.
    """

    def __init__(
        self,
        arm: Arm,
        period: float = 0.001,
        torque_slope_limit: PerJoint = math.inf,
        span: float = 0.5,
        wait: bool = False,
        *,
        hardware_compensates_gravity: bool = False,
        settings: ControllerSettings | None = None,
    ) -> None:
        loop = LoopSettings(
            period=period,
            torque_slope_limit=torque_slope_limit,
            hardware_compensates_gravity=hardware_compensates_gravity,
        )
        self._given = settings or ControllerSettings(arm.settings, loop)
        self.envelope = Envelope(arm, span)
        check_rate(self._given.loop.period)
        check_strength_somewhere(arm, self.envelope)
        self.cautious = _cautious(replace(self._given, reference=ControllerSettings().reference))
        self._worker = Worker(inline=wait)
        self.procedure = Procedure(self.cautious, self.envelope, self._worker)
        self.pilot, self._t = self.procedure.pilot, math.nan
        self._first_times: list[float] = []
        self.notes: list[str] = []
        """What the caller saw disturb the run. The result repeats it."""
        self.pilot.activate()

    def update(self, t: float, q: Values, v: Values | None) -> Array:
        """The torque for the state measured at time `t`: finite, and within the limits.

        A gap in the states, one that is not finite, or too slow a pace stops the commissioning.
        The first call raises InputError if the effort limits cannot hold the arm around its pose.
        """
        pilot, shape = self.pilot, (self.pilot.arm.n,)
        q, v = np.array(q, float), None if v is None else np.array(v, float)
        if q.shape != shape or (v is not None and v.shape != shape):
            raise InputError(f"a state needs one value for each of {', '.join(pilot.arm.joints)}")
        if not math.isfinite(t + q.sum()):
            pilot.lose_track("a joint state was not finite")
            if (torque := pilot.safe_torque(damped=False)) is None:
                raise InputError("the first joint state is not finite")
            return torque
        if not self._first_times:
            check_strength(pilot.arm, self.envelope, q)
        if len(self._first_times) < FEWEST:
            self._watch_pace(t)
        gap, self._t = t - self._t, t
        if gap < 0 or gap > pilot.settings.safety.state_timeout:
            pilot.lose_track(f"joint states were lost for {gap:.3g} s")
        pilot.has_commanded = True  # Even after a stop, the caller needs a torque.
        torque = pilot.answer(t, q, v if v is not None and math.isfinite(v.sum()) else None)
        if pilot.failure or pilot.done:
            self.close()
        assert torque is not None
        return torque

    def _watch_pace(self, t: float) -> None:
        """Stop if the first states are too slow, before the arm's answer is taken for a fault."""
        self._first_times.append(t)
        if len(self._first_times) < FEWEST:
            return
        interval = float(np.median(np.diff(self._first_times)))
        if interval > _JITTER * self._given.loop.period:
            try:
                check_rate(interval)
            except InputError as error:
                self.pilot.diagnosis = None
                self.stop(str(error))

    def stop(self, reason: str = INTERRUPTED) -> None:
        """Give up. Go on calling `update` until `done`, so that the arm is braked."""
        self.pilot.latch_failure(reason)

    def close(self) -> None:
        """End the process that does the fitting. `update` does so once it is not needed."""
        self._worker.close()

    @property
    def done(self) -> bool:
        """Whether it has finished, or has failed and brought the arm to rest."""
        return self.pilot.done

    @property
    def failure(self) -> str:
        """Why it stopped early; empty if it did not."""
        return self.pilot.failure

    @property
    def stage(self) -> str:
        """What it is doing."""
        marks = self.recording.marks
        return marks[-1].name if marks else "waiting for the arm"

    @property
    def recording(self) -> Recording:
        """All that has happened so far, also after a failure."""
        return self.pilot.recording

    @property
    def result(self) -> Result:
        """What was measured and chosen. Raises HgsmcError with the cause if there is nothing."""
        found, chosen = self.procedure.findings, self.procedure.chosen
        if self.failure or not (self.done and found and chosen):
            raise HgsmcError(f"commissioning stopped: {self.failure or 'it has not finished'}")
        settings = replace(chosen.settings, reference=self._given.reference)
        found = replace(found, notes=found.notes + self.notes)
        return Result(found, chosen._replace(settings=settings), self.procedure.trials)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameter file, for the node or `Controller.from_file`."""
        replace_text(Path(path), self.result.parameter_file(Path(path)))
