"""The standings as one page."""

import math
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from hgsmc_ros.analysis.report.page import bullets, document, html_table, lead, picture
from hgsmc_ros.comparison.contest import BASELINES, Standing
from hgsmc_ros.comparison.results import as_rows, keeps_to
from hgsmc_ros.plotting import embedded


class Half(NamedTuple):
    """The contest on one kind of drives."""

    drives: str
    limit: float
    standings: list[Standing]
    warnings: list[str]

    @property
    def heading(self) -> str:
        """What its table is of."""
        return f"On {self.drives} joints, at a torque variation of at most {self.limit:.3g}"


def as_html(name: str, halves: Sequence[Half], pictures: Sequence[Path], legend: str) -> str:
    """With each half's saved picture, and the `legend` of the tables."""
    about = f"Our law ran beside {len(BASELINES)} others, each tuned on this simulated arm."
    parts = [lead(" ".join([about, *map(verdict, halves)]))]
    for half, path in zip(halves, pictures, strict=False):
        parts += [f"<h2>{escape(half.heading)}</h2>", picture(embedded(path), half.heading)]
        parts.append('<p class="hint">Lower is more accurate, and further left is calmer.</p>')
        parts += [
            html_table(as_rows(half.limit, half.standings)),
            bullets("Warnings", half.warnings),
        ]
    return document(
        f"{name}, compared", "\n".join([*parts, f'<p class="hint">{escape(legend)}</p>'])
    )


def verdict(half: Half) -> str:
    """How our derived gains did against the best law that kept to the limit."""
    ours, where = half.standings[0].mean.rms_error, f"On {half.drives} joints"
    if not math.isfinite(ours):
        return f"{where} ours was unstable."
    rivals = [x for x in half.standings if x.name in BASELINES and keeps_to(half.limit, x)]
    text = f"{where} its error was {ours:.2g} rad RMS"
    if not rivals:
        return f"{text}, and no other law kept its torque as calm."
    best = min(rivals, key=lambda standing: standing.mean.rms_error)
    ratio, doubt = best.mean.rms_error / ours, " (the search was too short to be sure)"
    if ratio < 1:
        return f"{text}, and it lost: {best.name} had {ratio:.2g} times that."
    doubt *= not all(standing.converged for standing in half.standings)
    return f"{text}; the best other law, {best.name}, had {ratio:.2g} times that{doubt}."
