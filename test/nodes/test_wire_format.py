"""Our CDR code against rclpy's."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra [ros]")

from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from hgsmc_ros import InputError, cdr


def test_joint_states_of_any_shape_go_both_ways(random):
    decode = cdr.JointStateDecoder()
    for _ in range(300):
        names = [
            "é" * random.integers(4) + "j" * i for i in random.integers(1, 9, random.integers(1, 5))
        ]
        fields = [f for f in ("position", "velocity", "effort") if random.random() < 0.7]
        values, stamp = random.normal(size=(len(fields), len(names))), int(random.integers(2**60))
        ours = cdr.JointStateEncoder(names, *fields)(stamp, *values)
        message = deserialize_message(ours, JointState)
        assert [getattr(message, field).tolist() for field in fields] == values.tolist()
        message.header.frame_id = "f" * random.integers(9)
        for _ in range(2):
            found, found_names, *arrays = decode(serialize_message(message))
            assert (found, found_names) == (stamp, names)
            assert [x.tolist() for x in arrays if len(x)] == values.tolist()


def test_commands_and_clocks_are_what_rclpy_reads():
    data = cdr.encode_float_array(np.array([1.5, -2]))
    assert deserialize_message(data, Float64MultiArray) == Float64MultiArray(data=[1.5, -2.0])
    clock = deserialize_message(cdr.encode_clock(3 * 10**9 + 4), Clock).clock
    assert (clock.sec, clock.nanosec) == (3, 4)


def test_a_message_that_is_cut_short_is_refused():
    data = cdr.JointStateEncoder(["a"], "position")(0, np.ones(1))
    for size in range(len(data)):
        with pytest.raises(InputError):
            cdr.JointStateDecoder()(data[:size])
