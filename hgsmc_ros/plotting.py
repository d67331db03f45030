"""The look of every still figure."""

from base64 import b64encode
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b4c9a", "#777777")
"""The Okabe-Ito palette, which colour-blind readers can tell apart, and two more."""


def new_figure(rows: int, columns: int, title: str, **options: Any) -> tuple[Figure, Any]:
    """A figure and its grid of axes. It needs no display."""
    size = options.pop("size", (4.6 * columns, 2.7 * rows + 0.7))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def label_time(*plots: Any, remark: str = "") -> None:
    """Give each plot a time axis of its own to read, even where they share one."""
    for axes in plots:
        axes.set_xlabel(f"Time, seconds {remark}".strip())
        axes.tick_params(labelbottom=True)


def embedded(path: Path) -> str:
    """`as_address` for a PNG that has been saved."""
    return _address(path.read_bytes())


def as_address(figure: Figure) -> str:
    """The address of a PNG that is held in the address itself."""
    figure.savefig(picture := BytesIO(), format="png", dpi=110)
    return _address(picture.getvalue())


def _address(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()


def save(figure: Figure, path: Path) -> Path:
    """Write a figure."""
    figure.savefig(path, dpi=110)
    return path
