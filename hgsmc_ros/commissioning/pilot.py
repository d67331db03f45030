"""A supervisor that flies a script of stages, records them, and stops at the first trouble."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from hgsmc_ros.arrays import Array, Motion
from hgsmc_ros.commissioning.motions import Path
from hgsmc_ros.commissioning.recording import STOPPED, Mark, Recording
from hgsmc_ros.commissioning.wiring import Diagnosis, Fault
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.control.gains import Gains
from hgsmc_ros.errors import HgsmcError, InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.supervision.holding import Holding
from hgsmc_ros.supervision.load import CarriedLoad, Load
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.stillness import Stillness
from hgsmc_ros.supervision.supervisor import HaltError, Step, Supervisor

Watch = Callable[[float, Step], bool]
"""Says whether a stage is over, or raises HaltError."""

_AT_REST, _LONGEST_STOP = 0.3, 3.0
"""A stop is over once the arm has been still for the first time, or after the second, s."""
_FAST = 0.4
_LONG_LEAD = 0.25
"""One pause of the node would end the script, so it plans this far ahead where it can, s."""
RECENT = 0.25
"""A diagnosis looks back this far, s."""
GLIMPSE, FEWEST = 0.05, 5
"""The least time, and the fewest states, that show how an arm accelerates."""


class Stage(NamedTuple):
    """One motion of the script. Its functions take the time from its start."""

    name: str
    path: Path
    watch: Watch
    joint: int = -1
    excitation: Callable[[float], Array] | None = None
    """A torque that is added to the law's."""
    can_wait: bool = False
    """Whether it may go on for `_LONG_LEAD` after its watch has ended it. A fault acts at once."""


class Pilot(Supervisor):
    """Whatever would end a goal ends the script for good, and leaves the safe command in charge.

    The safe command and the watchdog keep the first model, whichever controller is being tried.
    """

    def __init__(
        self, settings: ControllerSettings, arm: Arm, script: Callable[[Array], Iterator[Stage]]
    ) -> None:
        """`script` is given the pose in which the arm is taken over."""
        super().__init__(settings, arm)
        self.recording = Recording(arm.n)
        self._write_script, self._script = script, iter(list[Stage]())
        self.stage: Stage | None = None
        self._began = self._t = self._stopped = self._diagnosed = math.nan
        self._speed = 0.0
        self.step_time = math.nan
        """When `step` was measured. A stage's watch is given it with the next state's time."""
        self.diagnosis: Diagnosis | None = None
        """Set for as long as the wiring has not been checked."""
        self._stillness = Stillness(arm)
        self.failure = ""
        """Why the script was stopped."""
        self.done = False
        """Whether the script has ended, or the arm has come to rest after a stop."""

    def answer(self, t: float, q: Array, v: Array | None) -> Array | None:
        with self._lock:
            self._t = t
            torque = super().answer(t, q, v)
            if torque is None or self.done or not (self.stage or self.failure):
                return torque
            assert self.state
            step, (q, v) = self.step, self.state
            self.recording.add(t, q, v, step.reference if step else None, torque)
            glimpse = max(GLIMPSE, FEWEST * self.settings.loop.period)
            if self.diagnosis and self.failure and t > self._diagnosed + glimpse:
                self._reconsider(self.diagnosis, t, q)
            if self.failure:
                self._stopped = t if math.isnan(self._stopped) else self._stopped
                still = self._stillness(t, q) > _AT_REST
                self.done = still or not 0 <= t - self._stopped < _LONGEST_STOP
            return torque

    def disengage(self, reason: str) -> None:
        with self._lock:
            super().disengage(reason)
            if self.stage or self.fault:
                self.latch_failure(reason)

    def latch_failure(self, reason: str) -> None:
        """End the script, unless it has ended already."""
        with self._lock:
            if not (self.failure or self.done):
                self.failure, self._diagnosed = reason, self._t
                self.recording.marks.append(Mark(STOPPED, self._t))
                self.latch(reason)

    @property
    def elapsed(self) -> float:
        """The time since the arm was taken over, s."""
        return self._t - self.recording.marks[0].t if self.stage else 0.0

    @property
    def watches_obedience(self) -> bool:
        """Until the wiring has been checked, the stages do so, and say what is wired wrongly."""
        return self.stage is not None and self.diagnosis is None

    @property
    def lead(self) -> float:
        usual = super().lead
        return max(usual, _LONG_LEAD) if self.stage and self.stage.can_wait else usual

    @property
    def planned(self) -> Array:
        """The position from which a next stage starts."""
        assert self.step
        return self.route.next_free(self._t, self.step.reference[0])[1]

    def excitation(self, t: float) -> Array | None:
        excite = self.stage.excitation if self.stage and t >= self._began else None
        return excite(t - self._began) if excite else None

    def retune(self, gains: Gains) -> None:
        self._engaged()

    def remodel(self, arm: Arm) -> None:
        self._engaged()

    def reset(self) -> str:
        """A script cannot go on after a stop, so this clears nothing."""
        return self.fault

    def exchange(self, controller: Controller) -> None:
        """Go on with another controller, from the load that is known and its model lacks."""
        assert self.step
        q, model = self.step.q, controller.arm
        load = self.safe.load.torque(q) + self.arm.offset - model.offset
        if not self.settings.loop.hardware_compensates_gravity:
            load -= model.gravity(q) - self.arm.gravity(q)
        controller.limits.remember(self.step.torque)
        controller.reset(load)
        self.controller = controller
        self._holding = Holding(
            controller, CarriedLoad(model), self.settings.safety.max_displacement
        )

    def carry(self, model: Arm, q: Array) -> None:
        """Have the safe command bear what a better `model` weighs beyond the first one."""
        surplus = model.gravity(q) + model.offset - self.arm.gravity(q) - self.arm.offset
        self.safe.load.adopt(Load(q, surplus))

    def halt(self, fault: Fault) -> NoReturn:
        """Stop an arm that may be falling, with a safe command that allows for its fault."""
        assert self.step
        self._allow_for(fault, self.step.q)
        self._speed = float(np.abs(self.step.v).max())
        raise HaltError(fault.cause)

    def freeze(self, cause: str, joints: list[int], torque: Array) -> NoReturn:
        """Stop. Damping might drive these `joints`, so they keep a `torque` that has held them."""
        frozen = np.isin(np.arange(self.arm.n), joints)
        self.safe.rewire = lambda command, q: np.where(frozen, torque, command)
        raise HaltError(cause)

    def _allow_for(self, fault: Fault, q: Array) -> None:
        self.safe.rewire = fault.rewire
        self.safe.load.adopt(Load(q, fault.load))

    def _reconsider(self, diagnosis: Diagnosis, t: float, q: Array) -> None:
        """On an arm that is wired wrongly, damping drives it. That shows, and tells the fault."""
        recent, self._diagnosed = self.recording.stretch(t - RECENT), t
        before, self._speed = self._speed, float(np.abs(self.safe.velocity).max())
        if len(recent.t) >= FEWEST and self._speed > max(_FAST, 0.8 * before):
            self._allow_for(fault := diagnosis.fault(recent, moved=True), q)
            self.failure = fault.cause or self.failure

    def _engaged(self) -> NoReturn:
        raise InputError("the arm is being commissioned")

    def _watch_for_contact(self, t: float, step: Step) -> None:
        """The stages watch for that themselves."""

    def _track(self, t: float, q: Array, v: Array | None) -> Array:
        try:
            if self.stage is None:
                self._script = self._write_script(q)
                self._begin(t)
            elif self.step and self.step_time >= self._began and not self.done:  # noqa: SIM102
                if self.stage.watch(t - self._began, self.step):
                    self._begin(self.route.next_free(t, q)[0])
        except HgsmcError as error:
            self.latch_failure(str(error))
            raise HaltError(str(error)) from None
        assert self.stage
        if self._director is None:
            self._engage(t, q).play(self._reference)
        self.controller.excitation, self.step_time = self.excitation(t), t
        return super()._track(t, q, v)

    def _begin(self, t: float) -> None:
        stage = next(self._script, None)
        self.done = stage is None
        if stage:
            self.stage, self._began = stage, t
            self.recording.marks.append(Mark(stage.name, t, stage.joint))

    def _reference(self, t: float) -> Motion:
        assert self.stage
        return self.stage.path(t - self._began)
