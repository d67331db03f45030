"""Unpacking what a recorder compressed, within limits.

The libraries are optional, so each is loaded when data needs it. If it is missing, that raises
ModuleNotFoundError.
"""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError


class TooLargeError(InputError):
    """A file is past one of the limits. Nothing of it is used."""


class Allowance:
    """How much more may be unpacked in one pass over a file."""

    def __init__(self, path: Path) -> None:
        self._path, self._most = path, limits.unpacked_bytes(path.stat().st_size)
        self._left = self._most

    def spend(self, piece: bytes) -> bytes:
        """Count an unpacked piece, or raise TooLargeError."""
        self._left -= len(piece)
        if len(piece) > limits.PIECE_BYTES:
            what, most = "a chunk or a message in it", limits.PIECE_BYTES
        elif self._left < 0:
            what, most = "it", self._most
        else:
            return piece
        raise TooLargeError(
            f"{self._path}: {what} unpacks to more than the limit of {most / limits.MB:.0f} MB"
        )


@cache
def _zstd() -> ModuleType:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def unpack_chunk(compression: str, data: bytes) -> bytes:
    """As much as `data` holds of a chunk, but at most a byte over the limit.

    Raises RuntimeError if it is damaged.
    """
    if compression == "zstd":
        make, faults = _zstd().ZstdDecompressor, _zstd().ZstdError
    elif compression == "lz4":
        make, faults = import_module("lz4.frame").LZ4FrameDecompressor, RuntimeError
    elif compression == "bz2":
        make, faults = import_module("bz2").BZ2Decompressor, OSError
    else:
        return data
    parts, room = [], limits.PIECE_BYTES + 1
    try:
        while data and room:  # A frame at a time.
            unpacker = make()
            parts.append(unpacker.decompress(data, room))
            data, room = unpacker.unused_data if unpacker.eof else b"", room - len(parts[-1])
    except faults as error:
        raise RuntimeError(error) from None
    return b"".join(parts)


def unpack_file(source: Path, target: Path) -> None:
    """Write what is whole in a zstd file to `target`."""
    zstd, allowance = _zstd(), Allowance(source)
    with zstd.open(source) as packed, target.open("wb") as plain:  # noqa: SIM117
        with suppress(EOFError, zstd.ZstdError):
            while piece := packed.read(2**16):
                plain.write(allowance.spend(piece))


def unpack_message(data: bytes) -> bytes:
    """A zstd message's content. A damaged one is left to be counted as unreadable."""
    try:
        return unpack_chunk("zstd", data)
    except RuntimeError:
        return data
