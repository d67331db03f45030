"""Unpacking what a recorder compressed.

The libraries are optional, so each is loaded when data needs it. If it is missing, that raises
ModuleNotFoundError.
"""

import shutil
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType


@cache
def _zstd() -> ModuleType:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def unpack_chunk(compression: str, data: bytes) -> bytes:
    """As much as `data` holds of an MCAP chunk. Raises RuntimeError if it is damaged."""
    if compression == "lz4":
        return import_module("lz4.frame").LZ4FrameDecompressor().decompress(data)
    if compression != "zstd":
        return data
    zstd = _zstd()
    try:
        return zstd.ZstdDecompressor().decompress(data)
    except zstd.ZstdError as error:
        raise RuntimeError(error) from None


def unpack_file(source: Path, target: Path) -> None:
    """Write what is whole in a zstd file to `target`."""
    zstd = _zstd()
    with zstd.open(source) as packed, target.open("wb") as plain:  # noqa: SIM117
        with suppress(EOFError, zstd.ZstdError):
            shutil.copyfileobj(packed, plain, 2**16)


def unpack_message(data: bytes) -> bytes:
    """A zstd message's content. A damaged one is left to be counted as unreadable."""
    zstd = _zstd()
    try:
        return zstd.decompress(data)
    except zstd.ZstdError:
        return data
