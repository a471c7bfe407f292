// Draws each <figure> with Plotly, from the JSON of a `Figure` in report/figures.py.
"use strict";

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999999"];
const INK = "#1d2733";
const BY_TOUCH = matchMedia("(pointer: coarse)").matches;

// Plotly reads tags in any label, so a column's name must be escaped to stay text.
const text = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// Plotly knows no time zones, so it is given the market's wall clock.
const wallClock = (time) => time.slice(0, 19);

// A price holds until its interval ends, so each run of steps gets a closing point.
function points(figure, name) {
  const values = figure.series[name];
  const places = figure.is_time ? figure.across.map(wallClock) : figure.across;
  if (figure.kind !== "steps" || !figure.is_time || places.length < 2) return { x: places, y: values };
  const [x, y] = [[], []];
  const last = values.findLastIndex((value) => value !== null);
  values.slice(0, last + 1).forEach((value, k) => {
    x.push(places[k]);
    y.push(value);
    if (value === null || (values[k + 1] ?? null) !== null) return;
    const later = Math.min(k + 1, places.length - 1);
    const length = Date.parse(figure.across[later]) - Date.parse(figure.across[later - 1]);
    x.push(wallClock(new Date(Date.parse(places[k] + "Z") + length - 1000).toISOString()));
    y.push(value);
  });
  return { x, y };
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
  const all = [...bandTraces(figure, shape), ...series];
  if (!(figure.kind === "steps" && figure.is_time)) return all;
  const silent = (trace) => ({ ...trace, hoverinfo: "skip", hovertemplate: undefined });
  return [...all.map(silent), hoverTrace(figure)];
}

// Plotly hovers on the nearest point, and a step's point is at its start. So an unseen trace holds
// each interval's values at its middle.
function hoverTrace({ across, series, below }) {
  const starts = across.map(Date.parse);
  const gaps = starts.slice(1).map((start, k) => start - starts[k]);
  const length = (k) => Math.min(...gaps.slice(Math.max(k - 1, 0), k + 1), 86400e3);
  const after = (k, share) => new Date(Date.parse(wallClock(across[k]) + "Z") + share * length(k));
  const clock = (k, share) => after(k, share).toISOString().slice(11, 16);
  const values = (k) => Object.entries(series).filter(([, own]) => own[k] !== null);
  const line = (k) => ([name, own]) => `${text(name)} : ${+own[k].toPrecision(4)}`;
  const hours = (k) => `<b>${clock(k, 0)} to ${clock(k, 1).replace("00:00", "24:00")}</b>`;
  return {
    x: across.map((_, k) => wallClock(after(k, 0.5).toISOString())),
    y: across.map((_, k) => values(k).find(([name]) => !below.includes(name))?.[1][k] ?? null),
    text: across.map((_, k) => [hours(k), ...values(k).map(line(k))].join("<br>")),
    hovertemplate: "%{text}<extra></extra>",
    mode: "lines",
    line: { color: "rgba(0, 0, 0, 0)" },
    showlegend: false,
  };
}

function panels(figure, axis) {
  const panel = (unit, domain) => ({ ...axis, title: { text: text(unit) }, hoverformat: ",.4~r", domain });
  return { yaxis: panel(figure.unit, [0.54, 1]), yaxis3: panel(figure.below_unit, [0, 0.46]) };
}

function layout(figure) {
  const axis = { gridcolor: "#e9edf1", zerolinecolor: "#c5d0db", automargin: true, fixedrange: true };
  const hoverformat = figure.kind === "steps" ? "%a %-d %b %Y" : "%a %-d %b %Y, %H:%M";
  const times = { hoverformat, fixedrange: false, tickformatstops: [
    { dtickrange: [null, 86399999], value: "%H:%M\n%a %-d %b" },
    { dtickrange: [86400000, 604800000], value: "%a\n%-d %b" },
    { dtickrange: [604800001, null], value: "%-d %b\n%Y" },
  ] };
  const places = { title: { text: text(figure.axis) }, type: figure.kind === "bars" ? "category" : "-" };
  return {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif", color: INK },
    xaxis: { ...axis, ...(figure.is_time ? times : places), anchor: figure.below.length ? "y3" : "y" },
    hoversubplots: "axis",
    yaxis: { ...axis, title: { text: text(figure.unit) }, hoverformat: ",.4~r", range: figure.limits },
    ...(figure.shares.length && {
      yaxis2: { ...axis, overlaying: "y", side: "right", range: [0, 1], showgrid: false },
    }),
    ...(figure.below.length && panels(figure, axis)),
    barmode: figure.kind === "stack" ? "relative" : "group",
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", yref: "container", y: 0, yanchor: "bottom" },
    // On a phone a drag must scroll the page. The buttons still zoom.
    dragmode: BY_TOUCH ? false : "zoom",
  };
}

const CONFIG = { responsive: true, displayModeBar: false };

const dataOf = (element) => JSON.parse(element.querySelector("script").textContent);

function draw(element) {
  const plot = element.querySelector(".plot");
  if (!plot || plot.data) return;
  const figure = dataOf(element);
  Plotly.newPlot(plot, traces(figure), layout(figure), CONFIG);
  // Plotly takes a tap for a double click, which would undo the zoom.
  plot.addEventListener("pointerdown", ({ pointerType }) => {
    plot._context.doubleClick = pointerType === "touch" ? false : "autosize";
  }, true);
  if (figure.is_time) addZoom(element, plot, figure);
}

// The buttons never leave the data, and zoom in on where the forecast starts.
function addZoom(element, plot, figure) {
  const moment = (time) => Date.parse(`${time.replace(" ", "T")}${time.length > 10 ? "Z" : ""}`);
  const shown = () => plot.layout.xaxis.range.map(moment);
  const [first, last] = shown();
  if (figure.opens_until) {
    Plotly.relayout(plot, { "xaxis.range": [figure.across[0], figure.opens_until].map(wallClock) });
  }
  const start = figure.across[figure.series.forecast?.findIndex((value) => value !== null)];
  const least = (4 * (last - first)) / Math.max(figure.across.length, 4);

  function move(shift, factor) {
    const [from, to] = shown();
    const forecast = start ? moment(wallClock(start)) : NaN;
    const fixed = forecast >= from && forecast < to ? forecast : (from + to) / 2;
    const span = Math.min(Math.max((to - from) * factor, least), last - first);
    const wanted = factor < 1 ? fixed - span / (fixed === forecast ? 8 : 2) : (from + to - span) / 2;
    const left = Math.min(Math.max(wanted + shift * span, first), last - span);
    const range = [left, left + span].map((time) => wallClock(new Date(time).toISOString()));
    Plotly.relayout(plot, { "xaxis.range": range });
  }
  const moves = [[-0.5, 1], [0, 2], [0, 0.5], [0.5, 1]];
  element.querySelectorAll(".zoom button").forEach((button, k) => {
    button.addEventListener("click", () => move(...moves[k]));
  });
}

function cellsOf(element) {
  if (element.querySelector("table")) return dataOf(element);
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
