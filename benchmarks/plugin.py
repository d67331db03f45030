"""The plugin beside the real joint_trajectory_controller, in one controller manager.

It needs ros2_control and hgsmc_ros2_control, sourced. Both controllers follow the same moves on the
same simulated UR5. Ours is commissioned, and JTC's PID is tuned on the arm's true linear model.
"""

import os
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

try:
    from support.plugin_rig import OURS, PLUGIN, PluginRig, freeze, truth
except pytest.skip.Exception as reason:
    print(f"The plugin's benchmark is left out: it {reason}")
    raise SystemExit from None

from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.time import Time
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from hgsmc_ros import Arm
from hgsmc_ros.arrays import rms
from hgsmc_ros.control.tuning import LINEAR
from hgsmc_ros.supervision.settings import ControllerSettings
from hgsmc_ros.tables import format_table
from support.cell import POSE
from support.commissioning import Machine, fly
from support.drives import variation
from support.ros import Network
from support.ros2_control import JTC
from support.tuned_pid import tune_pid

SWING = 0.5 * (-1.0) ** np.arange(len(POSE))
MOVES, EACH = 8, 1.5
QUIET = 0.25
"""A `gains.noise_variation` that trades error for a calmer torque."""


def reference(t):
    """Quintic moves from POSE to POSE + SWING and back."""
    x = np.abs((np.clip(t / EACH, 0, MOVES) + 1) % 2 - 1)[:, None]
    return POSE + SWING * x**3 * (10 - 15 * x + 6 * x * x)


def tuned(period):
    """Our commissioned parameters, and JTC's gains."""
    settings = truth(period)
    machine = Machine(Arm.from_urdf(settings.arm.urdf, drives="geared"), settings)
    fly(job := machine.job(), plant := machine.plant())
    usual, ours = ControllerSettings().values(), job.result.chosen.settings.values()
    gains = tune_pid(plant.true_arm, reference(np.linspace(0, EACH, 5)), period, period)
    pid = [dict(zip("pid", column, strict=True)) for column in gains.T.tolist()]
    return {name: x for name, x in ours.items() if x != usual.get(name) and name != "period"}, pid


def processor_time(children):
    """Of whole processes, s."""
    fields = [Path(f"/proc/{x.process.pid}/stat").read_text().rpartition(") ")[2] for x in children]
    return sum(int(x) for line in fields for x in line.split()[11:13]) / os.sysconf("SC_CLK_TCK")


def play(rig, server, meanwhile=lambda: time.sleep(1)):
    """Follow the moves, and return the wall time of their start."""
    rest, start = [0.0] * len(POSE), time.time() + 0.5
    points = [
        JointTrajectoryPoint(
            positions=reference(np.array([t]))[0].tolist(),
            velocities=rest,
            accelerations=rest,
            time_from_start=Duration(sec=int(t), nanosec=round(t % 1 * 1e9)),
        )
        for t in (EACH * np.arange(MOVES + 1)).tolist()
    ]
    trajectory = JointTrajectory(joint_names=rig.joints, points=points)
    trajectory.header.stamp = Time(nanoseconds=round(1e9 * start)).to_msg()
    handle = rig.send(server, trajectory)
    while time.time() < start + MOVES * EACH:
        meanwhile()
    rig.finish(handle)
    return start


def tracking(rig, server, **options):
    """The RMS error at the encoders and at the links, and the torque variation."""
    states, mark = rig.network.tap(JointState, "joint_states"), rig.mark()
    start = play(rig, server, **options)
    record, messages = rig.since(mark), [states[i] for i in range(len(states))]
    states.inbox.close()
    t = np.array([Time.from_msg(x.header.stamp).nanoseconds / 1e9 for x in messages]) - start
    order = [messages[0].name.index(joint) for joint in rig.joints]
    error = np.array([x.position for x in messages])[:, order] - reference(t)
    own = record.t + time.time() - time.monotonic() - start
    seen, true = ((x > 0) & (x < MOVES * EACH) for x in (t, own))
    arm = Arm(truth(rig.period).arm)
    at_links = rms((record.q - reference(own))[true])
    return rms(error[seen]), at_links, variation(record.command[true], arm, rig.period)


def cost(rig, server, name, children):
    """The manager's own timing of an update in µs, and the share of a core, with no listener."""
    before, since = processor_time(children), time.monotonic()
    play(rig, server)
    share = (processor_time(children) - before) / (time.monotonic() - since)
    diagnostics = rig.network.tap(DiagnosticArray, "/diagnostics")
    while True:
        values = {x.key: x.value for status in diagnostics.next().status for x in status.values}
        if timing := values.get(f"{name}.execution_time"):
            diagnostics.inbox.close()
            return float(re.search(r"Avg: ([\d.]+)", timing)[1]), share


def one_rate(period, folder):
    """The rows for one rate."""
    values, pid = tuned(period)
    network = Network(folder)
    try:
        rig = PluginRig(network, folder, period, pid, **values)
        for name in (JTC, PLUGIN):
            rig.load(name)
        rig.switch(JTC)
        rig.move(JTC, POSE)
        time.sleep(5)  # Its integral has to learn the arm's weight.
        theirs = *tracking(rig, JTC), *cost(rig, JTC, JTC, [rig.manager])
        rig.switch(PLUGIN, JTC)
        (node := rig.start_node()).says("tracking")
        rig.move(OURS, POSE)
        ours = *tracking(rig, OURS), *cost(rig, OURS, PLUGIN, [rig.manager, node])
        frozen = tracking(rig, OURS, meanwhile=lambda: (time.sleep(0.95), freeze(node, 0.05)))
        node.stop()
        for name in (f"gains.{name}" for name in LINEAR):
            rig.values.pop(name, None)
        rig.start_node(**{"gains.noise_variation": QUIET}).says("tracking")
        rig.move(OURS, POSE)
        quiet = tracking(rig, OURS)
    finally:
        network.close(quiet=True)
    rows = {
        "JTC": theirs,
        "plugin": ours,
        "ratio": np.divide(ours, theirs),
        "node freezing": frozen,
        "quiet": quiet,
        "ratio, quiet": np.divide(quiet, theirs[:3]),
    }
    return [
        [f"{1 / period:.0f} Hz, {name}", *(f"{x:.3g}" for x in row), "", ""][:6]
        for name, row in rows.items()
    ]


def main() -> None:
    """Print the table."""
    rows = [["", "RMS error", "at the links", "variation", "update, µs", "cores"]]
    for period in (0.002, 0.001):
        with tempfile.TemporaryDirectory() as folder:
            rows += one_rate(period, Path(folder))
    print(format_table(rows))


if __name__ == "__main__":
    main()
