"use strict";

const report = JSON.parse(document.getElementById("data").textContent);
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b4c9a", "#555555"];
const DASHES = { reference: "dash", estimated: "dash", reconstructed: "dot" };
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["sendChartToCloud"] };
const several = report.runs.length > 1;
const span = [0, 1].map((end) => Math[end ? "max" : "min"](...report.runs.map((run) => run.span[end])));

// Plotly reads tags in labels, and a name from a bag must stay text.
const asText = (name) => name.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

// One colour and one legend entry for each joint, or with several runs for each run.
const groups = [];
function styled(run, joint, kind) {
  const group = asText(several ? run.name : joint);
  const first = !groups.includes(group);
  if (first) groups.push(group);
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
    const yref = `${axisOf(mark.panel)} domain`;
    for (const [kind, dash, y] of [["measured", "solid", 1], ["bound", "dash", 0.85]]) {
      if (mark[kind] === null) continue;
      const x = mark[kind], beyond = x > span[1];
      const text = `${mark.label}, ${kind}: ${x.toPrecision(3)} s${beyond ? " →" : ""}`;
      const line = { color: "#333", width: 1, dash };
      const xanchor = x > (span[0] + 3 * span[1]) / 4 ? "right" : "left";
      layout.shapes.push({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref, line });
      layout.annotations.push({
        text, x: Math.min(x, span[1]), y, yref, xanchor, yanchor: "top", showarrow: false, bgcolor: "#fffc",
      });
    }
  }
}

function drawSignals() {
  const curves = report.runs.flatMap((run) => run.curves.map((curve) => ({ run, ...curve })));
  const panels = Object.keys(report.panels).filter((key) => curves.some((c) => c.panel === key));
  const suffix = (panel) => (panels.indexOf(panel) ? panels.indexOf(panel) + 1 : "");
  const layout = {
    height: 210 * panels.length + 110,
    margin: { l: 65, r: 10, t: 70, b: 40 },
    legend: { orientation: "h", y: 1 + 25 / (210 * panels.length), yanchor: "bottom" },
    xaxis: { title: { text: "Time, s" }, range: span, anchor: `y${suffix(panels.at(-1))}`, zeroline: false },
    shapes: [],
    annotations: [],
  };
  panels.forEach((panel, row) => {
    const top = 1 - row / panels.length;
    const kinds = [...new Set(curves.filter((c) => c.panel === panel).map((c) => c.kind))];
    const key = kinds.filter((kind) => DASHES[kind]).map((kind) => `${kind}: ${DASHES[kind]}`).join(", ");
    layout[`yaxis${suffix(panel)}`] = {
      domain: [Math.max(top - 0.85 / panels.length, 0), top],
      type: panel === "size" ? "log" : "linear",
      exponentformat: "e",
      zerolinecolor: "#ccc",
    };
    layout.annotations.push({
      text: `<b>${report.panels[panel]}</b>${key ? ` (${key})` : ""}`,
      xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom", showarrow: false,
    });
  });
  addMarks(layout, (panel) => `y${suffix(panel)}`);
  const traces = curves.flatMap(({ run, panel, kind, t, y }) =>
    y.map((values, joint) => ({
      ...(panel === "timing" ? styled(run, kind, "") : styled(run, run.joints[joint], kind)),
      x: t,
      y: values,
      yaxis: `y${suffix(panel)}`,
    })),
  );
  Plotly.newPlot("plots", traces, layout, CONFIG);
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

drawSignals();
drawSpectrum();
