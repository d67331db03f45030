"""From a bag to a Run."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np

from hgsmc_ros.analysis.bags import topics as kinds
from hgsmc_ros.analysis.bags.bag import Bag
from hgsmc_ros.analysis.bags.contents import FEEDBACK, REFERENCE, Contents, Progress
from hgsmc_ros.analysis.bags.opening import STATES, Opening, Request
from hgsmc_ros.analysis.bags.planned import planned_positions
from hgsmc_ros.analysis.bags.states import count_turns_alike
from hgsmc_ros.analysis.bags.timeline import pick
from hgsmc_ros.analysis.bags.topics import Choice, Topics
from hgsmc_ros.analysis.signals import is_blank
from hgsmc_ros.arrays import Array
from hgsmc_ros.cdr import Cursor, diagnostic_errors
from hgsmc_ros.errors import InputError
from hgsmc_ros.model.settings import ArmSettings
from hgsmc_ros.sim.run import TIMING, Run
from hgsmc_ros.supervision.announcement import Announcement


def load_run(
    path: str | PathLike[str],
    arm: ArmSettings | None = None,
    choice: Choice | None = None,
    joints: Sequence[str] = (),
    progress: Progress = lambda done, total: None,
) -> Run:
    """Read a bag. The model is `arm`, or else the one that the bag holds.

    `joints` picks the joints, and gives the order of values that carry no names.
    """
    return read_run(path, Request(arm, choice or Choice(), joints), progress)


def read_run(path: str | PathLike[str], request: Request, progress: Progress) -> Run:
    """`load_run`, for any request."""
    with Bag(Path(path)) as bag:
        topics = Topics(bag, request.choice)
        contents = Contents(bag, topics, progress)
        notes = bag.damage()
    try:
        run = _Assembly(str(path), topics, contents, notes, request).run
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    run.notes += contents.unreadable()
    return run


class _Assembly:
    """Builds the Run signal by signal, freeing each table's memory as it goes."""

    def __init__(
        self, name: str, topics: Topics, contents: Contents, notes: list[str], request: Request
    ) -> None:
        self._topics, self._contents, self._notes = topics, contents, notes
        announced = self._announcement()
        opening = Opening(request, self._recorded_model(announced), notes)
        names = opening.rename(contents.every_table(topics.states), contents.every_table())
        self._recorded_names = {ours: theirs for theirs, ours in names.items()}
        order = request.joints or (announced.command_joints if announced else ())
        self._command_order = list(order if request.joints else (names.get(x, x) for x in order))
        if not (tables := contents.tables(topics.states, opening.wanted)):
            raise InputError(f"no message on {topics.states} could be decoded")
        kind = topics.type_of(topics.states)
        fields = STATES if kind == kinds.JOINT_STATE else FEEDBACK
        self.run, self._timeline = run, _ = opening.run(name, tables, fields)
        if kind in kinds.FEEDBACKS:
            run.withheld[TIMING] = "an action's feedback comes slowly, and only during a goal"
        if announced and tuple(announced.settings.arm.joints) == run.joints:
            run.settings = announced.settings
        if announced and announced.settings.node.rehearsal:
            notes.append("This is a rehearsal: the arm was a simulated one.")
        self._add_reference()
        self._add_commands()
        run.sliding = self._answer(topics.sliding, "velocity")
        run.gain = self._answer(topics.sliding, "effort")
        run.estimate = self._answer(topics.estimate, "effort")
        run.disturbance = self._answer(topics.disturbance, "effort")
        self._add_faults()

    def _announcement(self) -> Announcement | None:
        messages = self._contents.messages(self._topics.settings)
        if len({data for _, data in messages}) > 1:
            self._notes.append(
                "The controller's settings changed during the run; the first are used."
            )
        try:
            return Announcement.from_text(Cursor(messages[0][1]).text(), "") if messages else None
        except InputError as error:
            self._notes.append(f"The controller's settings could not be read{error}.")
            return None

    def _recorded_model(self, announced: Announcement | None) -> ArmSettings | None:
        if announced:
            return announced.settings.arm
        for _, data in self._contents.messages(self._topics.description):
            with suppress(InputError):
                return ArmSettings(robot_description=Cursor(data).text())
        return None

    def _answer(self, topic: str | None, field: str) -> Array | None:
        """A field of a topic that is stamped with the states."""
        table = self._contents.table(topic, self.run.joints)
        if table is None:
            return None
        return pick(table.take(field, self.run.joints), self._timeline.answers(table))

    def _add_reference(self) -> None:
        run, topic, timeline = self.run, self._topics.reference, self._timeline
        kind = self._topics.type_of(topic)
        if kind == kinds.JOINT_STATE:
            run.q_ref, run.command = self._answer(topic, "position"), self._answer(topic, "effort")
        elif kind == kinds.TRAJECTORY:
            names = [self._recorded_names.get(joint, joint) for joint in run.joints]
            run.q_ref = planned_positions(self._contents.messages(topic), timeline, names, run.q)
            self._notes.append(
                f"The reference is replayed from {topic}. The error includes any delay or speed "
                "scaling with which the controller played it."
            )
        elif table := self._contents.table(topic, run.joints):
            q, v, effort = (table.take(field, run.joints) for field in REFERENCE)
            run.q_ref = None if q is None else timeline.resample(table, q, v)
            if effort is not None and not is_blank(effort) and not self._topics.commands:
                run.command = timeline.resample(table, effort)
        count_turns_alike(run)

    def _add_commands(self) -> None:
        run, topic = self.run, self._topics.commands
        if (table := self._contents.table(topic, run.joints)) is None:
            return
        run.latency = self._timeline.latency(table)
        if not table.names:
            order = self._command_order or list(run.joints)
            if table.width != len(order):
                self._notes.append(
                    f"{topic} has {table.width} values for {len(order)} joints, so it is left "
                    "out; name its joints in order with --joints."
                )
                return
            if not self._command_order:
                self._notes.append(
                    f"{topic} has no names; its order is taken as {', '.join(order)}. "
                    "If that is wrong, pass --joints."
                )
            table.names = order
        field = "data" if self._topics.type_of(topic) == kinds.FLOAT_ARRAY else "effort"
        sent, rows = table.take(field, run.joints), self._timeline.latest(table)
        if run.command is None:
            run.command = pick(sent, rows)
        elif sent is not None:  # Telemetry pauses while the safe command goes out.
            gaps = np.isnan(run.command[:, 0]) & (rows >= 0)
            run.command[gaps] = sent[rows[gaps]]

    def _add_faults(self) -> None:
        seen = set()
        for received, data in self._contents.messages(self._topics.diagnostics):
            t = self._timeline.time_of_arrival(np.array([received])).item()
            with suppress(InputError):
                for node, message in diagnostic_errors(data):
                    if (node, message) not in seen and t <= self.run.t[-1]:
                        seen.add((node, message))
                        self._notes.append(f"At {t:.2f} s {node} reported: {message}.")
                        self.run.faults.append(self._notes[-1])
