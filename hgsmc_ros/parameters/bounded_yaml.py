"""Parsing YAML within limits. Aliases can make a short file stand for billions of values."""

from typing import Any

import yaml

from hgsmc_ros import limits
from hgsmc_ros.errors import InputError


class _Loader(yaml.SafeLoader):
    """Counts the nodes and levels that a document has once its aliases are written out."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._count = self._depth = self._deepest = 0
        self._finished: dict[yaml.Node, tuple[int, int]] = {}
        """For each node, its count and its levels."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        count, deepest = self._count, self._deepest
        if self.check_event(yaml.AliasEvent):  # type: ignore[no-untyped-call]
            node: Any = super().compose_node(parent, index)
            if node not in self._finished:
                raise InputError("an alias refers to what it is part of")
            self._add(*self._finished[node])
            return node
        self._deepest = 0
        self._add(1, 1)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        self._finished[node] = self._count - count, self._deepest - self._depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _add(self, count: int, levels: int) -> None:
        self._count, self._deepest = self._count + count, max(self._deepest, self._depth + levels)
        if self._count > limits.YAML_VALUES:
            raise InputError(f"has more than {limits.YAML_VALUES} values, counting aliases")
        if self._deepest > limits.NESTING:
            raise InputError(f"is nested deeper than the limit of {limits.NESTING} levels")


def compose(text: str, source: str) -> yaml.Node:
    """The one document in a text, or InputError."""
    try:
        node: yaml.Node | None = yaml.compose(text, _Loader)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # The last two for a bad escape.
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None
    if node is None:
        raise InputError(f"{source}: the file is empty")
    return node
