// Draws each <figure> with Plotly, from the JSON of a `Figure` in report/figures.py.
"use strict";

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"];
const INK = "#1d2733";

// Plotly reads tags in any label, so a column's name must be escaped to stay text.
const text = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// Plotly knows no time zones, so it is given the market's wall clock.
const wallClock = (time) => time.slice(0, 19);

// A price holds until its interval ends, so a run of steps gets a closing point.
function points(figure, name) {
  const y = figure.series[name];
  const x = figure.is_time ? figure.across.map(wallClock) : figure.across;
  const last = y.findLastIndex((value) => value !== null);
  if (figure.kind !== "steps" || last < 1) return { x, y };
  const [before, start] = [last - 1, last].map((k) => Date.parse(figure.across[k]));
  const end = new Date(Date.parse(x[last] + "Z") + start - before - 1000).toISOString();
  return { x: [...x.slice(0, last + 1), wallClock(end)], y: [...y.slice(0, last + 1), y[last]] };
}

function bandTraces(figure, shape) {
  return figure.bands.flatMap(([lower, upper, label]) => {
    const line = { width: 0, shape, color: "#9cc8e1" };
    const edge = { mode: "lines", line, legendgroup: label, legendrank: 2000 };
    const fill = { fill: "tonexty", fillcolor: "rgba(0, 114, 178, 0.14)" };
    const hover = (name) => ({ meta: text(name), hovertemplate: "%{meta} : %{y}<extra></extra>" });
    return [
      { ...points(figure, lower), ...edge, ...hover(lower), showlegend: false },
      { ...points(figure, upper), ...edge, ...hover(upper), ...fill, name: text(label) },
    ];
  });
}

function traces(figure) {
  const shape = figure.kind === "steps" ? "hv" : "linear";
  const edges = figure.bands.flatMap((band) => band.slice(0, 2));
  let drawn = 0;
  const series = Object.keys(figure.series).filter((name) => !edges.includes(name)).map((name) => {
    const trace = { ...points(figure, name), name: text(name) };
    const isReference = name === figure.reference;
    const dash = drawn >= COLOURS.length && !isReference ? "dash" : "solid";
    const color = isReference ? INK : COLOURS[drawn++ % COLOURS.length];
    if (figure.kind === "bars" || figure.kind === "stack") {
      return { ...trace, type: "bar", marker: { color } };
    }
    if (figure.shares.includes(name)) {
      return { ...trace, yaxis: "y2", stackgroup: "shares", line: { width: 0, color, shape: "hvh" } };
    }
    if (figure.below.includes(name)) trace.yaxis = "y3";
    return { ...trace, mode: "lines", line: { color, shape, dash, width: isReference ? 1.3 : 2 } };
  });
  return [...bandTraces(figure, shape), ...series];
}

function panels(figure, axis) {
  const panel = (unit, domain) => ({ ...axis, title: { text: text(unit) }, hoverformat: ",.4~r", domain });
  return { yaxis: panel(figure.unit, [0.54, 1]), yaxis3: panel(figure.below_unit, [0, 0.46]) };
}

function layout(figure) {
  const axis = { gridcolor: "#e9edf1", zerolinecolor: "#c5d0db", automargin: true };
  const times = { hoverformat: "%a %-d %b %Y, %H:%M", tickformatstops: [
    { dtickrange: [null, 86399999], value: "%H:%M\n%a %-d %b" },
    { dtickrange: [86400000, 604800000], value: "%a\n%-d %b" },
    { dtickrange: [604800001, null], value: "%-d %b\n%Y" },
  ] };
  const places = { title: { text: text(figure.axis) }, type: figure.kind === "bars" ? "category" : "-" };
  return {
    margin: { l: 10, r: 10, t: 28, b: 10 },
    font: { family: "system-ui, sans-serif", color: INK },
    xaxis: { ...axis, ...(figure.is_time ? times : places), anchor: figure.below.length ? "y3" : "y" },
    hoversubplots: "axis",
    yaxis: { ...axis, title: { text: text(figure.unit) }, hoverformat: ",.4~r" },
    ...(figure.shares.length && {
      yaxis2: { overlaying: "y", side: "right", range: [0, 1], showgrid: false, automargin: true },
    }),
    ...(figure.below.length && panels(figure, axis)),
    barmode: figure.kind === "stack" ? "relative" : "group",
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", yref: "container", y: 0, yanchor: "bottom" },
    // On a phone a drag must scroll the page. The buttons still zoom.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

const dataOf = (element) => JSON.parse(element.querySelector("script").textContent);

function draw(element) {
  const plot = element.querySelector(".plot");
  if (!plot || plot.data) return;
  const figure = dataOf(element);
  Plotly.newPlot(plot, traces(figure), layout(figure), CONFIG);
}

function cellsOf(element) {
  const table = element.querySelector("table");
  if (table) {
    const plain = (cell) => cell.replace(/^[-+]?[\d,]+(\.\d+)?$/, (n) => n.replace(/[,+]/g, ""));
    return [...table.rows].map((row) => [...row.cells].map((cell) => plain(cell.textContent)));
  }
  const { axis, across, series } = dataOf(element);
  const columns = Object.values(series);
  const rows = across.map((place, k) => [place, ...columns.map((values) => values[k] ?? "")]);
  return [[axis, ...Object.keys(series)], ...rows];
}

function download(element) {
  // A spreadsheet would run a name that starts like a formula.
  const inert = (cell) => (/^[=+@-]./.test(cell) && isNaN(cell) ? `'${cell}` : String(cell));
  const quoted = (cell) => (/[",\n]/.test(cell) ? `"${cell.replace(/"/g, '""')}"` : cell);
  const csv = cellsOf(element).map((row) => row.map(inert).map(quoted).join(",") + "\n").join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  link.download = `${element.dataset.name}.csv`;
  link.click();
}

for (const element of document.querySelectorAll("figure")) {
  element.querySelector("button").addEventListener("click", () => download(element));
  const fold = element.closest("details");
  if (fold) fold.addEventListener("toggle", () => draw(element));
  else draw(element);
}
