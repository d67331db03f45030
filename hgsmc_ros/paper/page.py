"""The paper's results as one page."""

from html import escape
from pathlib import Path
from typing import Any

from hgsmc_ros.analysis.report.page import document, html_table, lead, picture
from hgsmc_ros.paper.experiments import tables
from hgsmc_ros.paper.figures import FIGURES
from hgsmc_ros.plotting import embedded

_TERMS = (
    "hybrid_poly and hybrid_erf are the paper's law with its two inner gains, and SATO is the law "
    "that it compares them with. _printed is the law exactly as printed, and _implicit is our "
    "sampled form. RMS and IAE are the root mean square and the integral of the state's size."
)


def as_html(figures: dict[str, Any], folder: Path) -> str:
    """From `Results.to_json`, and the `FIGURES` that have been drawn in the `folder`."""
    first, *others = (picture(embedded(folder / name), Path(name).stem) for name in FIGURES)
    parts = [lead(verdict(figures)), first, f'<p class="hint">{escape(_TERMS)}</p>']
    parts += [
        f"<h2>{escape(name)}</h2>{html_table(rows)}" for name, rows in tables(figures).items()
    ]
    return document("The paper's experiments", "\n".join([*parts, "<h2>Figures</h2>", *others]))


def verdict(figures: dict[str, Any]) -> str:
    """What was run, and how it went."""
    rows, start = figures["first_order"], ", ".join(f"{x:g}" for x in figures["x0"])
    ours, theirs = rows["hybrid_poly"], rows["sato"]
    parts = [
        f"The paper's law steered a disturbed integrator from {start} to zero with a mean input of "
        f"{ours['mean_effort']:.3g}, where SATO, the law that it compares with, took "
        f"{theirs['mean_effort']:.3g}."
    ]
    if list(figures["x0"]) == [3]:
        published = figures["published"]
        gap = max(
            abs(rows[law][key] / x - 1) for law in published for key, x in published[law].items()
        )
        parts.append(f"Our figures are within {100 * gap:.1f} % of the published ones.")
    if calm := rows["hybrid_poly_implicit"]["chatter"]:
        parts.append(
            f"In our sampled form its input varies {ours['chatter'] / calm:.0f} times less."
        )
    return " ".join(parts)
