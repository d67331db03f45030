"""A running controller, as another process sees it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray, String

from hgsmc_ros import cdr
from hgsmc_ros.errors import InputError
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.shared.transport import avoid_shared_memory
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.supervision.health import Level, Report
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.supervision.snapshot import Snapshot

DISCOVERY = 3.0
"""By then every node that is there has been found, s."""
_SILENT = 3.0


@contextmanager
def client(name: str) -> Iterator[tuple[Process, Node]]:
    """A node of its own. It keeps off shared memory, through which it could stall the others."""
    avoid_shared_memory()
    with Process() as process:
        node = process.own(Node(f"{name}_{os.getpid()}", start_parameter_services=False))
        process.spin_aside(node)
        yield process, node


def find_controller(node: Node, name: str | None) -> str | None:
    """The full name of that controller or of the only one, if it runs. Several are an error."""
    topics = (topic for topic, _ in node.get_topic_names_and_types())
    stems = [topic.removesuffix("/snapshot") for topic in topics if topic.endswith("/snapshot")]
    found = [x for x in stems if node.count_publishers(f"{x}/settings")]
    if name:
        found = [x for x in found if x == "/" + name.lstrip("/")]
    if len(found) > 1:
        raise InputError(f"several controllers run: {', '.join(found)}; choose one with --node")
    if found and node.count_publishers(f"{found[0]}/settings") > 1:
        raise InputError(f"several controllers are called {found[0]}; end all but one")
    return next(iter(found), None)


class Remote:
    """Call `listen` now and then. It only subscribes."""

    def __init__(self, node: Node, name: str) -> None:
        self.name = name
        self._announcements = Inbox(node, String, f"{name}/settings", qos.LATCHED)
        self._snapshots = Inbox(node, Float64MultiArray, f"{name}/snapshot", qos.GLANCES)
        self._diagnostics = Inbox(node, DiagnosticArray, "/diagnostics", qos.GLANCES)
        self.settings: ControllerSettings | None = None
        self.snapshot: Snapshot | None = None
        self.report: Report | None = None
        self._heard = time.monotonic()

    @property
    def is_silent(self) -> bool:
        """Whether its diagnostics have stopped."""
        return time.monotonic() > self._heard + _SILENT

    def listen(self) -> list[Snapshot]:
        """Bring the attributes up to date, and return the snapshots that have come."""
        for data, _ in self._announcements:
            self.settings = Announcement.from_text(cdr.Cursor(data).text(), self.name).settings
        for data, _ in self._diagnostics:
            for status in deserialize_message(data, DiagnosticArray).status:
                if status.name == self.name:
                    values = {item.key: item.value for item in status.values}
                    self.report = Report(Level(min(status.level[0], 2)), status.message, values)
                    self._heard = time.monotonic()
        snapshots, n = [], len(self.settings.arm.joints) if self.settings else 0
        for data, _ in self._snapshots:
            cursor = cdr.Cursor(data)
            numbers = np.frombuffer(data[cdr.float_array(cursor)[1]["data"]], f"{cursor.order}f8")
            if snapshot := Snapshot.read(numbers, n):
                snapshots.append(snapshot)
                self.snapshot = snapshot
        return snapshots

    def close(self) -> None:
        """Unsubscribe."""
        for inbox in (self._announcements, self._snapshots, self._diagnostics):
            inbox.close()
