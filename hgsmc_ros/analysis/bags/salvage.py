"""Reading a storage file without rosbags, which may be missing and refuses a file cut short."""

import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from hgsmc_ros.analysis.bags.compression import unpack_chunk
from hgsmc_ros.analysis.bags.storage import Message, Topic
from hgsmc_ros.errors import InputError

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_MAGIC_SIZE = 8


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
        with self._path.open("rb") as file, suppress(struct.error, RuntimeError):
            file.seek(_MAGIC_SIZE)
            for opcode, body in _records(file, self._path.stat().st_size):
                if opcode == _MESSAGE:
                    channel, _, received = struct.unpack_from("<HIQ", body)
                    if channel in self._channels:
                        yield self._channels[channel][0], received, body[22:]
                elif opcode == _SCHEMA:
                    schemas[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
                elif opcode == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    topic, at = _text(body, 4)
                    self._channels[channel] = topic, schemas.get(schema, ""), _text(body, at)[0]
                self._ended |= opcode == _FOOTER


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    """Every whole record, those inside a partly written chunk included."""
    while len(head := file.read(9)) == 9:
        opcode, length = struct.unpack("<BQ", head)
        body = file.read(min(length, size - file.tell()))
        if opcode == _CHUNK:
            compression, at = _text(body, 28)
            records = unpack_chunk(compression, body[at + 8 :])
            yield from _records(BytesIO(records), len(records))
        elif opcode == 0 or len(body) < length:
            return
        else:
            yield opcode, body


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode(errors="replace"), end


class CutDatabase:
    """An sqlite3 file read row by row, up to the first page that is missing."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        self.damage = ""
        try:
            # This pragma makes SQLite accept a file that is shorter than its header says.
            self._database.execute("PRAGMA writable_schema = ON")
            query = "SELECT id, name, type, serialization_format FROM topics"
            self._topics = {row[0]: row[1:] for row in self._database.execute(query)}
        except sqlite3.DatabaseError as error:
            self.close()
            raise InputError(f"{path}: an sqlite3 file, but not a readable bag ({error})") from None
        counts = Counter(
            topic for topic, _, _ in self.messages({t[0] for t in self._topics.values()})
        )
        self.topics = [Topic(*topic, counts[topic[0]]) for topic in self._topics.values()]  # type: ignore[call-arg]

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        names = {key: topic[0] for key, topic in self._topics.items() if topic[0] in topics}
        query = "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"
        try:
            for key, received, data in self._database.execute(query):
                if key in names and data:
                    yield names[key], received, data
        except sqlite3.DatabaseError:
            self.damage = "was cut short"

    def close(self) -> None:
        self._database.close()
