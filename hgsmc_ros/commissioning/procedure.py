"""The steps of commissioning, in order."""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from typing import TypeVar

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.commissioning.envelope import Envelope
from hgsmc_ros.commissioning.fitting import Candidate, Findings, fit_all, fit_last_stage
from hgsmc_ros.commissioning.motions import Move, Pass, Path, Wander
from hgsmc_ros.commissioning.pilot import Pilot, Stage, Watch
from hgsmc_ros.commissioning.recording import SWEEP, WANDER
from hgsmc_ros.commissioning.sweep import ROUNDS, Chirp, Sweep
from hgsmc_ros.commissioning.verification import MOVING, RESTING, Shaking, Trial
from hgsmc_ros.commissioning.watches import Calm, Guard, Nudge, Settling
from hgsmc_ros.commissioning.wiring import Diagnosis
from hgsmc_ros.commissioning.worker import Worker
from hgsmc_ros.control.controller import Controller
from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.parameters.section import spread
from hgsmc_ros.supervision.supervisor import Step

T = TypeVar("T")
Script = Generator[Stage, None, T]

_WANDERING = 24.0
_GLIDE = 0.3
"""The speed of the passes, rad/s."""
_PAUSE = 0.4


def moving_time(joints: int) -> float:
    """About how long the arm moves if the first gains are accepted, s."""
    return 8 + _WANDERING + 2 * (MOVING + RESTING) + joints * (1.2 + ROUNDS * Pass.duration)


class Procedure:
    """Checks, measures, chooses, verifies and returns. `pilot` flies it."""

    def __init__(self, cautious: Candidate, envelope: Envelope, worker: Worker) -> None:
        self._cautious, self._envelope, self._worker = cautious, envelope, worker
        self.pilot = Pilot(cautious.settings, cautious.arm, self._script)
        self.may_start: Callable[[], bool] = lambda: True
        """The arm is only held until this is true."""
        self.findings: Findings | None = None
        self.trials: list[Trial] = []
        """That of the cautious gains, and then those of the candidates."""
        self.chosen: Candidate | None = None

    def _script(self, start: Array) -> Iterator[Stage]:
        pilot, envelope = self.pilot, self._envelope
        centre, reach = envelope.around(start)
        self._guard = Guard(pilot, envelope, start)
        floats = bool(pilot.settings.loop.hardware_compensates_gravity)
        pilot.diagnosis = Diagnosis(pilot.arm, floats, start)
        yield Stage("taking the arm over", Move(start, start, envelope), Settling(pilot, envelope))
        yield self._hold("waiting to start", self.may_start)
        yield from self._check_joints(start, centre)
        pilot.diagnosis = None

        self._guard.expect(None)
        yield self._move("moving to the centre", centre)
        yield self._follow(WANDER, Wander(centre, reach, envelope, _WANDERING, variant=0))
        fitting = self._worker.submit(
            lambda found: (found, found.controller()),
            *(fit_last_stage, pilot.recording.snapshot(), self._cautious),
        )
        check = Wander(centre, reach, envelope, MOVING, variant=1)
        yield self._follow("trying the cautious gains", check, RESTING)
        self.trials.append(self._trial("cautious gains"))
        slow, informed = yield from self._await("fitting friction and payload", fitting)
        pilot.carry(slow.arm, centre)
        pilot.exchange(informed)
        self._guard.expect(slow.arm)

        yield from self._sweep(centre, reach)
        yield self._move("moving to the centre", centre)
        fitting = self._worker.submit(
            lambda found: (found, [each.controller() for each in found.candidates]),
            *(fit_all, pilot.recording.snapshot(), self._cautious),
        )
        self.findings, controllers = yield from self._await("choosing the gains", fitting)
        candidates = zip([*self.findings.candidates, slow], [*controllers, informed], strict=True)
        for candidate, controller in candidates:
            if (yield from self._verify(candidate.name, controller, check, informed)):
                self.chosen = candidate
                break

        yield self._move("returning", start)
        pilot.carry(slow.arm, start)
        yield self._follow("returning", Move(start, start, envelope))
        if self.chosen is None:
            raise HgsmcError("no gains did better than the cautious ones, so none are offered")

    def _check_joints(self, start: Array, centre: Array) -> Script[None]:
        for joint, name in enumerate(self.pilot.arm.joints):
            inward = math.copysign(1, centre[joint] - start[joint])
            nudge = Nudge(self.pilot, self._envelope, joint, inward)
            out = Move(start, start + nudge.offset, self._envelope, least=1.0)
            yield Stage(f"checking {name}", out, self._guarded(nudge), joint, nudge.torque)
            back = Move(self._here, start, self._envelope)
            yield Stage(
                f"checking {name}", back, self._guarded(Calm(self._envelope, back.duration))
            )

    def _sweep(self, centre: Array, reach: Array) -> Script[None]:
        pilot, envelope, loop = self.pilot, self._envelope, self._cautious.settings.loop
        arm, chirp = pilot.arm, Chirp(loop.period)
        fastest = np.minimum(envelope.speed / 2, envelope.acceleration * Pass.TURN / 1.5)
        room = 2 * reach / (Pass.GLIDE + Pass.TURN)
        glide = np.minimum(_GLIDE * envelope.unit, np.minimum(fastest, room))
        glide *= (-1.0) ** np.arange(arm.n)  # Neighbours that go opposite ways sweep less space.
        yield self._move("moving to the side", Pass(centre, glide).start)
        limits = zip(arm.effort_limit, spread(loop.torque_slope_limit, arm.n), strict=True)
        for joint, (inertia, both) in enumerate(zip(arm.lightest_inertia, limits, strict=True)):
            sweep = Sweep(chirp, joint, glide, inertia, both)
            for _ in range(ROUNDS):
                stage = self._follow(SWEEP, Pass(centre, glide), rest=0)
                yield stage._replace(joint=joint, excitation=sweep)
                sweep.raise_level(pilot.recording.last_stage())
                glide = -glide

    def _verify(
        self, name: str, controller: Controller, check: Path, fallback: Controller
    ) -> Script[bool]:
        """Try a controller. One that rings or strays loses the arm at once."""
        shaking = Shaking(controller.arm.effort_limit, self._cautious.settings.loop.period)

        def in_trouble(step: Step) -> bool:
            return shaking(step.torque) or controller.backoff > 1 or self._guard.strays(step)

        def until(end: float) -> Watch:
            def watch(t: float, step: Step) -> bool:
                if in_trouble(step):
                    return True
                self._guard.check_for_push(step)
                return t >= end

            return watch

        self.pilot.exchange(controller)
        yield Stage(f"trying the {name}", Move(self._here, self._here, self._envelope), until(1.0))
        if self.pilot.step and not in_trouble(self.pilot.step):
            yield Stage(f"trying the {name}", check, until(MOVING + RESTING))
        rang = shaking.seen or controller.guard.suspicious
        self.trials.append(trial := self._trial(name).judged(self.trials[0], rang=rang))
        if trial.objection:
            assert self.pilot.step
            self.pilot.exchange(fallback)
            here = self.pilot.step.q
            self._guard.overlook_pushes()
            yield self._follow("calming down", Move(here, here, self._envelope, least=1.0))
            self._guard.expect(fallback.arm)
            yield self._move("moving to the centre", check(0)[0])
        return not trial.objection

    def _trial(self, name: str) -> Trial:
        return Trial.of(name, self.pilot.recording.last_stage(), self.pilot.arm.effort_limit)

    def _await(self, name: str, future: Future[T]) -> Script[T]:
        yield self._hold(name, future.done)
        return future.result()

    def _hold(self, name: str, until: Callable[[], bool]) -> Stage:
        here = Move(self._here, self._here, self._envelope)
        return Stage(name, here, self._guarded(lambda t, step: until()), can_wait=True)

    def _move(self, name: str, target: Array) -> Stage:
        return self._follow(name, Move(self._here, target, self._envelope))

    def _follow(self, name: str, path: Path, rest: float = _PAUSE) -> Stage:
        watch = self._guarded(lambda t, step: t >= path.duration + rest)
        return Stage(name, path, watch, can_wait=True)

    def _guarded(self, is_over: Watch) -> Watch:
        def watch(t: float, step: Step) -> bool:
            over = is_over(t, step)
            self._guard(step)
            return over

        return watch

    @property
    def _here(self) -> Array:
        return self.pilot.planned
