"""From a seven-joint state to its command and back, beside a plain rclpy node that only echoes."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from hgsmc_ros import cdr
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.inbox import Inbox
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.plant import Plant
from hgsmc_ros.tables import format_table
from support.arms import urdf_of
from support.ros import Network

ECHO = """
import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node("echo")
publisher = node.create_publisher(Float64MultiArray, "echo/commands", 1)
reply = lambda state: publisher.publish(Float64MultiArray(data=state.effort))
node.create_subscription(JointState, "echo/states", reply, qos_profile_sensor_data)
try:
    rclpy.spin(node)
except KeyboardInterrupt:
    pass
"""
BLOCKS, STATES = 20, 1000


class Peer:
    """A node under test, in a closed loop with its own plant, at 1 kHz."""

    def __init__(self, network: Network, plant: Plant, states: str, commands: str) -> None:
        self._inbox = Inbox(network.node, Float64MultiArray, commands, qos.COMMANDS)
        self._publisher, self._plant = network.publisher(JointState, states), plant
        self._encode = cdr.JointStateEncoder(plant.arm.joints, "position", "velocity", "effort")
        while self.exchange() is None:
            pass

    def exchange(self) -> float | None:
        """One round trip, in seconds."""
        plant = self._plant
        state = self._encode(plant.stamp, *plant.measure(), plant.effort)
        list(self._inbox)
        start = time.perf_counter()
        self._publisher.publish(state)
        self._inbox.wait(0.5)
        replies = list(self._inbox)
        elapsed = time.perf_counter() - start
        if not replies:
            return None
        plant.command(np.frombuffer(replies[0][0][20:76]))
        plant.step()
        time.sleep(max(start + 0.001 - time.perf_counter(), 0))
        return elapsed


def main(folder: Path) -> None:
    """Alternate between the two nodes in blocks, and print the table."""
    experiment = Experiment.load(urdf=urdf_of("panda"))
    experiment = experiment.changed({"safety.state_timeout": 10, "protect_limits": True})
    (config := folder / "panda.yaml").write_text(experiment.to_yaml())
    network = Network(folder)
    try:
        network.run(sys.executable, "-c", ECHO, "--ros-args", "-r", f"__ns:={network.namespace}")
        network.start("controller", "--params-file", config)
        network.start("watchdog")
        topics = {
            "echo": ("echo/states", "echo/commands"),
            "controller": ("joint_states", "effort_controller/commands"),
        }
        peers = {
            name: Peer(network, Plant(experiment.plant), *pair) for name, pair in topics.items()
        }
        times = {name: [] for name in peers}
        for _ in range(BLOCKS):
            for name, peer in peers.items():
                times[name] += filter(None, (peer.exchange() for _ in range(STATES)))
    finally:
        network.close(quiet=True)
    echo, ours = (1e6 * np.percentile(times[name], [50, 99, 100]) for name in peers)
    rows = [
        ["echo, µs", *(f"{x:.0f}" for x in echo)],
        ["controller, µs", *(f"{x:.0f}" for x in ours)],
    ]
    ratios = ["ratio", *(f"{x:.2f}" for x in ours / echo)]
    print(format_table([["", "median", "99 %", "worst"], *rows, ratios]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
