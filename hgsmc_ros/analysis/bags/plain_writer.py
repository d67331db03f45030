"""Writing a rosbag2 sqlite3 bag with the standard library, where rosbags is not installed.

The layout is Humble's, which later distributions read too. It holds no message definitions.
"""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import yaml

_TABLES = """
CREATE TABLE schema (schema_version INTEGER PRIMARY KEY, ros_distro TEXT NOT NULL);
CREATE TABLE metadata (
    id INTEGER PRIMARY KEY, metadata_version INTEGER NOT NULL, metadata TEXT NOT NULL);
CREATE TABLE topics (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
    serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);
CREATE TABLE messages (
    id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL, timestamp INTEGER NOT NULL,
    data BLOB NOT NULL);
CREATE INDEX timestamp_idx ON messages (timestamp ASC);
"""
_TOPIC_COLUMNS = ("name", "type", "serialization_format", "offered_qos_profiles")
_COMMIT_EVERY = 0.5
"""A crash loses no more than this much of a busy recording, s."""


class PlainWriter:
    """A new bag. What has been committed survives the death of the process."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        self._file = folder / f"{folder.name}_0.db3"
        self._database = sqlite3.connect(self._file)
        self._database.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; {_TABLES}"
        )
        self._database.execute("INSERT INTO schema VALUES (3, ?)", [os.getenv("ROS_DISTRO", "")])
        self._topics: dict[str, tuple[int, tuple[str, ...]]] = {}
        self._commit()

    def add_topic(self, topic: str, message_type: str, *, latched: bool) -> None:
        """Declare a topic."""
        key, row = len(self._topics) + 1, (topic, message_type, "cdr", _offer(latched))
        self._database.execute("INSERT INTO topics VALUES (?, ?, ?, ?, ?)", (key, *row))
        self._topics[topic] = key, row

    def write(self, topic: str, received: int, data: bytes) -> None:
        """Add a serialized message that arrived at `received`, ns."""
        row = self._topics[topic][0], received, data
        self._database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)
        if time.monotonic() > self._due:
            self._commit()

    def close(self) -> None:
        """Leave one database file, and metadata.yaml."""
        with closing(self._database):
            self._commit()
            self._database.execute("PRAGMA journal_mode = DELETE")
            text = yaml.safe_dump({"rosbag2_bagfile_information": self._metadata()})
        self._file.with_name("metadata.yaml").write_text(text, encoding="utf-8")

    def _commit(self) -> None:
        self._database.commit()
        self._due = time.monotonic() + _COMMIT_EVERY

    def _metadata(self) -> dict[str, Any]:
        ask = self._database.execute
        counts = dict(ask("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        first, last = ask("SELECT min(timestamp), max(timestamp) FROM messages").fetchone()

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first or 0},
                "duration": {"nanoseconds": (last or 0) - (first or 0)},
                "message_count": sum(counts.values()),
            }

        return extent() | {
            "version": 5,
            "storage_identifier": "sqlite3",
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._file.name],
            "files": [extent() | {"path": self._file.name}],
            "topics_with_message_count": [
                {
                    "topic_metadata": dict(zip(_TOPIC_COLUMNS, row, strict=True)),
                    "message_count": counts.get(key, 0),
                }
                for key, row in self._topics.values()
            ],
        }


def _offer(latched: bool) -> str:
    """Keep-last, reliable, and transient-local or volatile, in rmw's numbers."""
    profile: dict[str, object] = {"history": 1, "depth": 10, "reliability": 1, "liveliness": 1}
    profile |= {"durability": 1 if latched else 2, "avoid_ros_namespace_conventions": False}
    for span in ("deadline", "lifespan", "liveliness_lease_duration"):
        profile[span] = {"sec": 0, "nsec": 0}
    return yaml.safe_dump([profile])
