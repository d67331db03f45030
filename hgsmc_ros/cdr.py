"""The CDR wire format of the few messages that come by the thousand.

Converting a message to and from Python objects costs more than the control law, in rclpy and in
rosbags alike. These messages keep one layout from one to the next, so the layout is worked out
once and the numbers are copied in place.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from hgsmc_ros.arrays import Array
from hgsmc_ros.errors import InputError

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_STAMP = struct.Struct("<iI")


class Cursor:
    """Walks through one message, noting where things stand."""

    def __init__(self, data: bytes) -> None:
        if len(data) < 4 or data[0] or data[1] > 1:
            raise InputError("a message is not in plain CDR encoding")
        self.data, self.at = data, 4
        self.order = "<" if data[1] else ">"
        self.structure = [slice(0, 2)]
        """The bytes that fix the layout. Messages that agree in them have the same one."""
        self.stamp: slice | None = None
        """Where the stamp of the last header that was read is."""

    def count(self) -> int:
        """Read the length of a string or a sequence."""
        span = self._take(4, 4)
        self.structure.append(span)
        return int.from_bytes(self.data[span], "little" if self.order == "<" else "big")

    def byte(self) -> int:
        """Read a byte."""
        return self.data[self._take(1, 1).start]

    def skip(self, count: int) -> None:
        """Step over bytes."""
        self._take(count, 1)

    def text(self) -> str:
        """Read a string."""
        span = self._take(self.count(), 1)
        self.structure.append(span)
        return self.data[span].rstrip(b"\0").decode(errors="replace")

    def texts(self) -> list[str]:
        """Read a sequence of strings."""
        return [self.text() for _ in range(self.count())]

    def time(self) -> int:
        """Read a time or a duration, ns."""
        seconds, nanoseconds = struct.unpack(self.order + "iI", self.data[self._take(8, 4)])
        return int(seconds * 10**9 + nanoseconds)

    def header(self) -> int:
        """Read a std_msgs/Header, and return its stamp, ns."""
        stamp, self.stamp = self.time(), slice(self.at - 8, self.at)
        self.text()
        return stamp

    def doubles(self) -> slice:
        """Step over a sequence of doubles, and return where its bytes are."""
        count = self.count()
        return self._take(8 * count, 8 if count else 1)

    def numbers(self) -> Array:
        """Read a sequence of doubles."""
        return np.frombuffer(self.data[self.doubles()], self.order + "f8")

    def _take(self, size: int, alignment: int) -> slice:
        start = self.at + (4 - self.at) % alignment
        self.at = start + size
        if self.at > len(self.data):
            raise InputError("a message is shorter than its fields")
        return slice(start, self.at)


Fields = tuple[list[str], dict[str, slice]]
"""A message's joint names, and where each of its arrays is."""
Layout = Callable[[Cursor], Fields]


def joint_state(cursor: Cursor) -> Fields:
    """The layout of sensor_msgs/JointState."""
    cursor.header()
    return cursor.texts(), {name: cursor.doubles() for name in ("position", "velocity", "effort")}


def float_array(cursor: Cursor) -> Fields:
    """The layout of std_msgs/Float64MultiArray."""
    for _ in range(cursor.count()):
        cursor.text(), cursor.count(), cursor.count()
    cursor.count()
    return [], {"data": cursor.doubles()}


def controller_state(cursor: Cursor, *, has_output: bool = True) -> Fields:
    """The layout of control_msgs/JointTrajectoryControllerState, as far as all versions agree."""
    cursor.header()
    names = cursor.texts()

    def point(name: str) -> dict[str, slice]:
        fields = ("positions", "velocities", "accelerations", "effort")
        found = {f"{name}.{field}": cursor.doubles() for field in fields}
        cursor.time()
        return found

    spans = point("reference") | point("feedback") | point("error")
    with suppress(InputError):  # Older versions have no output.
        spans |= point("output") if has_output else {}
    return names, spans


def action_feedback(cursor: Cursor) -> Fields:
    """The layout of FollowJointTrajectory's feedback, by the names of a controller state."""
    cursor.skip(16)  # The goal's id.
    return controller_state(cursor, has_output=False)


def ros1_action_feedback(cursor: Cursor) -> Fields:
    """The same for ROS 1, where a header and the goal's status come first."""
    cursor.header(), cursor.time(), cursor.text(), cursor.byte(), cursor.text()
    return controller_state(cursor, has_output=False)


def diagnostic_errors(data: bytes) -> Iterator[tuple[str, str]]:
    """The name and message of each error in a diagnostic_msgs/DiagnosticArray."""
    cursor = Cursor(data)
    cursor.header()
    for _ in range(cursor.count()):
        level, name, message = cursor.byte(), cursor.text(), cursor.text()
        cursor.text()
        for _ in range(2 * cursor.count()):
            cursor.text()
        if level == 2:
            yield name, message


class JointStateDecoder:
    """Decodes a stream of JointState messages, reusing the layout while it holds."""

    def __init__(self) -> None:
        self._size = -1
        self._shape = struct.Struct("")
        self._expected: tuple[bytes, ...] = ()

    def __call__(self, data: bytes) -> tuple[int, list[str], Array, Array, Array]:
        """The stamp in ns, the names, and the positions, velocities and efforts."""
        if len(data) != self._size or self._shape.unpack_from(data) != self._expected:
            self._learn(data)
        seconds, nanoseconds = self._stamp.unpack_from(data, 4)
        words = np.frombuffer(data, self._dtype, (self._size - 4) // 8, 4)
        position, velocity, effort = self._spans
        stamp = seconds * 10**9 + nanoseconds
        return stamp, self._names, words[position], words[velocity], words[effort]

    def _learn(self, data: bytes) -> None:
        cursor = Cursor(data)
        self._names, spans = joint_state(cursor)
        self._spans = [slice((s.start - 4) // 8, (s.stop - 4) // 8) for s in spans.values()]
        self._stamp, self._dtype = struct.Struct(cursor.order + "iI"), np.dtype(cursor.order + "f8")
        pattern, at = "", 0
        for span in cursor.structure:  # Padding is left out: it holds whatever was in memory.
            pattern, at = pattern + f"{span.start - at}x{span.stop - span.start}s", span.stop
        self._shape = struct.Struct(pattern)
        self._size, self._expected = len(data), self._shape.unpack_from(data)


class JointStateEncoder:
    """Encodes JointState messages with fixed names and a fixed choice of arrays."""

    def __init__(self, names: Sequence[str], *filled: str) -> None:
        """`filled` names the arrays that are given, among position, velocity and effort."""
        buffer = bytearray(_LITTLE_ENDIAN + bytes(8) + _text(""))
        buffer += struct.pack("<I", len(names)) + b"".join(map(_text, names))
        starts = []
        for field in ("position", "velocity", "effort"):
            buffer += struct.pack("<I", len(names) * (field in filled))
            if field in filled:
                buffer += bytes((4 - len(buffer)) % 8)
                starts.append(len(buffer))
                buffer += bytes(8 * len(names))
        self._buffer = buffer
        self._arrays = [np.frombuffer(buffer, "<f8", len(names), start) for start in starts]

    def __call__(self, stamp: int, *arrays: Array) -> bytes:
        _STAMP.pack_into(self._buffer, 4, *divmod(stamp, 10**9))
        for slot, values in zip(self._arrays, arrays, strict=True):
            slot[...] = values
        return bytes(self._buffer)


def encode_float_array(values: Array) -> bytes:
    """A std_msgs/Float64MultiArray with an empty layout."""
    return _LITTLE_ENDIAN + struct.pack("<8xI4x", len(values)) + values.astype("<f8").tobytes()


def encode_clock(stamp: int) -> bytes:
    """A rosgraph_msgs/Clock."""
    return _LITTLE_ENDIAN + _STAMP.pack(*divmod(stamp, 10**9))


def encode_text(text: str) -> bytes:
    """A std_msgs/String."""
    return _LITTLE_ENDIAN + _text(text)


def _text(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
