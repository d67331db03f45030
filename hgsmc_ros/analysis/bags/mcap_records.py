"""The records of an MCAP file, from the front."""

import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from hgsmc_ros.analysis.bags.compression import Allowance, unpack_chunk

FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, CHUNK_INDEX = 2, 3, 4, 5, 6, 8
_MAGIC_SIZE, _BEFORE_COMPRESSION = 8, 28


def records(path: Path) -> Iterator[tuple[int, bytes]]:
    """The opcode and body of every whole record, those inside a partly written chunk included."""
    allowance = Allowance(path)
    with path.open("rb") as file:
        file.seek(_MAGIC_SIZE)
        for opcode, length, whole in _walk(file, path.stat().st_size):
            if opcode == CHUNK:
                inner = BytesIO(content := _unpacked(file.read(length), allowance))
                yield from ((op, inner.read(n)) for op, n, ok in _walk(inner, len(content)) if ok)
            elif whole:
                yield opcode, file.read(length)


def is_indexed(path: Path) -> bool:
    """Whether a file has an index. Raises TooLargeError for one that is not safe to unpack."""
    allowance, indexed = Allowance(path), False
    with path.open("rb") as file:
        file.seek(_MAGIC_SIZE)
        for opcode, length, _ in _walk(file, path.stat().st_size):
            indexed |= opcode == CHUNK_INDEX
            if opcode == CHUNK and any((head := file.read(_BEFORE_COMPRESSION + 4))[-4:]):
                _unpacked(head + file.read(max(length - len(head), 0)), allowance)
    return indexed


def text(body: bytes, at: int) -> tuple[str, int]:
    """A string in a record, and where it ends."""
    end = at + 4 + struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode(errors="replace"), end


def _walk(file: BinaryIO, size: int) -> Iterator[tuple[int, int, bool]]:
    """Stops at the body of each record: its opcode, how much of it there is, and if that is all."""
    while len(head := file.read(9)) == 9 and head[0]:
        (opcode, length), start = struct.unpack("<BQ", head), file.tell()
        yield opcode, min(length, size - start), length <= size - start
        file.seek(min(start + length, size))


def _unpacked(chunk: bytes, allowance: Allowance) -> bytes:
    compression, at = text(chunk, _BEFORE_COMPRESSION)
    content = chunk[at + 8 :]
    return allowance.spend(unpack_chunk(compression, content)) if compression else content
