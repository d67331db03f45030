"""A bag as one stream of messages, whatever files it is made of.

metadata.yaml is never read. A crash leaves none, a renamed file makes it wrong, and the storage
files say everything that it does.
"""

import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from hgsmc_ros.analysis.bags.compression import (
    Allowance,
    TooLargeError,
    unpack_file,
    unpack_message,
)
from hgsmc_ros.analysis.bags.ros1 import Ros1File
from hgsmc_ros.analysis.bags.salvage import CutDatabase, CutMcap
from hgsmc_ros.analysis.bags.storage import Message, Storage, Topic, WholeFile
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import note_input

_MCAP, _SQLITE, _ZSTD, _ROS1 = b"\x89MCAP0", b"SQLite format 3", b"\x28\xb5\x2f\xfd", b"#ROSBAG"
_STORAGE_NAME = re.compile(r".*\.(mcap|db3|bag)(\.zstd?)?")


class Bag(ExitStack):
    """A context with a bag open: a folder, or one file of it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._files: dict[Path, Storage] = {}
        self._unreadable: list[str] = []
        try:
            for file in (files := storage_files(path)):
                note_input(file, Path(f"{file}-wal"), file.with_name("metadata.yaml"))
                try:
                    self._files[file] = self.enter_context(closing(self._open(file)))
                except TooLargeError:
                    raise
                except InputError as error:
                    self._unreadable.append(str(error))
            if len(self._unreadable) == len(files):
                raise InputError(self._unreadable[0])
        except BaseException:
            self.close()
            raise
        self.topics: dict[str, Topic] = {}
        for storage in self._files.values():
            for topic in storage.topics:
                before = self.topics[topic.name].messages if topic.name in self.topics else 0
                self.topics[topic.name] = topic._replace(messages=before + topic.messages)

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages of some topics, file after file."""
        for path, storage in self._files.items():
            allowance = Allowance(path)
            for message in storage.messages(topics):
                if message[2][:4] == _ZSTD:
                    yield *message[:2], allowance.spend(unpack_message(message[2]))
                else:
                    yield message

    def damage(self) -> list[str]:
        """What was wrong with the files. Complete once the messages have been read."""
        return [f"Skipped {problem}." for problem in self._unreadable] + [
            f"{path.name} {storage.damage}; it has {sum(t.messages for t in storage.topics)} "
            f"messages in {path.stat().st_size} bytes, and what is whole was used."
            for path, storage in self._files.items()
            if storage.damage
        ]

    def listing(self) -> str:
        """The topics, for an error message."""
        lines = [
            f"\n  {topic.name}  {topic.type}  {topic.messages} messages"
            + (f" in {topic.encoding}" if topic.encoding != "cdr" else "")
            for topic in sorted(self.topics.values())
        ]
        more = f"\n  and {len(lines) - 25} more" if len(lines) > 25 else ""
        return "it has:" + "".join(lines[:25]) + more if lines else "it has no topics"

    def _open(self, original: Path) -> Storage:
        path = self._unpacked(original) if _magic(original).startswith(_ZSTD) else original
        magic = _magic(path)
        if magic.startswith(_ROS1):
            return Ros1File(path)
        if not magic.startswith((_MCAP, _SQLITE)):
            found = f"a file that starts with {magic[:8]!r}" if magic else "an empty file"
            raise InputError(f"{original}: not an MCAP, sqlite3 or ROS 1 bag, but {found}")
        if (log := Path(f"{path}-wal")).is_file() and log.stat().st_size:
            path = self._with_log(path, log)
        if not (mcap := magic.startswith(_MCAP)):
            path = self._whole_pages(path)
        try:
            return WholeFile(path, mcap=mcap)
        except TooLargeError:
            raise
        except Exception:  # rosbags may be missing, and fails in many ways on a file with no end.
            return CutMcap(path) if mcap else CutDatabase(path)

    def _scratch(self, name: str) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="hgsmc_"))) / name

    def _unpacked(self, path: Path) -> Path:
        unpack_file(path, plain := self._scratch(path.stem))
        return plain

    def _whole_pages(self, path: Path) -> Path:
        """A database without a partial last page, which SQLite would pad into false messages."""
        with path.open("rb") as file:
            page = int.from_bytes(file.read(18)[16:], "big")
        size = path.stat().st_size
        if excess := size % (page if page > 1 else 2**16):
            path = shutil.copyfile(path, self._scratch(path.name))
            os.truncate(path, size - excess)
        return path

    def _with_log(self, path: Path, log: Path) -> Path:
        """A copy of a database with the write-ahead log of a crashed recording folded in."""
        copy = shutil.copyfile(path, self._scratch(path.name))
        shutil.copyfile(log, f"{copy}-wal")
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
        return copy


def is_storage(path: Path) -> bool:
    """Whether a file is part of a bag, by its name or by its first bytes."""
    named = path.name == "metadata.yaml" or _STORAGE_NAME.fullmatch(path.name)
    return bool(named) or _magic(path).startswith((_MCAP, _SQLITE, _ZSTD, _ROS1))


def storage_files(path: Path) -> list[Path]:
    """The storage files of a bag, in the order of their numbers."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        return [path]
    files = {
        file for file in path.iterdir() if _STORAGE_NAME.fullmatch(file.name) and file.is_file()
    }
    if not files and (path / "bag").is_dir():
        return storage_files(path / "bag")
    if not files:
        names = sorted(file.name for file in path.iterdir())
        raise InputError(
            f"{path}: no .mcap, .db3 or .bag file; it has {', '.join(names[:12]) or 'nothing'}"
        )
    ros2 = {file for file in files if ".bag" not in file.suffixes[-2:]}
    if not ros2 and len({re.sub(r"(_[\d-]{19})?_\d+\.bag.*", "", x.name) for x in files}) > 1:
        raise InputError(f"{path}: has several ROS 1 bags; name one")
    files = ros2 or files
    return sorted(
        (file for file in files if file.with_suffix("") not in files),  # Not x.db3.zstd and x.db3.
        key=lambda file: [int(x) if x.isdigit() else x for x in re.split(r"(\d+)", file.name)],
    )


def _magic(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
