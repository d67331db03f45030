"""Writing bags as other tools would, with rosbags' own serializer."""

import numpy as np
import pytest

pytest.importorskip("rosbags", reason="needs rosbags")

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
_POINTS = (
    f"trajectory_msgs/JointTrajectoryPoint {n}"
    for n in ("reference", "feedback", "error", "output")
)
STORE.register(
    get_types_from_msg(
        "\n".join(["std_msgs/Header header", "string[] joint_names", *_POINTS]),
        "control_msgs/msg/JointTrajectoryControllerState",
    )
)
WALL = 1_700_000_000.0
"""Messages arrive this long after their simulated time."""


def make(kind, *fields):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def split(t):
    return divmod(round(t * 1e9), 10**9)


def header(t, frame=""):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *split(t)), frame)


def doubles(*arrays):
    return [np.array(values, float) for values in arrays]


def joint_state(t, names, q=(), v=(), effort=(), frame=""):
    return make("sensor_msgs/JointState", header(t, frame), list(names), *doubles(q, v, effort))


def float_array(values):
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    return make("std_msgs/Float64MultiArray", layout, *doubles(values))


def point(q=(), v=(), effort=(), t=0.0):
    time = make("builtin_interfaces/Duration", *split(t))
    return make("trajectory_msgs/JointTrajectoryPoint", *doubles(q, v, (), effort), time)


def trajectory(t, names, times, poses):
    points = [point(q, t=time) for time, q in zip(times, poses, strict=True)]
    return make("trajectory_msgs/JointTrajectory", header(t), list(names), points)


def write_bag(path, messages, storage="MCAP", compression="NONE"):
    """`messages` are (topic, simulated time of arrival, message)."""
    writer, connections = Writer(path, version=8, storage_plugin=StoragePlugin[storage]), {}
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, t, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            data = bytes(STORE.serialize_cdr(message, kind))
            writer.write(connections[topic], round(WALL) * 10**9 + round(t * 1e9), data)
    return path


def states_of(run, effort=None, topic="/joint_states"):
    """A run's joint states, with other efforts if given."""
    rows = zip(run.t, run.q, run.v, run.effort if effort is None else effort, strict=True)
    return [(topic, t, joint_state(t, run.joints, *values)) for t, *values in rows]
