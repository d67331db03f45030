"use strict";

const report = JSON.parse(document.getElementById("data").textContent);
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b4c9a", "#555555"];
const DASHES = { reference: "dash", estimated: "dash", reconstructed: "dot" };
const MARKS = { reach: "at zero", settle: "settled", band: "near zero" };
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["sendChartToCloud"] };
const several = report.runs.length > 1;
const span = [0, 1].map((end) => Math[end ? "max" : "min"](...report.runs.map((run) => run.span[end])));

// Plotly reads tags in labels, and a name from a bag must stay text.
const asText = (name) => name.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

// One colour for each joint, or with several runs for each run. `listed` has those in the legend.
const groups = [];
function styled(run, joint, kind, listed = new Set()) {
  const group = asText(several ? run.name : joint);
  if (!groups.includes(group)) groups.push(group);
  const first = !listed.has(group);
  listed.add(group);
  return {
    mode: "lines",
    name: group,
    legendgroup: group,
    showlegend: first,
    meta: asText([several ? run.name : "", joint, kind].filter(Boolean).join(" ")),
    hovertemplate: "%{y:.4g} at %{x:.5g}<extra>%{meta}</extra>",
    line: { color: PALETTE[groups.indexOf(group) % PALETTE.length], width: 1.3, dash: DASHES[kind] },
  };
}

function addMarks(layout, axisOf) {
  for (const mark of report.runs.flatMap((run) => run.marks)) {
    const xref = `x${axisOf(mark.panel)}`, yref = `y${axisOf(mark.panel)} domain`;
    for (const [kind, dash, y] of [["measured", "solid", 1], ["bound", "dash", 0.85]]) {
      if (mark[kind] === null) continue;
      const x = mark[kind], beyond = x > span[1];
      const text = `${MARKS[mark.label] ?? mark.label}, ${kind}: ${x.toPrecision(3)} s${beyond ? " →" : ""}`;
      const line = { color: "#333", width: 1, dash };
      const xanchor = x > (span[0] + 3 * span[1]) / 4 ? "right" : "left";
      layout.shapes.push({ type: "line", x0: x, x1: x, y0: 0, y1: 1, xref, yref, line });
      layout.annotations.push({
        text, x: Math.min(x, span[1]), y, xref, yref, xanchor, yanchor: "top", showarrow: false, bgcolor: "#fffc",
      });
    }
  }
}

const curves = report.runs.flatMap((run) => run.curves.map((curve) => ({ run, ...curve })));

// Panels that zoom together, each with its own time axis. `place` gives a panel's x and y domains.
function drawPanels(id, panels, height, place, marked) {
  const suffix = (panel) => (panels.indexOf(panel) ? panels.indexOf(panel) + 1 : "");
  const margin = { l: 60, r: 10, t: 70, b: 50 };
  const legend = { orientation: "h", y: 1 + 25 / (height - margin.t - margin.b), yanchor: "bottom" };
  const layout = { height, margin, legend, shapes: [], annotations: [] };
  panels.forEach((panel, index) => {
    const [across, down] = place(index), n = suffix(panel);
    const kinds = [...new Set(curves.filter((c) => c.panel === panel).map((c) => c.kind))];
    const key = kinds.filter((kind) => DASHES[kind]).map((kind) => `${kind}: ${DASHES[kind]}`).join(", ");
    layout[`xaxis${n}`] = {
      title: { text: "Time, seconds", standoff: 4, font: { size: 12 } },
      domain: across,
      range: [...span],
      anchor: `y${n}`,
      matches: n ? "x" : undefined,
      zeroline: false,
    };
    layout[`yaxis${n}`] = {
      domain: down,
      anchor: `x${n}`,
      type: panel === "size" ? "log" : "linear",
      exponentformat: "e",
      zerolinecolor: "#ccc",
    };
    layout.annotations.push({
      text: `<b>${report.panels[panel]}</b>${key ? ` (${key})` : ""}`,
      xref: "paper", yref: "paper", x: across[0], y: down[1], xanchor: "left", yanchor: "bottom", showarrow: false,
    });
  });
  if (marked) addMarks(layout, suffix);
  const listed = new Set();
  const traces = curves.filter((c) => panels.includes(c.panel)).flatMap(({ run, panel, kind, t, y }) =>
    y.map((values, joint) => ({
      ...(panel === "timing" ? styled(run, kind, "", listed) : styled(run, run.joints[joint], kind, listed)),
      x: t,
      y: values,
      xaxis: `x${suffix(panel)}`,
      yaxis: `y${suffix(panel)}`,
    })),
  );
  Plotly.newPlot(id, traces, layout, CONFIG);
}

function drawOverview() {
  const count = report.first.length;
  drawPanels("overview", report.first, 360, (i) => [[i / count, (i + 0.85) / count], [0, 1]], false);
}

function drawSignals() {
  const panels = Object.keys(report.panels).filter((key) => curves.some((c) => c.panel === key));
  const rows = panels.length - 0.3;
  const place = (i) => [[0, 1], [Math.max(1 - (i + 0.7) / rows, 0), 1 - i / rows]];
  drawPanels("plots", panels, 250 * rows + 120, place, true);
}

function drawSpectrum() {
  const traces = report.runs.flatMap((run) =>
    (run.spectrum?.y ?? []).map((y, joint) => ({ ...styled(run, run.joints[joint], ""), x: run.spectrum.f, y })),
  );
  if (!traces.length) return;
  const layout = {
    title: { text: "<b>Torque spectrum, N m/√Hz</b>", font: { size: 12 } },
    height: 280,
    margin: { l: 45, r: 10, t: 50, b: 40 },
    showlegend: false,
    xaxis: { type: "log", title: { text: "Frequency, Hz" }, dtick: 1 },
    yaxis: { type: "log", exponentformat: "e" },
  };
  Plotly.newPlot("spectrum", traces, layout, { ...CONFIG, displayModeBar: false });
}

drawOverview();
drawSignals();
drawSpectrum();
