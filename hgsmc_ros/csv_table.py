"""Reading a table of numbers from a CSV, as programs, people and spreadsheets save it."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from hgsmc_ros import limits
from hgsmc_ros.arrays import Array
from hgsmc_ros.csv_numbers import decimal_mark, is_empty, is_number, number, tidy
from hgsmc_ros.errors import InputError
from hgsmc_ros.files import UNREADABLE, encoding_of, note_input

_SEPARATORS = "\t", ";", "|", " ", ","
"""Of those that fit equally the first is taken: a decimal comma can pass for a separator."""
_SAMPLE, _CELLS = 200, 100_000
"""So many lines show the layout, and so many cells are converted at a time."""
_CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d?\d):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[+-][\d:]+)?")
_UNIT = re.compile(
    r"|-|[\[(].*[\])]|(?:[mµμun]?s|sec|rad|deg|°|rpm|m?m|m?A|%|m?N[ .·*]?m?)(?:/s(?:ec)?.?.?)?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]?$)")
"""Not a spreadsheet's error, such as #REF!"""
Row = tuple[int, list[str]]
"""A line's number, and its cells."""


class CsvTable(ExitStack):
    """A context with a file open. Titles, comments and empty rows are passed over."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        note_input(path)
        self.notes: list[str] = []
        self.size = path.stat().st_size
        if self.size > limits.CSV_BYTES:
            raise InputError(f"is larger than the limit of {limits.CSV_BYTES / limits.MB:g} MB")
        with ExitStack() as opened:
            self._file = opened.enter_context(path.open("rb"))
            text = opened.enter_context(io.TextIOWrapper(self._file, self._encoding(), "replace"))
            self._whole_line = True
            lines = self._lines(text)
            start = list(islice(lines, _SAMPLE))
            self._separator = max(_SEPARATORS, key=lambda x: _score(_sample(start, x)))
            sample = _sample(start, self._separator)
            self._first = _first_of_data(sample)
            self._example = sample[self._first][1]
            self._titles = [cells for _, cells in sample[: self._first]]
            self.header = _header(self._titles, self._example)
            """A name for each column, with any unit from a row below in brackets. Or none."""
            self.width = len(self.header) or max(len(x) for _, x in sample[self._first :])
            if self.width > limits.CSV_COLUMNS:
                raise InputError(f"has more columns than the limit of {limits.CSV_COLUMNS}")
            self.likely_rows = 2 * len(start) * self.size // sum(map(len, start))
            self.words: dict[int, set[str]] = defaultdict(set)
            self._rows = islice(_split(chain(start, lines), self._separator), self._first, None)
            self._mark: str | None = None
            self.push(opened.pop_all())

    @property
    def position(self) -> int:
        """How many bytes have been read."""
        return self._file.tell()

    def numbers(self, columns: Sequence[int], worded: Sequence[int] = ()) -> Iterator[Array]:
        """Some columns, many rows at a time. An empty cell is NaN, and a time of day is seconds.

        What stands in the `worded` columns is gathered in `words`.
        """
        rows = self._data(columns[0])
        while batch := list(islice(rows, max(_CELLS // self.width, 1))):
            cells = list(zip(*(row for _, row in batch), strict=False))
            self._mark = self._mark or decimal_mark(chain.from_iterable(cells[i] for i in columns))
            for i in worded:
                self.words[i] |= set(map(tidy, cells[i])) - {""}
            yield np.column_stack([self._column(batch, cells[i], i) for i in columns])

    def _encoding(self) -> str:
        start = self._file.read(2**16)
        self._file.seek(0)
        encoding = "utf-8" if start.lstrip().startswith(b"<") else encoding_of(start)
        text = start.decode(encoding, "replace")
        if "\0" in text[:1000] or not text.strip():
            found = f"a file that starts with {start[:8]!r}" if start.strip() else "an empty file"
            advice = "; save the spreadsheet as CSV" * start.startswith((b"PK", b"\xd0\xcf"))
            raise InputError(f"not an MCAP or sqlite3 bag, nor a CSV, but {found}{advice}")
        if encoding == "utf-8" and UNREADABLE in text[:-3]:
            self.notes.append("The file is not UTF-8, so its names are read as Windows-1252.")
            return "cp1252"
        return encoding

    def _lines(self, text: io.TextIOWrapper) -> Iterator[str]:
        while line := text.readline(limits.CSV_LINE + 1):
            if len(line) > limits.CSV_LINE:
                raise InputError(f"a line is over the limit of {limits.CSV_LINE} characters")
            self._whole_line = line.endswith("\n")
            yield line.lstrip("\ufeff").replace("\0", "").replace("\x1a", "")

    def _data(self, key: int) -> Iterator[Row]:
        """The rows of data, all equally long. Each has a number or a time in column `key`."""
        stray: Row | None = None
        held: Row | None = None
        for line, cells in self._rows:
            cell = cells[key] if key < len(cells) else ""
            if not (cell[-1:].isdigit() and cell[:1].isdigit()) and not _is_value(cell):
                if cells not in self._titles and not _COMMENT.match(cells[0]):
                    stray = stray or (line, cells)
                continue
            if stray and sum(map(is_number, stray[1])) > len(stray[1]) / 2:
                raise InputError(f"line {stray[0]} has numbers, but none in {self._name(key)}")
            self._note_stray(stray)
            if held:
                yield self._padded(*held)
            stray, held = None, (line, cells)
        self._note_stray(stray)
        if held and len(held[1]) < len(self._example) and not self._whole_line:
            self.notes.append(f"Line {held[0]} was cut short, and is left out.")
        elif held:
            yield self._padded(*held)

    def _note_stray(self, row: Row | None) -> None:
        if row and not any("no data" in note for note in self.notes):
            self.notes.append(f"Line {row[0]} holds no data, and is left out like any such line.")

    def _padded(self, line: int, cells: list[str]) -> Row:
        if len(cells) == self.width:
            return line, cells
        # Blanks cannot mark an empty cell, so there a short row might lack any of them.
        short = len(cells) < self.width and self._separator == " "
        if short or any(cell.strip() for cell in cells[self.width :]):
            advice = "; a decimal comma needs another separator" * (self._separator == ",")
            raise InputError(f"line {line} has {len(cells)} cells for {self.width} columns{advice}")
        return line, (cells + [""] * self.width)[: self.width]

    def _column(self, batch: list[Row], cells: Sequence[str], column: int) -> Array:
        mark, joined = self._mark or ".", "\n".join(cells)
        if (
            self._mark == ""
            and ("," in joined or self._separator == ";")
            and decimal_mark(cells) == ""
        ):
            line, cell = next(
                (x[0], y) for x, y in zip(batch, cells, strict=True) if not y.isdigit()
            )
            raise InputError(
                f"line {line}: nothing shows whether '{cell}' has a decimal mark or groups "
                "thousands; save the file with more decimals"
            )
        if ",."[mark == ","] not in joined:
            with suppress(ValueError):
                words = joined.replace(mark, ".").split("\n")
                return np.array([word or "nan" for word in words], float).reshape(len(cells))
        read: Callable[[str, str], float] = _seconds if _CLOCK.fullmatch(tidy(cells[0])) else number
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = read(cell, mark)
            except ValueError:
                raise InputError(
                    f"line {batch[row][0]}: '{cell[:40]}' in {self._name(column)} is not a number"
                    + f" with the decimal mark '{mark}'" * is_number(cell)
                ) from None
        return values

    def _name(self, column: int) -> str:
        return f"the column '{self.header[column]}'" if self.header else f"column {column + 1}"


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_CLOCK.fullmatch(tidy(cell)))


def _seconds(cell: str, mark: str) -> float:
    if not (found := _CLOCK.fullmatch(tidy(cell))):
        raise ValueError
    day = np.datetime64(found[1] or "1970-01-01", "s").astype(np.int64)
    return float(
        day + 3600 * int(found[2]) + 60 * int(found[3]) + float(found[4].replace(",", "."))
    )


def _split(lines: Iterator[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if cells and (cells[0].strip() or any(map(str.strip, cells))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV ({error})") from None


def _sample(lines: list[str], separator: str) -> list[Row]:
    with suppress(InputError):
        return list(_split(iter(lines), separator))
    return []


def _score(sample: list[Row]) -> int:
    """How many of the last rows have several values."""
    rows = [cells[:500] for _, cells in sample[-20:]]
    return sum(sum(map(_is_value, cells)) > 1 for cells in rows)


def _first_of_data(sample: list[Row]) -> int:
    """The first row of the table. A title above its header may hold a few numbers too."""
    values = [sum(map(_is_value, cells)) for _, cells in sample]
    if not (rows := [i for i, count in enumerate(values) if count > 1]):
        raise InputError("not an MCAP or sqlite3 bag, nor a CSV with rows of numbers")
    half = max(values) / 2
    full = next(i for i in rows if values[i] > half)
    names = [sum(not is_empty(x) for x in sample[i][1]) - values[i] for i in range(full)]
    headers = [i for i, count in enumerate(names) if count > half and i not in rows]
    return next(i for i in rows if i > max(headers, default=-1))


def _header(titles: list[list[str]], example: list[str]) -> list[str]:
    """The names of the columns, from the rows above the data."""
    rows = [[tidy(cell) for cell in cells] for cells in titles]
    for row in rows:
        row[0] = row[0].lstrip("#%").strip()
    rows = [row[1:] if len(row) > len(example) and not row[0] else row for row in rows]
    filled = sum(not is_empty(cell) for cell in example)
    rows = [row for row in rows if sum(map(bool, row)) >= max(filled / 2, 2)][-2:]
    if len(rows) == 2 and all(map(_UNIT.fullmatch, rows[1])):
        units = [cell.strip("[]()") for cell in rows[1]] + [""] * len(rows[0])
        return [
            f"{name} [{x}]" if x not in ("", "-") else name
            for name, x in zip(rows[0], units, strict=False)
        ]
    return rows[-1] if rows else []
