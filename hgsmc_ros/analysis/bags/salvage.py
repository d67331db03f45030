"""Reading a storage file without rosbags, which may be missing and refuses a file cut short."""

import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hgsmc_ros.analysis.bags import mcap_records as mcap
from hgsmc_ros.analysis.bags.storage import Message, Topic
from hgsmc_ros.errors import InputError


class CutMcap:
    """An MCAP file read from the front, without its index."""

    def __init__(self, path: Path) -> None:
        self._path, self._ended = path, False
        self._channels: dict[int, tuple[str, str, str]] = {}
        counts = Counter(topic for topic, _, _ in self._scan())
        self.topics = [
            Topic(*channel, counts[channel[0]]) for channel in set(self._channels.values())
        ]
        self.damage = "" if self._ended else "was cut short"

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        return (message for message in self._scan() if message[0] in topics)

    def close(self) -> None:
        """The file is open only while it is scanned."""

    def _scan(self) -> Iterator[Message]:
        schemas: dict[int, str] = {}
        with suppress(struct.error, RuntimeError):
            for opcode, body in mcap.records(self._path):
                if opcode == mcap.MESSAGE:
                    channel, _, received = struct.unpack_from("<HIq", body)
                    if channel in self._channels:
                        yield self._channels[channel][0], received, body[22:]
                elif opcode == mcap.SCHEMA:
                    schemas[struct.unpack_from("<H", body)[0]] = mcap.text(body, 2)[0]
                elif opcode == mcap.CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topic, at = mcap.text(body, 4)
                    self._channels[channel] = topic, schemas.get(schema, ""), mcap.text(body, at)[0]
                self._ended |= opcode == mcap.FOOTER


class CutDatabase:
    """An sqlite3 file read row by row, up to the first page that is missing."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        self.damage = ""
        try:
            # This pragma makes SQLite accept a file that is shorter than its header says.
            self._database.execute("PRAGMA writable_schema = ON")
            rows = self._database.execute("SELECT id, name, type, serialization_format FROM topics")
            self._topics = {row[0]: (str(row[1]), str(row[2]), str(row[3])) for row in rows}
        except (sqlite3.DatabaseError, UnicodeError) as error:
            self.close()
            raise InputError(f"{path}: an sqlite3 file, but not a readable bag ({error})") from None
        counts = Counter(
            topic for topic, _, _ in self.messages({t[0] for t in self._topics.values()})
        )
        self.topics = [Topic(*topic, counts[topic[0]]) for topic in self._topics.values()]

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        names = {key: topic[0] for key, topic in self._topics.items() if topic[0] in topics}
        query = "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"
        try:
            for key, received, data in self._database.execute(query):
                if key in names and isinstance(received, int) and isinstance(data, bytes):
                    yield names[key], received, data
        except (sqlite3.DatabaseError, UnicodeError):
            self.damage = "was cut short"

    def close(self) -> None:
        self._database.close()
