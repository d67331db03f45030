"""Expands one xacro file: a request comes as JSON on stdin, and the answer goes to stdout.

It is a process of its own, because a xacro file is a program and may never end. It is run by its
path and imports nothing of ours, so that it starts quickly.
"""

import contextlib
import json
import os
import resource
import sys
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

_LEVELS = 3
"""Clones are looked for under so many folders above the file's own package."""


class _Arguments(dict[str, str]):
    """Knows which of them were asked for, and has the defaults before xacro reaches them."""

    def __init__(self, given: dict[str, str], defaults: dict[str, str]) -> None:
        super().__init__(given)
        self.unused, self._defaults = set(given), defaults

    def __contains__(self, name: object) -> bool:
        self.unused -= {name}
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        return super().__getitem__(name) if name in self else self._defaults[name]


def _name_of(manifest: Path) -> str:
    with contextlib.suppress(OSError, ET.ParseError):
        return ET.parse(manifest).findtext("name", "").strip() or manifest.parent.name
    return manifest.parent.name


def _manifests(file: Path, prefixes: tuple[str, ...], package: str) -> Iterator[list[Path]]:
    """Groups of package.xml that may be there, in the order of their precedence."""
    yield from ([Path(prefix, "share", package, "package.xml")] for prefix in prefixes)
    for root in filter(None, os.getenv("ROS_PACKAGE_PATH", "").split(os.pathsep)):
        yield from (list(Path(root).glob("*/" * depth + "package.xml")) for depth in range(3))
    above = list(file.parents)
    own = next((i for i, x in enumerate(above) if (x / "package.xml").is_file()), 0)
    yield [above[own] / "package.xml"]
    for folder in above[own : own + 1 + _LEVELS]:
        if folder != folder.parent:
            yield from (list(folder.glob("*/" * depth + "package.xml")) for depth in (1, 2))


@cache
def find_package(file: Path, prefixes: tuple[str, ...], package: str) -> str:
    """The folder of a package that `file` names, installed or only cloned, or LookupError."""
    for group in _manifests(file, prefixes, package):
        found = sorted(
            {x.parent.resolve() for x in group if x.is_file() and _name_of(x) == package}
        )
        if len(found) > 1:
            raise LookupError(
                f"package '{package}' is both in {found[0]} and in {found[1]}; put the right one "
                "on ROS_PACKAGE_PATH"
            )
        if found:
            return str(found[0])
    raise LookupError(
        f"package '{package}' was not found; clone it beside this one, put it on "
        "ROS_PACKAGE_PATH, or source its workspace"
    )


def _expand(path: str, given: dict[str, str], prefixes: list[str]) -> dict[str, Any]:
    import xacro  # noqa: PLC0415  (it may be missing)
    from xacro import substitution_args  # noqa: PLC0415

    # xacro has no public way to be told where packages are.
    find = partial(find_package, Path(path).resolve(), tuple(prefixes))
    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    declared: dict[str, str] = {}
    try:
        for element in xacro.parse(None, path).getElementsByTagName("xacro:arg"):
            declared.setdefault(element.getAttribute("name"), element.getAttribute("default"))
        arguments = _Arguments(given, {n: x for n, x in declared.items() if x and "$" not in x})
        text = xacro.process_file(path, mappings=arguments).toxml()
    except Exception as error:  # xacro lets through whatever its expressions raise.
        cause: BaseException = error
        while inner := getattr(cause, "exc", None):
            cause = inner
        if type(cause) is LookupError:
            return {"problem": str(cause)}
        takes = f"; it takes {', '.join(list(declared)[:6])}" + ", ..." * (len(declared) > 6)
        said = " ".join(str(error).split())[:400] or type(error).__name__
        return {"problem": f"{said} (arguments go in xacro_args{takes * bool(declared)})"}
    return {"text": text, "files": xacro.all_includes, "unused": sorted(arguments.unused)}


def _main() -> None:
    request, answers, sys.stdout = json.load(sys.stdin), sys.stdout, sys.stderr
    for limit, most in zip((resource.RLIMIT_CPU, resource.RLIMIT_AS), request[3:], strict=True):
        with contextlib.suppress(ValueError):  # There is a lower one already.
            resource.setrlimit(limit, (most, most))
    try:
        json.dump(_expand(*request[:3]), answers)
    except ModuleNotFoundError as error:
        json.dump({"missing": error.name}, answers)


if __name__ == "__main__":
    _main()
