"""One pass over a bag, keeping only what the analysis uses."""

from collections.abc import Callable, Sequence

import numpy as np

from hgsmc_ros import cdr
from hgsmc_ros.analysis.bags import topics as kinds
from hgsmc_ros.analysis.bags.bag import Bag
from hgsmc_ros.analysis.bags.tables import Collector, Table
from hgsmc_ros.analysis.bags.topics import Topics

Progress = Callable[[int, int], object]
"""Is told how many messages have been read, and how many there are."""

FEEDBACK = ("feedback.positions", "feedback.velocities", "feedback.effort")
REFERENCE = ("reference.positions", "reference.velocities", "output.effort")
"""The fields of a controller state that stand in for joint states, and for our telemetry."""


class Contents:
    """The chosen topics: streams as tables, and rare messages as they are."""

    def __init__(self, bag: Bag, topics: Topics, progress: Progress) -> None:
        roles = [
            (topics.commands, ["effort"]),
            (topics.disturbance, ["effort"]),
            (topics.estimate, ["effort"]),
            (topics.sliding, ["velocity", "effort"]),
            (topics.reference, ["position", "effort"]),
            (topics.states, ["position", "velocity", "effort"]),
        ]
        # Seven digits are plenty for what is only drawn or compared, and halve its memory.
        coarse = {topics.sliding, topics.estimate, topics.disturbance}
        if topics.type_of(topics.reference) == kinds.JOINT_STATE and topics.sliding:
            coarse.add(topics.commands)  # Our telemetry has the same torques.
        self._collectors: dict[str, Collector] = {}
        for topic, fields in roles:
            layouts: dict[str, tuple[cdr.Layout, Sequence[str]]] = {
                kinds.JOINT_STATE: (cdr.joint_state, fields),
                kinds.FLOAT_ARRAY: (cdr.float_array, ["data"]),
                kinds.CONTROLLER_STATE: (cdr.controller_state, FEEDBACK + REFERENCE),
                kinds.ACTION_FEEDBACK: (cdr.action_feedback, FEEDBACK + REFERENCE),
                kinds.ROS1_ACTION_FEEDBACK: (cdr.ros1_action_feedback, FEEDBACK + REFERENCE),
            }
            if topic and (layout := layouts.get(topics.type_of(topic))):
                dtype = np.float32 if topic in coarse else np.float64
                self._collectors[topic] = Collector(*layout, bag.topics[topic].messages, dtype)
        rare = {topics.settings, topics.description, topics.diagnostics, topics.reference}
        self._rare: dict[str | None, list[tuple[int, bytes]]] = {
            topic: [] for topic in rare if topic and topic not in self._collectors
        }
        self._tables: dict[str, list[Table]] = {}

        wanted = {topic for topic in (*self._collectors, *self._rare) if topic}
        total = sum(bag.topics[topic].messages for topic in wanted)
        add = {topic: collector.add for topic, collector in self._collectors.items()}
        for count, (topic, received, data) in enumerate(bag.messages(wanted)):
            if topic in add:
                add[topic](received, data)
            elif topic != topics.diagnostics or b"hgsmc_ros" in data:
                self._rare[topic].append((received, data))
            if not count % 4096:
                progress(count, total)
        progress(total, total)

    def every_table(self, topic: str | None = None) -> list[Table]:
        """All the tables of one stream, or of all, as they were gathered."""
        collectors = [self._collectors[topic]] if topic else self._collectors.values()
        return [table for collector in collectors for table in collector.gathered()]

    def tables(self, topic: str | None, joints: Sequence[str] = ()) -> list[Table]:
        """A stream's messages that hold any of `joints`, those that hold most first."""
        if topic not in self._collectors:
            return []
        if topic not in self._tables:
            self._tables[topic] = self._collectors[topic].tables(joints)
        return self._tables[topic]

    def table(self, topic: str | None, joints: Sequence[str] = ()) -> Table | None:
        """The first of `tables`."""
        return next(iter(self.tables(topic, joints)), None)

    def messages(self, topic: str | None) -> list[tuple[int, bytes]]:
        """The arrival and content of each message of a rare topic."""
        return self._rare.get(topic, [])

    def unreadable(self) -> list[str]:
        """Notes on messages that could not be decoded."""
        return [
            f"{collector.unreadable} messages on {topic} could not be decoded."
            for topic, collector in self._collectors.items()
            if collector.unreadable
        ]
