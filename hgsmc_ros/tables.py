"""Tables for a terminal."""

Rows = list[list[str]]
"""Cells, the header first."""


def number(value: float | None) -> str:
    """Three significant digits, or a dash for a figure that is missing."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def format_table(rows: Rows) -> str:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return printable("\n".join("  ".join(cells).rstrip() for cells in lines))
