"""One storage file of a bag, as rosbags reads it."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from hgsmc_ros.analysis.bags.mcap_records import is_indexed

Message = tuple[str, int, bytes]
"""The topic, the time of arrival in ns, and the serialized message."""


class Topic(NamedTuple):
    """What a bag holds under one name."""

    name: str
    type: str
    encoding: str
    messages: int


class Storage(Protocol):
    """An open storage file."""

    topics: list[Topic]
    damage: str
    """What is wrong with the file, if anything."""

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages of some topics."""

    def close(self) -> None:
        """Release the file."""


class WholeFile:
    """An MCAP or sqlite3 file that was closed properly.

    Raises if it was not, or if rosbags is missing. The slower readers in `salvage` then take over.
    """

    def __init__(self, path: Path, *, mcap: bool) -> None:
        from rosbags.rosbag2 import Reader  # noqa: PLC0415

        if mcap and not is_indexed(path):
            raise ValueError("no index")  # rosbags would insist on messages in time order.
        self._reader = Reader(path)
        self._reader.open()
        self.topics = [
            Topic(c.topic, c.msgtype, getattr(c.ext, "serialization_format", "cdr"), c.msgcount)
            for c in self._reader.connections
        ]
        self.damage = ""
        if not all(isinstance(word, str) for topic in self.topics for word in topic[:3]):
            self.close()
            raise ValueError("damaged topics")

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        if not (wanted := [c for c in self._reader.connections if c.topic in topics]):
            return
        try:
            for connection, received, data in self._reader.messages(wanted):
                if type(data) is not bytes or type(received) is not int or received >= 2**63:
                    raise ValueError("a record is no message")
                yield connection.topic, received, data
        except Exception as error:  # Each decompressor and database has its own exceptions.
            self.damage = f"is damaged part-way ({error})"

    def close(self) -> None:
        self._reader.close()
