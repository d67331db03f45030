"""Putting the report's page together."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from plotly.offline import get_plotlyjs

from hgsmc_ros.analysis.report.panels import PANELS, plot_data
from hgsmc_ros.analysis.summary import Summary
from hgsmc_ros.analysis.text import joint_rows, loop_rows, remarks, time_rows
from hgsmc_ros.tables import Rows

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def as_html(summaries: Sequence[Summary]) -> str:
    """The report of one run, or of several side by side. Names in it are only ever text."""
    title = escape(" · ".join(summary.run.name for summary in summaries))
    data = {"panels": PANELS, "runs": [plot_data(summary) for summary in summaries]}
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    here = files("hgsmc_ros.analysis.report")
    style, plots, replay = (
        here.joinpath(name).read_text("utf-8") for name in ("report.css", "plots.js", "replay.js")
    )
    about = "".join(_about(summary, named=len(summaries) > 1) for summary in summaries)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
<h1>{title}</h1>
{about}
<h2>Figures</h2>
<div class="tables">{_table(joint_rows(summaries))}{_table(loop_rows(summaries))}</div>
<h2>Signals</h2>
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
<script>{get_plotlyjs()}</script>
<script>{plots}{replay}</script>
</html>
"""


def _about(summary: Summary, *, named: bool) -> str:
    parts = [f"<h2>{escape(summary.run.name)}</h2>"] if named else []
    for heading, lines in remarks(summary).items():
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        parts.append(f"<h3>{heading}</h3><ul>{items}</ul>")
    if rows := time_rows(summary):
        parts.append(f"<h3>Times and their bounds</h3>{_table(rows)}")
    return "".join(parts)


def _table(rows: Rows) -> str:
    lines = [
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    ]
    return f"<table>{''.join(lines)}</table>"
