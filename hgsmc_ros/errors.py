"""Errors whose message is meant for the user, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class HgsmcError(Exception):
    """A run could not start or go on."""

    exit_status = 1


class InputError(HgsmcError, ValueError):
    """A file, a parameter or a message cannot be used."""

    exit_status = 2


class ParameterError(InputError):
    """One named parameter cannot be used."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name, problem)
        self.name = name
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.name}: {self.problem}"


def suggestion(wrong: str, valid: Iterable[str]) -> str:
    """Return `` (did you mean 'x'?)`` if a valid name is close to `wrong`, else nothing."""
    close = get_close_matches(wrong, list(valid), n=1, cutoff=0.7)
    return f" (did you mean '{close[0]}'?)" if close else ""
