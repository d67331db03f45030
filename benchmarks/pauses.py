"""How long the arm goes without a command: when a long trajectory comes, and at a takeover."""

import signal
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from rclpy.action import ActionClient
from rclpy.serialization import deserialize_message, serialize_message
from trajectory_msgs.msg import JointTrajectory

from hgsmc_ros.nodes.controller import jtc
from hgsmc_ros.tables import format_table
from support.cell import Cell
from support.recordings import recorded_trajectory
from support.ros import Network, result_of, wait_for


def watch(cell: Cell, label: str, act: Callable[[], object]) -> list[str]:
    """The commands' gaps during `act`, and for long enough after it."""
    start = time.time()
    act()
    took = time.time() - start
    time.sleep(max(1 - took, 0.1))
    arrivals = cell.commands.arrivals()
    gaps = np.diff(arrivals[arrivals > start])
    return [
        label,
        f"{1e3 * took:.0f}",
        f"{1e3 * gaps.max():.1f}",
        f"{100 * len(gaps) / gaps.sum() / 1000:.1f}",
    ]


def loading(network: Network) -> None:
    """The real trajectory, and one that is too long, beside an idle second."""
    data = recorded_trajectory()
    message, too_long = (deserialize_message(data, JointTrajectory) for _ in range(2))
    too_long.points *= 10
    too_long = serialize_message(too_long)
    cell = Cell(
        network, "ur10", np.array(message.points[0].positions), {"period": 0.001}, period=0.001
    )
    cell.send(cell.trajectory(cell.q, 0.1))

    def refused() -> None:
        cell.send(too_long)
        cell.controller.says("max_trajectory_points")

    def followed() -> None:
        cell.send(data)
        wait_for(lambda: cell.speed > 0.05)

    rows = [["", "took, ms", "longest gap, ms", "answered, %"], watch(cell, "idle", lambda: None)]
    rows += [
        watch(cell, "34,410 points, refused", refused),
        watch(cell, "3,441 points, topic", followed),
    ]
    if jtc.AVAILABLE:
        client = ActionClient(
            network.node, jtc.FollowJointTrajectory, "hgsmc_controller/follow_joint_trajectory"
        )
        client.wait_for_server()
        goal = jtc.FollowJointTrajectory.Goal(trajectory=message)
        rows.append(
            watch(cell, "3,441 points, action", lambda: result_of(client.send_goal_async(goal)))
        )
    print(format_table(rows))


def takeover(network: Network, number: int) -> float:
    """From a signal in mid-move to the watchdog's first command, ms."""
    watchdog = network.start("watchdog")
    cell = Cell(network, plant={"period": 0.001}, period=0.001)
    watchdog.says("watching")
    cell.start_moving()
    time.sleep(3)  # The watchdog's publisher has had time to find our subscription.
    cell.send(cell.trajectory(cell.q - 1, 3))
    wait_for(lambda: cell.speed > 0.3)
    start = time.time()
    cell.controller.process.send_signal(number)
    cell.come_to_rest()
    arrivals = cell.commands.arrivals()
    return 1e3 * (arrivals[arrivals > start + 0.005][0] - start)


def in_a_network(folder: Path, job: Callable, *arguments: object) -> object:
    """Run a job with nodes of its own."""
    network = Network(folder)
    try:
        return job(network, *arguments)
    finally:
        network.close(quiet=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        in_a_network(Path(scratch), loading)
        for number in (signal.SIGKILL, signal.SIGSTOP):
            times = [in_a_network(Path(scratch), takeover, number) for _ in range(5)]
            print(f"takeover after {number.name}: {min(times):.0f} to {max(times):.0f} ms")
