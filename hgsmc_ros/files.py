"""Finding and reading the files that users and the package provide."""

import codecs
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
UNREADABLE = "\ufffd"
_inputs: ContextVar[set[Path]] = ContextVar("inputs")


def install_prefixes() -> list[Path]:
    """The sourced workspaces, and this Python's environment."""
    sourced = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in (*sourced, sys.prefix) if prefix]


def share_directory(package: str = "hgsmc_ros") -> Path:
    """Where a package keeps `urdf/` and `config/`: in a checkout, or under colcon or pip."""
    here = Path(__file__).resolve()
    if package == "hgsmc_ros" and (here.parents[1] / "package.xml").is_file():
        return here.parents[1]
    for prefix in [*here.parents[1:6], *install_prefixes()]:
        if (prefix / "share" / package / "package.xml").is_file():
            return prefix / "share" / package
    raise InputError(f"package '{package}' is not installed; source its workspace first")


def locate(path: str | os.PathLike[str]) -> Path:
    """Turn a path, a ``file://`` or a ``package://`` address into a path."""
    text = os.fspath(path)
    if text.startswith("package://"):
        package, _, rest = text.removeprefix("package://").partition("/")
        return share_directory(package) / rest
    return Path(text.removeprefix("file://")).expanduser()


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Within this context, `inputs` knows every file that was read."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(*paths: Path) -> None:
    """Say that files are being read, so that no result is written over them."""
    _inputs.get(set()).update(path.absolute() for path in paths)


def inputs() -> set[Path]:
    """The files that have been read within `noting_inputs`."""
    return set(_inputs.get(set()))


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first bytes mark, show or declare; otherwise UTF-8."""
    for mark, name in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return name
    for name, zeros in (("utf-16-le", start[1:64:2]), ("utf-16-be", start[:64:2])):
        if zeros.count(0) > len(zeros) / 2 and start[:64].count(0) == zeros.count(0):
            return name
    declared = _XML_ENCODING.match(start)
    name = declared[1].decode() if declared else "utf-8"
    # A declaration that is readable as single bytes is wrong about these.
    return "utf-8" if name.lower().startswith(("utf-16", "utf-32")) else name


def read_text(path: Path, most: int = limits.URDF_BYTES, *, strict: bool = True) -> str:
    """Read a text file of at `most` so many bytes.

    Unless `strict`, bytes that its encoding lacks become `UNREADABLE`. A comment may have them.
    """
    note_input(path)
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {most / limits.MB:g} MB")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, "strict" if strict else "replace")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {encoding} text; save it as UTF-8") from None
    except (LookupError, UnicodeError):
        raise InputError(f"{path}: unknown encoding '{encoding}'; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def replace_text(path: Path, text: str) -> None:
    """Write a UTF-8 file beside its place, and move it in once it is whole."""
    with tempfile.TemporaryDirectory(prefix=".hgsmc-", dir=path.parent) as folder:
        (whole := Path(folder, path.name)).write_text(text, encoding="utf-8")
        whole.replace(path)
