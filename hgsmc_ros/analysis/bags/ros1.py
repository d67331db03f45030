"""A ROS 1 bag, with its messages turned into those of ROS 2."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hgsmc_ros import limits
from hgsmc_ros.analysis.bags.compression import Allowance, unpack_chunk
from hgsmc_ros.analysis.bags.storage import Message, Topic
from hgsmc_ros.errors import InputError

_COMPRESSED = re.compile(rb"compression=(bz2|lz4)")


class Ros1File:
    """A bag that was closed properly. It needs rosbags."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader  # noqa: PLC0415

        _check_sizes(path)
        self._reader = Reader(path)
        try:
            self._reader.open()
        except Exception as error:  # Not all that a damaged file raises is a ReaderError.
            raise InputError(
                f"{path}: a ROS 1 bag that cannot be read ({str(error).rstrip('.')}); if it was "
                "cut short, mend a copy with rosbag reindex"
            ) from None
        connections = self._reader.connections
        self.topics = [Topic(_absolute(c.topic), c.msgtype, "cdr", c.msgcount) for c in connections]
        self.damage = ""

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore  # noqa: PLC0415

        if not (wanted := [c for c in self._reader.connections if _absolute(c.topic) in topics]):
            return
        try:
            store = get_typestore(Stores.EMPTY)
            header = get_types_from_msg("time stamp\nstring frame_id", "std_msgs/msg/Header")
            for definition, kind in {(c.msgdef.data, c.msgtype) for c in wanted}:
                store.register(get_types_from_msg(definition, kind) | header)
            for connection, received, data in self._reader.messages(wanted):
                converted = bytes(store.ros1_to_cdr(data, connection.msgtype))
                yield _absolute(connection.topic), received, converted
        except Exception as error:
            self.damage = f"is damaged part-way ({error})"

    def close(self) -> None:
        self._reader.close()


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _check_sizes(path: Path) -> None:
    """rosbags would unpack a chunk of any size."""
    allowance, size = Allowance(path), path.stat().st_size
    with path.open("rb") as file:
        file.readline(100)
        while header := file.read(min(int.from_bytes(file.read(4), "little"), limits.MB)):
            length, start = int.from_bytes(file.read(4), "little"), file.tell()
            if packed := _COMPRESSED.search(header):
                with suppress(RuntimeError):
                    data = file.read(min(length, size))
                    allowance.spend(unpack_chunk(packed[1].decode(), data))
            file.seek(start + length)
