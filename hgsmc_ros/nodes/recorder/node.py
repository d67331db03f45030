"""The recorder: writes a simulation to a rosbag2 bag, without rosbag2."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from hgsmc_ros.analysis.bags.writer import BagWriter
from hgsmc_ros.cdr import Cursor
from hgsmc_ros.configuration.roles import CONTROLLER, PLANT, for_helper
from hgsmc_ros.errors import ParameterError
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.arguments import Arguments
from hgsmc_ros.nodes.shared.arm_link import COMMAND_TYPES
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.nodes.shared.network import SIMULATION_NAMESPACE
from hgsmc_ros.nodes.shared.process import Process
from hgsmc_ros.nodes.starting.simulation import RECORDER
from hgsmc_ros.parameters.given import Given
from hgsmc_ros.parameters.kinds import Text
from hgsmc_ros.parameters.section import Section, parameter

_BACKLOG = QoSProfile(depth=4000)
_BATCH = 0.02
"""Messages are fetched this often, s. DDS has noted when each one arrived, or was sent."""


@dataclass(frozen=True)
class RecorderSettings(Section):
    """Where to write, and how the commands travel."""

    folder: str = parameter("", Text(), "The bag's folder, which must not exist yet.")
    command_topic: str = parameter("effort_controller/commands", Text(), "As for the controller.")
    command_type: str = parameter("array", Text(tuple(COMMAND_TYPES)), "As for the controller.")


class Recorder(ExitStack):
    """Records while `poll` is called, and closes the bag at the end of its context.

    It says `~/ready` once both nodes have reached it. The plant waits for that, so the bag starts
    at t = 0.
    """

    def __init__(self, node: Node, settings: RecorderSettings) -> None:
        super().__init__()
        self._bag = self.enter_context(BagWriter(Path(settings.folder)))
        self._ready = node.create_publisher(String, "~/ready", qos.LATCHED)
        telemetry = [f"{CONTROLLER}/{name}" for name in ("reference", "sliding", "estimate")]
        streams = {
            "/clock": Clock,
            "/diagnostics": DiagnosticArray,
            settings.command_topic: COMMAND_TYPES[settings.command_type],
            **dict.fromkeys(["joint_states", f"{PLANT}/disturbance", *telemetry], JointState),
        }
        # Latched topics go last: hearing one shows that its node has found all our subscriptions.
        latched = dict.fromkeys(["robot_description", f"{CONTROLLER}/settings"], String)
        self._inboxes: dict[str, Inbox] = {}
        for topic, kind in (streams | latched).items():
            quality = qos.LATCHED if topic in latched else _BACKLOG
            inbox = Inbox(node, kind, topic, quality, same_clock=True)
            name = inbox.subscription.topic_name
            type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            self._bag.add_topic(name, type_name, latched=topic in latched)
            self._inboxes[name] = inbox
        self._unheard = set(list(self._inboxes)[-len(latched) :])
        self._started = False
        self.time = 0.0
        """The simulated time that has been recorded, s."""
        self.callback(self._drain)

    def poll(self) -> int:
        """Wait a moment and write what came. Returns how many messages that was."""
        time.sleep(_BATCH)
        batch = [
            (received or time.time_ns(), topic, data)
            for topic, inbox in self._inboxes.items()
            for data, received in inbox
        ]
        clock = None
        for received, topic, data in sorted(batch, key=lambda message: message[0]):
            self._bag.write(topic, received, data)
            self._unheard.discard(topic)
            clock = data if topic == "/clock" else clock
        if clock:
            self.time = Cursor(clock).time() / 1e9
        if not (self._started or self._unheard) and all(i.matched for i in self._inboxes.values()):
            self._started = True
            self._ready.publish(String(data="ready"))
        return len(batch)

    def _drain(self) -> None:
        deadline = time.monotonic() + 1.5
        while self.poll() + self.poll() and time.monotonic() < deadline:
            pass


def main(argv: Sequence[str]) -> None:
    """Record until told to stop."""
    arguments = Arguments(argv)
    given = Given(for_helper(RecorderSettings, arguments.entries(RECORDER, SIMULATION_NAMESPACE)))
    with given.blamed():
        settings = RecorderSettings().updated(given.values())
        if not settings.folder:
            raise ParameterError("folder", "is not set")
    with Process(arguments.for_rcl) as process:
        node = Node(RECORDER, namespace=SIMULATION_NAMESPACE, start_parameter_services=False)
        with Recorder(process.own(node), settings) as recorder:
            while not process.stopping:
                recorder.poll()
