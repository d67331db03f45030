"""The kinds of value that a parameter can hold.

Each kind turns what a person typed (``2``, ``"1e-3"``, ``[2, 0.5]``) into one plain Python
value, or raises ValueError with the reason. Its ``str`` is the type column of the manual.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from hgsmc_ros.errors import suggestion


class Kind(Protocol):
    """A type with its range."""

    def read(self, value: Any) -> Any:
        """Return the value in its plain form, or raise ValueError."""


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


@dataclass(frozen=True)
class Number:
    """A real number, finite unless `unbounded`."""

    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    unbounded: bool = False

    def read(self, value: Any) -> float:
        if _is_list(value):
            raise ValueError("expected one number, not a list")
        try:
            if isinstance(value, bool):
                raise TypeError
            number = float(value.lower().replace(".inf", "inf") if type(value) is str else value)
        except (TypeError, ValueError):
            raise ValueError(f"expected a number, not {value!r}") from None
        if not (math.isfinite(number) or (self.unbounded and number == math.inf)):
            raise ValueError(f"must be finite, not {number}")
        if (
            (self.above is not None and number <= self.above)
            or (self.least is not None and number < self.least)
            or (self.below is not None and number >= self.below)
            or (self.most is not None and number > self.most)
        ):
            raise ValueError(f"must be {self.range}, not {number:g}")
        return number

    @property
    def range(self) -> str:
        """The allowed range in symbols, such as ``> 0 and < 1``."""
        ends = zip(
            (">", "≥", "<", "≤"), (self.above, self.least, self.below, self.most), strict=True
        )
        return " and ".join(f"{sign} {end:g}" for sign, end in ends if end is not None)

    def __str__(self) -> str:
        return f"number {self.range}".strip()


REAL = Number()
POSITIVE = Number(above=0)
POSITIVE_OR_INFINITE = Number(above=0, unbounded=True)
NOT_NEGATIVE = Number(least=0)


@dataclass(frozen=True)
class Whole:
    """An integer within a range."""

    number: Number = NOT_NEGATIVE

    def read(self, value: Any) -> int:
        number = self.number.read(value)
        if not number.is_integer():
            raise ValueError(f"must be a whole number, not {number:g}")
        return int(number)

    def __str__(self) -> str:
        return f"integer {self.number.range}"


@dataclass(frozen=True)
class EachJoint:
    """One number for all joints, or a list with one for each."""

    number: Number = REAL

    def read(self, value: Any) -> float | tuple[float, ...]:
        if _is_list(value):
            return tuple(self.number.read(item) for item in value)
        return self.number.read(value)

    def __str__(self) -> str:
        return f"per joint {self.number.range}".strip()


@dataclass(frozen=True)
class Triple:
    """Three numbers: x, y, z or roll, pitch, yaw."""

    def read(self, value: Any) -> tuple[float, ...]:
        if not _is_list(value) or len(value) != 3:
            raise ValueError(f"expected a list of three numbers, not {value!r}")
        return tuple(REAL.read(item) for item in value)

    def __str__(self) -> str:
        return "3 numbers"


@dataclass(frozen=True)
class Flag:
    """True or false, in any of YAML's spellings."""

    def read(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise ValueError(f"expected true or false, not {value!r}")
        return word in ("true", "yes", "on")

    def __str__(self) -> str:
        return "bool"


@dataclass(frozen=True)
class Text:
    """Any text, or one of `choices`."""

    choices: tuple[str, ...] = ()

    def read(self, value: Any) -> str:
        if _is_list(value):
            raise ValueError("expected one word, not a list")
        word = str(value)
        if self.choices and word not in self.choices:
            hint = suggestion(word.lower(), self.choices)
            raise ValueError(f"must be one of {', '.join(self.choices)}, not '{word}'{hint}")
        return word

    def __str__(self) -> str:
        return ", ".join(f"`{choice}`" for choice in self.choices) or "text"


@dataclass(frozen=True)
class Many:
    """A list of any length; a lone value counts as a list of one."""

    item: Kind = Text()

    def read(self, value: Any) -> tuple[Any, ...]:
        items = value if _is_list(value) else [value]
        return tuple(self.item.read(item) for item in items if item != "")

    def __str__(self) -> str:
        return f"list of {self.item}"


@dataclass(frozen=True)
class ByJointName:
    """Numbers keyed ``<joint>.<key>``, which is how joint_trajectory_controller writes them."""

    keys: tuple[str, ...]

    def read(self, value: Any) -> tuple[tuple[str, float], ...]:
        return tuple((name, NOT_NEGATIVE.read(item)) for name, item in dict(value).items())

    def __str__(self) -> str:
        return str(NOT_NEGATIVE)
