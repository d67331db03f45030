"""The start of a Run from any kind of recording: its joints, its model and its states."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hgsmc_ros.analysis.bags.naming import names_for, renaming
from hgsmc_ros.analysis.bags.robot import Robot
from hgsmc_ros.analysis.bags.states import read_states, unwrap
from hgsmc_ros.analysis.bags.tables import Table
from hgsmc_ros.analysis.bags.timeline import Timeline
from hgsmc_ros.analysis.bags.topics import Choice
from hgsmc_ros.analysis.checks.streams import Streams
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.arm import Arm
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.sim.run import MOTION, TIMING, Run

STATES = "position", "velocity", "effort"


@dataclass(frozen=True)
class Request:
    """What a user asks of a recording."""

    arm: ArmSettings | None = None
    """The model. Without one, that in the recording is used, with the `changes`."""
    choice: Choice = field(default_factory=Choice)
    joints: Sequence[str] = ()
    """Picks the joints, and gives the order of values that carry no names."""
    changes: Mapping[str, Any] = field(default_factory=dict)


class Opening:
    """Call `rename`, and then `run`. What a reader should know is added to `notes`."""

    def __init__(self, request: Request, recorded: ArmSettings | None, notes: list[str]) -> None:
        self._request, self._notes = request, notes
        self._robot = Robot(request.arm) if request.arm else None
        if recorded and not self._robot:
            settings = recorded.updated(request.changes)
            self._robot = self._if_usable(lambda: Robot(settings))
        self.wanted = request.joints or (self._robot.joints if self._robot else ())
        """The joints to look for."""

    def rename(self, states: Sequence[Table], every: Sequence[Table]) -> dict[str, str]:
        """Name the `states` if they lack names, and give `every` table the model's."""
        if states and not states[0].names:
            main = max(states, key=lambda table: table.rows * table.width)
            main.names = names_for(main.width, self._request.joints, self.wanted, self._notes)
        recorded = list(dict.fromkeys(joint for table in states for joint in table.names))
        prefix = self._request.choice.joint_prefix
        names = renaming(recorded, self.wanted, prefix, self._notes) if recorded else {}
        for table in every:
            table.names = [names.get(name, name) for name in table.names]
        return names

    def run(
        self, name: str, tables: Sequence[Table], fields: Sequence[str] = STATES
    ) -> tuple[Run, Timeline]:
        """The run with its states, which are these `fields` of the `tables`, and their times."""
        joints, robot, notes = self._request.joints, self._robot, self._notes
        recorded = list(dict.fromkeys(joint for table in tables for joint in table.names))
        if missing := [joint for joint in joints if joint not in recorded]:
            raise InputError(f"no joint {', '.join(missing)}; it has {', '.join(recorded)}")
        arm: Arm | None = self._if_usable(lambda: robot and robot.arm(joints or recorded))
        chosen = arm.joints if arm else tuple(joints or recorded)
        if self._request.changes and not arm:
            notes.append(f"There is no model to apply {', '.join(self._request.changes)} to.")

        found: list[Streams] = []
        timeline, (q, v, effort) = read_states(tables, fields, chosen, notes, found.append)
        assert q is not None
        run = Run(name, chosen, timeline.t, q, v, effort, arm=arm, notes=notes)
        run.findings += [streams.finding for streams in found if streams.finding]
        if found[0].separated:
            unwrap(q, arm)
        else:
            run.withheld |= dict.fromkeys((MOTION, TIMING), "the joint states are two streams")
        if robot and arm and (locked := [joint for joint in robot.movable if joint not in chosen]):
            notes.append(
                f"The model has {', '.join(locked)} locked. If that is not how they stood, the "
                "torques are misjudged: set locked_positions, or include them."
            )
        return run, timeline

    def _if_usable(self, make: Callable[[], Any]) -> Any:
        """A fault in the user's model is an error. One in the recording's is only noted."""
        try:
            return make()
        except InputError as error:
            if self._request.arm or self._request.changes:
                raise
            self._notes.append(f"The recording's model is not used: {error}.")
            return None
