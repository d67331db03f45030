"""Summaries as rows, for the terminal, for CSV and for the report's tables."""

import csv
import io
import textwrap
from collections.abc import Iterable, Sequence

from hgsmc_ros.analysis.metrics import LABELS, Figures
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.tables import Rows, format_table, number, printable


def joint_rows(summaries: Sequence[Summary]) -> Rows:
    """A row for each figure, and under it one for each run if there are several."""
    joints = list(dict.fromkeys(joint for summary in summaries for joint in summary.run.joints))
    rows = [["", *joints]]
    for key in _keys(figures for summary in summaries for figures in summary.joints):
        if len(summaries) > 1:
            rows.append([LABELS[key], *[""] * len(joints)])
        for summary in summaries:
            own = dict(zip(summary.run.joints, summary.joints, strict=True))
            label = f"  {summary.run.name}" if len(summaries) > 1 else LABELS[key]
            rows.append([label, *(number(own.get(joint, {}).get(key)) for joint in joints)])
    return rows


def loop_rows(summaries: Sequence[Summary]) -> Rows:
    """A row for each figure of the loop, and a column for each run."""
    header = ["", *(summary.run.name for summary in summaries)]
    keys = _keys(summary.loop for summary in summaries)
    return [header, *([LABELS[k], *(number(s.loop.get(k)) for s in summaries)] for k in keys)]


def time_rows(summary: Summary) -> Rows:
    """Measured times beside their bounds; no rows for a run that has none."""
    if not summary.reaching:
        return []
    rows, reasons = [], set()
    for _, label, measured, bound in summary.reaching.milestones:
        shown = "none, as above" if bound.reason in reasons else str(bound)
        rows.append([label, "never" if measured is None else number(measured), shown])
        reasons |= {bound.reason} - {""}
    return [["", "measured, s", "bound, s"], *rows]


def remarks(summary: Summary) -> dict[str, list[str]]:
    """The sentences about a run, under their headings."""
    notes, times = list(summary.notes), summary.reaching
    if times and any(m.bound.value is not None for m in times.milestones):
        notes.append(
            f"The bounds take the size and the changes of the disturbance from {times.basis}. They "
            "hold for the first approach, on rigid joints with the declared delay."
        )
    sections = {
        "Findings": summary.findings or ["Nothing stands out."],
        "Notes": notes,
        "Left out": [f"{what}: {why}." for what, why in summary.left_out.items()],
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def as_text(summaries: Sequence[Summary]) -> str:
    """Everything, for a terminal."""
    parts = [format_table(joint_rows(summaries)), format_table(loop_rows(summaries))]
    for summary in summaries:
        if len(summaries) > 1:
            parts.append(f"== {printable(summary.run.name)}")
        if rows := time_rows(summary):
            parts.append(format_table(rows))
        parts += [bulleted(heading, lines) for heading, lines in remarks(summary).items()]
    return "\n\n".join(parts)


def bulleted(heading: str, lines: Iterable[str]) -> str:
    """A heading over wrapped sentences."""
    wrap = textwrap.TextWrapper(
        100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )
    return "\n".join([heading, *(wrap.fill(printable(line)) for line in lines)])


def as_csv(summaries: Sequence[Summary]) -> str:
    """A row for each run and joint."""
    keys = _keys(figures for summary in summaries for figures in (*summary.joints, summary.loop))
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(["run", "joint", *keys])
    for summary in summaries:
        for joint, figures in zip(summary.run.joints, summary.joints, strict=True):
            values = [(figures | summary.loop).get(key) for key in keys]
            writer.writerow([inert(summary.run.name), inert(joint), *values])
    return file.getvalue()


def _keys(all_figures: Iterable[Figures]) -> list[str]:
    present = {key for figures in all_figures for key in figures}
    return [key for key in LABELS if key in present]


def inert(name: str) -> str:
    """A name as a cell. A spreadsheet would run one that starts like a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name
