"""Writing a standard rosbag2 bag: MCAP where rosbags is installed, and otherwise sqlite3."""

import sqlite3
from pathlib import Path

from hgsmc_ros.analysis.bags.plain_writer import PlainWriter
from hgsmc_ros.errors import InputError

try:
    from hgsmc_ros.analysis.bags.mcap_writer import McapWriter as _Writer
except ImportError:  # Also a rosbags that is too old to write MCAP.
    _Writer = PlainWriter  # type: ignore[assignment, misc]


class BagWriter:
    """A context that makes a new bag, and leaves it whole however the context ends."""

    def __init__(self, folder: Path) -> None:
        try:
            self._writer = _Writer(Path(folder))
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"cannot record to {folder}: {error}") from None

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def add_topic(self, topic: str, message_type: str, *, latched: bool = False) -> None:
        """Declare a topic. `ros2 bag play` will offer it reliably, and `latched` if asked."""
        self._writer.add_topic(topic, message_type, latched=latched)

    def write(self, topic: str, received: int, data: bytes) -> None:
        """Add a serialized message that arrived at `received`, ns."""
        self._writer.write(topic, received, data)
