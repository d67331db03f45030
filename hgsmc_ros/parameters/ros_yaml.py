"""Reading and writing ROS parameter files.

Scalars are kept as text, and the parameter's declaration decides what they mean. That accepts
``[2, 0.5]``, which rcl refuses, and ``1e-3``, which YAML 1.1 takes for a word.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from hgsmc_ros.errors import InputError
from hgsmc_ros.files import read_text

COMMAND_LINE = "command line"
_MARKER = "ros__parameters"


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

    def is_for(self, node: str) -> bool:
        """Whether it applies to a fully qualified node name, under rcl's wildcard rules."""
        wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
        parts = self.node.strip("/").split("/")
        pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
        return re.fullmatch(pattern, node) is not None


def read_file(path: Path) -> list[Entry]:
    """All parameters in a file. A relative `urdf` is looked for beside the file first."""
    entries = []
    for entry in read_document(read_text(path), str(path)):
        relative = entry.name == "urdf" and isinstance(entry.value, str) and entry.value
        if relative and (beside := path.parent / entry.value).is_file():
            entries.append(Entry(entry.node, entry.name, str(beside.resolve()), entry.origin))
        else:
            entries.append(entry)
    return entries


def read_document(text: str, source: str) -> list[Entry]:
    """All parameters in the text of a parameter file."""
    entries: dict[tuple[str, str], Entry] = {}
    for keys, leaf in _leaves(_compose(text, source), (), source):
        origin = f"{source}, line {leaf.start_mark.line + 1}"
        if keys[-1:] == (_MARKER,) and _is_empty(leaf):
            continue
        if _MARKER not in keys[1:-1]:
            where = f"'{'.'.join(keys)}' is" if keys else "the content is"
            raise InputError(f"{origin}: {where} not under '<node name>: {_MARKER}:'")
        split = keys.index(_MARKER)
        node = "/" + "/".join(key.strip("/") for key in keys[:split] if key != "/")
        name = ".".join(keys[split + 1 :])
        if _is_empty(leaf):
            raise InputError(f"{origin}: {name}: has no value")
        if (node, name) in entries:
            raise InputError(f"{origin}: {name}: is set twice")
        entries[node, name] = Entry(node, name, _plain(leaf, f"{origin}: {name}"), origin)
    return list(entries.values())


def read_value(text: str, source: str) -> Any:
    """The value of ``name:=value`` on a command line: a list if in brackets, otherwise text."""
    if text.lstrip().startswith(("[", "'", '"')):
        return _plain(_compose(text, source), source)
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


def _compose(text: str, source: str) -> yaml.Node:
    try:
        node: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    if node is None:
        raise InputError(f"{source}: the file is empty")
    return node


def _leaves(
    node: yaml.Node, keys: tuple[str, ...], source: str
) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        yield keys, node
        return
    if len(keys) > 20:
        raise InputError(f"{source}: '{keys[-1]}' is nested too deeply, or refers to itself")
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
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        raise InputError(f"{where}: a list may hold only numbers or words")
    return [item.value for item in node.value]
