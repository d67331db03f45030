"""A node's command line, with its parameters read by us and not by rcl.

rcl refuses ``[2, 0.5]`` and lets a misspelt key pass. Reading the files here gives the nodes the
same tolerance and the same messages as the offline commands.
"""

from collections.abc import Sequence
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
        self._entries: list[Entry] = []
        words = iter(argv)
        for word in words:
            if word not in ("--params-file", "-p", "--param"):
                self.for_rcl.append(word)
            elif (value := next(words, None)) is None:
                raise InputError(f"{word} needs a value")
            elif word == "--params-file":
                self._entries += read_config(value)
            else:
                self._entries.append(_assignment(value))

    def identity(self, name: str, namespace: str = "/") -> tuple[str, str]:
        """The node's name and namespace after remapping."""
        found = {"__node": name, "__ns": namespace}
        for word in reversed(self.for_rcl):  # The first rule that matches wins.
            key, _, value = word.partition(":=")
            key = key.removeprefix(f"{name}:").replace("__name", "__node")
            if key in found:
                found[key] = value
        return found["__node"], found["__ns"]

    def entries(self, name: str, namespace: str = "/") -> list[Entry]:
        """The parameters for the node with this default name and namespace."""
        name, namespace = self.identity(name, namespace)
        full = f"{namespace.rstrip('/')}/{name}"
        ours = []
        for entry in self._entries:
            if entry.origin == COMMAND_LINE and entry.node in ("", name):
                ours.append(Entry(full, entry.name, entry.value, entry.origin))
            elif entry.origin != COMMAND_LINE and entry.is_for(full):
                ours.append(entry)
        if all(is_shared(entry) or entry.origin == COMMAND_LINE for entry in ours):
            self._refuse_near_misses(name, full)
        return ours

    def _refuse_near_misses(self, name: str, full: str) -> None:
        for entry in self._entries:
            if SequenceMatcher(None, entry.node.rpartition("/")[2], name).ratio() > 0.85:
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
