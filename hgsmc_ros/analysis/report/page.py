"""Putting the report's page together."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import Any

from hgsmc_ros.analysis.report.panels import PANELS, first_panels, plot_data
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.analysis.text import joint_rows, loop_rows, remarks, time_rows
from hgsmc_ros.analysis.verdict import verdict
from hgsmc_ros.tables import Rows

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_TIMES = (
    "The sliding variable is the velocity error plus a multiple of the position error. The law "
    "first brings it to zero, and the error then dies away. A bound is the latest time by which "
    "that must have happened."
)
WITHOUT_PLOTLY = (
    "The report's plots are still pictures. To zoom them and replay the arm, install plotly: "
    "sudo apt install python3-plotly, or in a virtual environment pip install plotly."
)


def plotly_script() -> str:
    """The text of plotly.js, or nothing where plotly is not installed."""
    try:
        from plotly.offline import get_plotlyjs  # noqa: PLC0415  (optional)

        return str(get_plotlyjs())
    except (ImportError, OSError):
        return ""


def as_html(summaries: Sequence[Summary]) -> str:
    """The report of one run, or of several side by side. Names in it are only ever text."""
    return "".join(html_parts(summaries))


def html_parts(summaries: Sequence[Summary]) -> list[str]:
    """`as_html` in pieces, which spares the copies of a script of several megabytes."""
    title = " · ".join(summary.run.name for summary in summaries)
    runs = [plot_data(summary) for summary in summaries]
    overview, signals = _live(runs) if (script := plotly_script()) else _still(runs)
    named = len(summaries) > 1
    leads = "".join(lead(f"{x.run.name}: " * named + verdict(x)) for x in summaries)
    body = f"""{leads}
{overview}
{"".join(_about(summary, named=named) for summary in summaries)}
<h2>Figures</h2>
<div class="tables">{html_table(joint_rows(summaries))}{html_table(loop_rows(summaries))}</div>
<h2>Signals</h2>
{signals}"""
    before, start, after = document(title, body).partition("<script>")  # Names hold no "<".
    return [before, start, script, after]


def document(title: str, body: str) -> str:
    """A page that can load nothing from elsewhere. The `title` is plain text."""
    title = escape(title)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{_asset("report.css")}</style>
<h1>{title}</h1>
{body}
</html>
"""


def lead(sentence: str) -> str:
    """What opens a page: what was run, and how it went."""
    return f'<p class="lead">{escape(sentence)}</p>'


def picture(address: str, about: str) -> str:
    """An image that is held in its address."""
    return f'<img alt="{escape(about)}" src="{address}">'


def bullets(heading: str, lines: Sequence[str]) -> str:
    """A list of plain sentences, or nothing if there are none."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<h3>{escape(heading)}</h3><ul>{items}</ul>" * bool(lines)


def _asset(name: str) -> str:
    return files("hgsmc_ros.analysis.report").joinpath(name).read_text("utf-8")


def _still(runs: list[dict[str, Any]]) -> tuple[str, str]:
    from hgsmc_ros.analysis.report.stills import still_picture  # noqa: PLC0415  (slow to load)

    overview = picture(still_picture(runs, first_panels(runs)), "The run at a glance")
    signals = picture(still_picture(runs), "The signals over time")
    return overview, f'<p class="hint">{WITHOUT_PLOTLY}</p>\n{signals}'


def _live(runs: list[dict[str, Any]]) -> tuple[str, str]:
    data = {"panels": PANELS, "first": first_panels(runs), "runs": runs}
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return (
        '<div id="overview"></div>',
        f"""\
<p class="hint">Drag to zoom every plot, double-click to go back, and click a joint in the legend to
hide it. Long runs are thinned to each interval's least and greatest value.</p>
<div class="signals">
  <div id="plots"></div>
  <aside>
    <section id="replay" hidden>
      <canvas width="720" height="640" aria-label="The arm. Drag to turn the view."></canvas>
      <div class="controls">
        <button type="button">Play</button>
        <input type="range" step="any" aria-label="Time">
        <output></output>
      </div>
    </section>
    <div id="spectrum"></div>
  </aside>
</div>
<script type="application/json" id="data">{payload}</script>
<script></script>
<script>{_asset("plots.js")}{_asset("replay.js")}</script>""",
    )


def _about(summary: Summary, *, named: bool) -> str:
    parts = [f"<h2>{escape(summary.run.name)}</h2>"] if named else []
    sections = remarks(summary) | {"Findings": summary.findings}
    parts += (bullets(heading, lines) for heading, lines in sections.items())
    if rows := time_rows(summary):
        parts.append(
            f'<h3>How soon it converged</h3><p class="hint">{_TIMES}</p>{html_table(rows)}'
        )
    return "".join(parts)


def html_table(rows: Rows) -> str:
    """A table whose cells are plain text."""
    lines = [
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    ]
    return f"<table>{''.join(lines)}</table>"
