"""A node's command line, with its parameters read by us and not by rcl.

rcl refuses ``[2, 0.5]`` and lets a misspelt key pass. Reading the files here gives the nodes the
same tolerance and the same messages as the offline commands.
"""

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from hgsmc_ros.configuration.roles import is_shared, read_config
from hgsmc_ros.errors import InputError
from hgsmc_ros.parameters.ros_yaml import COMMAND_LINE, Entry, read_value


class Arguments:
    """Splits ``--ros-args`` into parameters and the rest, which goes to rcl."""

    def __init__(self, argv: Sequence[str]) -> None:
        if argv and argv[0] != "--ros-args":
            raise InputError(f"unexpected '{argv[0]}'; a node's arguments go after --ros-args")
        self.for_rcl: list[str] = []
        self._sources: list[tuple[str, list[Entry]]] = []
        words = iter(argv)
        for word in words:
            if word not in ("--params-file", "-p", "--param"):
                self.for_rcl.append(word)
            elif (value := next(words, None)) is None:
                raise InputError(f"{word} needs a value")
            elif word == "--params-file":
                self._sources.append((value, read_config(value)))
            else:
                self._sources.append((COMMAND_LINE, [_assignment(value)]))

    def identity(self, name: str, namespace: str = "/") -> tuple[str, str]:
        """The node's name and namespace after remapping."""
        found = {"__node": name, "__ns": namespace}
        for word in reversed(self.for_rcl):  # The first rule that matches wins.
            key, _, value = word.partition(":=")
            key = key.removeprefix(f"{name}:").replace("__name", "__node")
            if key in found:
                found[key] = value
        return found["__node"], found["__ns"]

    def entries(self, default: str, namespace: str = "/", *, lenient: bool = False) -> list[Entry]:
        """The parameters for the node with this default name and namespace.

        A file that has nothing for it is an error, unless `lenient`.
        """
        name, namespace = self.identity(default, namespace)
        found = self._for(name, namespace, default)
        full = f"{namespace.rstrip('/')}/{name}"
        has_own = any(not is_shared(e) and e.origin != COMMAND_LINE for x in found for e in x)
        for (source, given), ours in zip(self._sources, found, strict=True):
            if source != COMMAND_LINE and not lenient and not (has_own and ours):
                _refuse_near_misses(given, name, full)
                if not ours:
                    sections = ", ".join(dict.fromkeys(entry.node for entry in given)) or "nobody"
                    raise InputError(
                        f"{source}: has nothing for this node, {full}, only for {sections}; "
                        f"write '/**/{default}'"
                    )
        return [entry for ours in found for entry in ours]

    def entries_of_peer(self, own_default: str, peer: str, peer_default: str) -> list[Entry]:
        """The parameters that the node `peer` would take from the same command line."""
        _, namespace = self.identity(own_default)
        path = peer if peer.startswith("/") else f"{namespace.rstrip('/')}/{peer}"
        namespace, _, name = path.rpartition("/")
        return [entry for ours in self._for(name, namespace, peer_default) for entry in ours]

    def _for(self, name: str, namespace: str, default: str) -> list[list[Entry]]:
        """Each source's entries for a node. Renamed, it keeps its default name's section."""
        full, usual = (f"{namespace.rstrip('/')}/{x}" for x in (name, default))
        found = []
        for source, given in self._sources:
            if source == COMMAND_LINE:
                found.append(
                    [replace(e, node=full) for e in given if e.node in ("", name, default)]
                )
                continue
            named = any(entry.is_for(full) and not is_shared(entry) for entry in given)
            found.append([e for e in given if e.is_for(full) or (not named and e.is_for(usual))])
        return found


def _refuse_near_misses(entries: list[Entry], name: str, full: str) -> None:
    for entry in entries:
        close = SequenceMatcher(None, entry.node.rpartition("/")[2], name).ratio() > 0.85
        if close and not entry.is_for(full):
            raise InputError(
                f"{entry.origin}: the section '{entry.node}' does not apply to this node, "
                f"{full}; write '/**/{name}'"
            )


def _assignment(text: str) -> Entry:
    target, found, value = text.partition(":=")
    if not found:
        raise InputError(f"expected name:=value after -p, not '{text}'")
    node, _, name = target.rpartition(":")
    return Entry(node, name, read_value(value, f"{COMMAND_LINE}: {name}"), COMMAND_LINE)
