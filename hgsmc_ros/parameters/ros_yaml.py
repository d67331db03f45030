"""Reading and writing ROS parameter files.

Scalars are kept as text, and the parameter's declaration decides what they mean. That accepts
``[2, 0.5]``, which rcl refuses, and ``1e-3``, which YAML 1.1 takes for a word.
"""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import UNREADABLE, read_text
from hgsmc_ros.parameters.bounded_yaml import compose

COMMAND_LINE = "command line"
_MARKER = "ros__parameters"


@dataclass(frozen=True)
class Unreadable:
    """Stands for a faulty value, so that the fault stops only the node that it is for."""

    message: str
    stray: bool = False
    """Whether it is outside every ``ros__parameters``, so that its node is only a guess."""


@dataclass(frozen=True)
class Entry:
    """One parameter as it was given."""

    node: str
    """The node that it is for, such as ``/**`` or ``/arm/hgsmc_controller``."""
    name: str
    value: Any
    origin: str
    """Where it stands, for messages."""

    @property
    def source(self) -> str:
        """The file, or the command line."""
        return self.origin.partition(", line ")[0]

    def check(self) -> None:
        """Raise InputError if the value could not be read."""
        if isinstance(self.value, Unreadable):
            raise InputError(self.value.message)

    def is_for(self, node: str) -> bool:
        """Whether it applies to a fully qualified node name, under rcl's wildcard rules."""
        wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
        parts = self.node.strip("/").split("/")
        pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
        return re.fullmatch(pattern, node) is not None


PATHS = "urdf", "reference.file"
"""The parameters that name a file."""


def read_file(path: Path, *, strict: bool = True) -> list[Entry]:
    """All parameters in a file. A relative path is looked for beside the file first."""
    entries, text = [], read_text(path, limits.YAML_BYTES, strict=False)
    for entry in read_document(text, str(path), strict=strict):
        relative = entry.name in PATHS and isinstance(entry.value, str) and entry.value
        if relative and os.path.exists(beside := path.parent / entry.value):  # noqa: PTH110  (never raises)
            entries.append(Entry(entry.node, entry.name, str(beside.resolve()), entry.origin))
        else:
            entries.append(entry)
    return entries


def read_document(text: str, source: str, *, strict: bool = True) -> list[Entry]:
    """All parameters in the text of a parameter file.

    Unless `strict`, a faulty one does not raise, and has an `Unreadable` for its value.
    """
    entries: dict[tuple[str, str], Entry] = {}
    for keys, leaf in _leaves(compose(text, source), (), source):
        if keys[-1:] == (_MARKER,) and _is_empty(leaf):
            continue
        entry = _entry(keys, leaf, f"{source}, line {leaf.start_mark.line + 1}")
        if (entry.node, entry.name) in entries and not isinstance(entry.value, Unreadable):
            entry = replace(entry, value=Unreadable(f"{entry.origin}: {entry.name}: is set twice"))
        if strict:
            entry.check()
        entries[entry.node, entry.name] = entry
    return list(entries.values())


def _entry(keys: tuple[str, ...], leaf: yaml.Node, origin: str) -> Entry:
    def node(parts: tuple[str, ...]) -> str:
        return "/" + "/".join(key.strip("/") for key in parts if key != "/")

    if _MARKER not in keys[1:-1]:
        where = f"'{'.'.join(keys)}' is" if keys else "the content is"
        fault = Unreadable(f"{origin}: {where} not under '<node name>: {_MARKER}:'", stray=True)
        if len(keys) == 1 and _is_empty(leaf):  # A node's name with nothing under it.
            return Entry(node(keys), "", fault, origin)
        misspelt = (i for i, key in enumerate(keys) if key.startswith("ros") and "param" in key)
        split = next(misspelt, len(keys) - 1)
        return Entry(node(keys[:split]), ".".join(keys[split:]), fault, origin)
    split = keys.index(_MARKER)
    name = ".".join(keys[split + 1 :])
    try:
        if _is_empty(leaf):
            raise InputError(f"{origin}: {name}: has no value")
        value = _plain(leaf, f"{origin}: {name}")
    except InputError as error:
        value = Unreadable(str(error))
    return Entry(node(keys[:split]), name, value, origin)


def read_value(text: str, source: str) -> Any:
    """The value of ``name:=value`` on a command line: a list if in brackets, otherwise text."""
    if text.lstrip().startswith(("[", "'", '"')):
        return _plain(compose(text, source), source)
    return text


def write_document(nodes: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of a parameter file with the given values for each node."""
    document = {
        node: {_MARKER: {name: value for name, value in values.items() if value != ()}}
        for node, values in nodes.items()
    }
    return yaml.safe_dump(document, default_flow_style=None, sort_keys=False, allow_unicode=True)


def as_written(value: Any) -> Any:
    """A value with its numbers rounded as `write_value` rounds them."""
    if isinstance(value, list | tuple):
        return tuple(map(as_written, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value


def write_value(value: Any) -> str:
    """One value as it stands in a file, with numbers to six digits."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(write_value(item) for item in value) + "]"
    return yaml.safe_dump([as_written(value)], default_flow_style=True, width=10**6).strip()[1:-1]


def _leaves(
    node: yaml.Node, keys: tuple[str, ...], source: str
) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        yield keys, node
        return
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{source}, line {key.start_mark.line + 1}: a name must be one word")
    own = {str(key.value) for key, _ in node.value}
    for key, child in node.value:
        if key.value != "<<":
            yield from _leaves(child, (*keys, str(key.value)), source)
            continue
        for merged in child.value if isinstance(child, yaml.SequenceNode) else [child]:
            for path, leaf in _leaves(merged, (*keys, "<<"), source):
                rest = path[len(keys) + 1 :]
                if own.isdisjoint(rest[:1]):
                    yield keys + rest, leaf


def _is_empty(node: yaml.Node) -> bool:
    return bool(node.tag == "tag:yaml.org,2002:null")


def _plain(node: yaml.Node, where: str) -> Any:
    items = [node] if isinstance(node, yaml.ScalarNode) else node.value
    if not all(isinstance(item, yaml.ScalarNode) for item in items):
        raise InputError(f"{where}: a list may hold only numbers or words")
    words = [item.value for item in items]
    if any(UNREADABLE in word and "\n" not in word for word in words):  # Not in a whole URDF.
        raise InputError(f"{where}: is in an unknown encoding; save the file as UTF-8")
    return words[0] if isinstance(node, yaml.ScalarNode) else words
