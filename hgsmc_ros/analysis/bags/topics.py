"""Deciding which of a bag's topics is which, by type and under any namespace."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hgsmc_ros.analysis.bags.bag import Bag
from hgsmc_ros.errors import InputError

JOINT_STATE = "sensor_msgs/msg/JointState"
FLOAT_ARRAY = "std_msgs/msg/Float64MultiArray"
CONTROLLER_STATE = "control_msgs/msg/JointTrajectoryControllerState"
ACTION_FEEDBACK = "control_msgs/action/FollowJointTrajectory_FeedbackMessage"
ROS1_ACTION_FEEDBACK = "control_msgs/msg/FollowJointTrajectoryActionFeedback"
FEEDBACKS = ACTION_FEEDBACK, ROS1_ACTION_FEEDBACK
TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
STRING = "std_msgs/msg/String"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
_NOT_STATES = r"(?!.*(/(reference|sliding|estimate|disturbance|inject|setpoint)$|command))"


@dataclass(frozen=True)
class Choice:
    """What the user says of a recording: topics, or a CSV's columns. The rest is looked for."""

    states: str | None = None
    commands: str | None = None
    reference: str | None = None
    joint_prefix: str = ""
    """What stands before the names of the joints that are meant."""
    columns: Sequence[str] = ()
    """Each ``signal=column,column,...``."""


class Topics:
    """The topic for each role, or None."""

    def __init__(self, bag: Bag, choice: Choice) -> None:
        self._bag, self._namespace = bag, ""
        if choice.columns:
            raise InputError(f"{bag.path}: is a bag, and --columns is for a CSV")
        if not any(topic.messages for topic in bag.topics.values()):
            raise InputError(f"{bag.path}: the bag is empty; {bag.listing()}")
        reports = [(kind, "") for kind in (CONTROLLER_STATE, *FEEDBACKS)]
        own = [(JOINT_STATE, ".*joint_states$"), (JOINT_STATE, _NOT_STATES)]
        states = self._pick("states", choice.states, own + reports)
        if states is None:
            raise InputError(f"{bag.path}: no joint states that can be read; {bag.listing()}")
        self.states, self._namespace = states, states.rpartition("/")[0] + "/"
        self.reference = self._pick(
            "reference",
            choice.reference,
            [
                (JOINT_STATE, ".*/reference$"),
                (CONTROLLER_STATE, ".*/controller_state$"),
                *reports,
                (TRAJECTORY, ""),
            ],
        )
        # A position controller's commands have the same type, so the name must say torque.
        torque = ".*(effort|torque)"
        self.commands = self._pick(
            "commands",
            choice.commands,
            [
                (FLOAT_ARRAY, torque),
                (JOINT_STATE, f"{torque}.*command"),
                (JOINT_STATE, ".*command"),
            ],
        )
        node = re.escape((self.reference or "").rpartition("/")[0])
        self.sliding = self._first(JOINT_STATE, f"{node}/sliding$")
        self.estimate = self._first(JOINT_STATE, f"{node}/estimate$")
        self.settings = self._first(STRING, f"{node}/settings$")
        self.disturbance = self._first(JOINT_STATE, ".*/disturbance$")
        self.description = self._first(STRING, ".*robot_description$")
        self.diagnostics = self._first(DIAGNOSTICS, ".*diagnostics$")

    def type_of(self, topic: str | None) -> str:
        """The message type of a topic."""
        return _plain(self._bag.topics[topic].type) if topic else ""

    def _pick(self, flag: str, named: str | None, kinds: list[tuple[str, str]]) -> str | None:
        bag = self._bag
        if named:
            name = named if named in bag.topics else "/" + named
            if not any(name in self._matching(kind, "", anywhere=True) for kind, _ in kinds):
                types = " or ".join(dict.fromkeys(kind for kind, _ in kinds))
                raise InputError(f"{bag.path}: no {types} in CDR on {named}; {bag.listing()}")
            return name
        for kind, pattern in kinds:
            if len(found := self._matching(kind, pattern)) > 1:
                raise InputError(f"{bag.path}: choose with --{flag} among {', '.join(found)}")
            if found:
                return found[0]
        return None

    def _first(self, kind: str, pattern: str) -> str | None:
        return next(iter(self._matching(kind, pattern)), None)

    def _matching(self, kind: str, pattern: str, *, anywhere: bool = False) -> list[str]:
        """Usable topics of a type. Those in the joint states' namespace hide the others."""
        found = sorted(
            topic.name
            for topic in self._bag.topics.values()
            if (_plain(topic.type), topic.encoding) == (kind, "cdr")
            and topic.messages
            and re.match(pattern, topic.name)
        )
        near = [name for name in found if name.startswith(self._namespace)]
        return near if near and not anywhere else found


def _plain(kind: str) -> str:
    """Some writers put an action's messages under msg/."""
    return ACTION_FEEDBACK if kind.endswith("/FollowJointTrajectory_FeedbackMessage") else kind
