"""`hgsmc analyze` on long seven-joint bags at 1 kHz, beside a plain loop that only deserialises."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hgsmc_ros import cdr
from hgsmc_ros.analysis.bags.writer import BagWriter
from hgsmc_ros.analysis.logs.export import write_signals
from hgsmc_ros.sim.experiment import Experiment
from hgsmc_ros.sim.loop import simulate
from hgsmc_ros.sim.run import Run
from hgsmc_ros.supervision.announcement import Announcement
from hgsmc_ros.tables import format_table
from support.arms import urdf_of
from support.bags import STORE, header, make

PLAIN = """
import pathlib, sys
from rosbags.highlevel import AnyReader

with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""
PLAIN_CSV = """
import csv, itertools, sys

for cells in itertools.islice(csv.reader(open(sys.argv[1])), 1, None):
    list(map(float, cells))
"""
JOINT_STATE = "sensor_msgs/msg/JointState"


def write(path: Path, run: Run, minutes: int, kind: str) -> None:
    """Two seconds of a run, over and over: its states, or all that `record:=` would write."""
    full = cdr.JointStateEncoder(run.joints, "position", "velocity", "effort")
    effort = cdr.JointStateEncoder(run.joints, "effort")
    streams = {"/joint_states": (full, run.q, run.v, run.effort)}
    if kind == "all our topics":
        streams |= {
            "/c/reference": (full, run.q_ref, run.v, run.command),
            "/c/sliding": (full, run.error(), run.sliding, run.gain),
            "/c/estimate": (effort, run.estimate),
            "/plant/disturbance": (effort, run.disturbance),
        }
    pixels = np.zeros(640 * 480 * 3, np.uint8)
    image = make("sensor_msgs/Image", header(0), 480, 640, "rgb8", 0, 1920, pixels)
    image = bytes(STORE.serialize_cdr(image, "sensor_msgs/msg/Image"))
    with BagWriter(path) as bag:
        for topic in streams:
            bag.add_topic(topic, JOINT_STATE)
        bag.add_topic("/effort_controller/commands", "std_msgs/msg/Float64MultiArray")
        bag.add_topic("/camera", "sensor_msgs/msg/Image")
        bag.add_topic("/c/settings", "std_msgs/msg/String")
        if kind == "all our topics":
            text = make("std_msgs/String", Announcement(run.settings, run.joints).to_text(run.arm))
            bag.write("/c/settings", 0, bytes(STORE.serialize_cdr(text, "std_msgs/msg/String")))
        for k in range(60_000 * minutes):
            stamp, row = k * 10**6, 2000 + k % 2000
            for topic, (encode, *signals) in streams.items():
                bag.write(topic, stamp, encode(stamp, *(signal[row] for signal in signals)))
            if kind == "all our topics":
                command = cdr.encode_float_array(run.command[row])
                bag.write("/effort_controller/commands", stamp + 300_000, command)
            if kind == "states and camera" and k % 200 == 0:
                bag.write("/camera", stamp, image)


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak resident MB of a Python process."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.wait()
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def row(label: str, file: Path, plain: float, ours: float, memory: float) -> list[str]:
    """One line of the table."""
    size = file.stat().st_size / 1e6
    return [label, *f"{size:.0f} {plain:.1f} {ours:.1f} {ours / plain:.2f} {memory:.0f}".split()]


def main() -> None:
    """Print the table."""
    run = simulate(Experiment.load(urdf=urdf_of("panda")))
    rows = [["bag", "size, MB", "plain loop, s", "analyze, s", "ratio", "peak memory, MB"]]
    for kind in ("states", "states and camera", "all our topics"):
        for minutes in (1, 10):
            with tempfile.TemporaryDirectory() as scratch:
                write(bag := Path(scratch, "bag"), run, minutes, kind)
                plain, _ = measure("-c", PLAIN, bag)
                model = [] if kind == "all our topics" else ["--urdf", urdf_of("panda")]
                ours, memory = measure("-m", "hgsmc_ros", "analyze", bag, *model, "--out", scratch)
                rows.append(row(f"{kind}, {minutes} min", bag / "bag.mcap", plain, ours, memory))
    with tempfile.TemporaryDirectory() as scratch:
        rows_of_run = 2000 + np.arange(600_000) % 2000
        states = (signal[rows_of_run] for signal in (run.q, run.v, run.effort))
        write_signals(
            Run("", run.joints, np.arange(600_000) / 1e3, *states), log := Path(scratch, "log.csv")
        )
        plain, _ = measure("-c", PLAIN_CSV, log)
        words = "analyze", log, "--urdf", urdf_of("panda"), "--out", scratch
        rows.append(row("states as CSV, 10 min", log, plain, *measure("-m", "hgsmc_ros", *words)))
    print(format_table(rows))


if __name__ == "__main__":
    main()
