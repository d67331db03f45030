"""The numbers in a CSV's cells, however a locale writes them."""

import math
import re
from collections.abc import Iterable

_EMPTY = {"", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--"}
_PLAIN = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d[\d.,' ]*(?<![,' ])|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1.234 and 1,234 may each be either number."""
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def tidy(cell: str) -> str:
    """A cell without what spreadsheets put round it to keep it text."""
    return cell.translate(_PLAIN).strip().lstrip("='").strip('"').strip()


def is_number(cell: str) -> bool:
    """Whether a cell is a number under some decimal mark."""
    return bool(_NUMBER.fullmatch(tidy(cell)))


def is_empty(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return tidy(cell).lower() in _EMPTY


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells prove. Otherwise "" if it matters, and None if it does not."""
    mark = None
    for cell in (tidy(cell) for cell in cells if "," in cell or "." in cell):
        if _EITHER.fullmatch(cell):
            mark = ""
        elif _NUMBER.fullmatch(cell):
            last = cell[max(cell.rfind(","), cell.rfind("."))]
            return last if cell.count(last) == 1 else ",."[last == ","]
    return mark


def number(cell: str, mark: str) -> float:
    """A cell's value under a decimal mark; NaN if it is empty. Raises ValueError."""
    if not cell or (cell := tidy(cell)).lower() in _EMPTY:
        return math.nan
    other = ",."[mark == ","]
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(f"[{other} ']", "", cell)
    if other in cell:
        raise ValueError
    return float(cell.replace(mark, "."))
