"""Parameters as a user gave them, with the place of each for error messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from hgsmc_ros.errors import InputError, ParameterError
from hgsmc_ros.parameters.ros_yaml import Entry


class Given:
    """The entries for one node. A later entry overrides an earlier one."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._entries: dict[str, Entry] = {}
        for entry in entries:
            entry.check()
            self._entries[entry.name] = entry

    def values(self) -> dict[str, Any]:
        """The raw values by name."""
        return {name: entry.value for name, entry in self._entries.items()}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file and line in front of any ParameterError raised inside."""
        try:
            yield
        except ParameterError as error:
            if error.name in self._entries:
                raise InputError(f"{self._entries[error.name].origin}: {error}") from None
            sources = {entry.source for entry in self._entries.values()}
            prefix = " and ".join(sorted(sources)) + ": " if sources else ""
            raise InputError(f"{prefix}{error}") from None
