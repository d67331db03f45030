"""Finding and reading the files that users and the package provide."""

import codecs
import os
import re
import sys
from pathlib import Path

from hgsmc_ros.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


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


def read_text(path: Path) -> str:
    """Read a text file in the encoding that it marks or declares, otherwise as UTF-8."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    declared = _XML_ENCODING.match(data)
    encoding = declared[1].decode() if declared else "utf-8"
    if encoding.lower().startswith(("utf-16", "utf-32")):
        encoding = "utf-8"  # The declaration was readable as single bytes, so it is wrong.
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; save it as UTF-8") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {encoding} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or UTF-16 without a mark; save it as UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
