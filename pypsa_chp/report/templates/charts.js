"use strict";
// Charts drawn with plotly, from the data of charts.py.

const INK = "#22272e";
const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };

const dataOf = (element) => JSON.parse(element.querySelector(".data").textContent);

// plotly reads tags, entities and %{...} in any text, so a name goes in as character codes.
const plain = (text) => String(text).replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function figure(value) {
  const digits = Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 1 ? 2 : 3;
  return value.toLocaleString("en", { maximumFractionDigits: digits, signDisplay: "negative" });
}

function layoutOf(unit, xaxis) {
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    // Fixed margins keep the time axes of all panels in line.
    margin: { l: 64, r: 225, t: 8, b: 44, autoexpand: false },
    xaxis: { showgrid: false, zeroline: false, ticks: "outside", tickcolor: "#c9ced6", ...xaxis },
    yaxis: {
      title: { text: plain(unit), standoff: 6 },
      gridcolor: "#e3e6ea", zerolinecolor: "#667080", rangemode: "tozero", fixedrange: true,
    },
    showlegend: true,
    legend: { x: 1.015, y: 1, xanchor: "left", traceorder: "normal", font: { size: 11.5 }, maxheight: 1 },
    hovermode: "x",
    hoverdistance: -1,
    hoverlabel: { bgcolor: "white", bordercolor: "#c9ced6", font: { color: INK, size: 12 }, align: "left" },
    barmode: "relative",
    bargap: 0.25,
  };
}

// Lines first, and then the layers as they lie, from the top down.
function inReadingOrder(series) {
  const of = (...kinds) => series.filter((one) => kinds.includes(one.kind));
  return [...of("line", "mark"), ...of("layer").reverse(), ...of("below")];
}

// One unseen trace carries the label for all others, and leaves out the layers that are 0.
function hoverTrace(x, titles, series, unit) {
  const ordered = inReadingOrder(series);
  const lines = (i) =>
    ordered
      .filter(({ kind, values }) => values[i] !== null && (kind === "line" || Math.abs(values[i]) >= 5e-4))
      .map(({ color, label, values }) =>
        `<span style="color:${color}">■</span> ${plain(label)}: <b>${figure(values[i])}</b> ${plain(unit)}`);
  return {
    x, y: x.map(() => 0), mode: "markers", marker: { opacity: 0, size: 1 }, showlegend: false,
    hovertext: titles.map((title, i) => [`<b>${plain(title)}</b>`, ...lines(i)].join("<br>")),
    hoverinfo: "text",
  };
}

function traceOf(one, series) {
  return { name: plain(one.label), legendrank: inReadingOrder(series).indexOf(one), hoverinfo: "skip" };
}

// Each value holds from its step's `left` to its `right`. Between steps that do not touch is nothing.
function stepTraces(left, right, titles, series, unit) {
  const [x, source] = [[], []];
  left.forEach((start, i) => {
    x.push(start);
    source.push(i);
    if (!(left[i + 1] - right[i] < 1e-3 * (right[i] - start))) {
      x.push(right[i], right[i] + 1e-3 * (right[i] - start));
      source.push(i, -1);
    }
  });
  const traces = series.map((one) => {
    const isLine = one.kind === "line";
    const y = source.map((i) => one.values[i] ?? (isLine ? null : 0));
    const line = { shape: "hv", color: one.color, width: isLine ? 1.5 : 0, dash: one.dotted ? "dot" : "solid" };
    const fillpattern = { shape: one.hatch, bgcolor: one.color, fgcolor: "#8a93a0", size: 5, solidity: 0.15 };
    const fill = isLine ? {} : { stackgroup: one.kind, fillcolor: one.color, ...(one.hatch && { fillpattern }) };
    return { ...traceOf(one, series), uid: `s${series.indexOf(one)}`, x, y, mode: "lines", line, ...fill };
  });
  const middles = left.map((start, i) => (start + right[i]) / 2);
  // An hour of unserved heat would vanish in a year, so its step gets a flag.
  const flags = series.filter((one) => one.alarm).map(({ values, color }) => {
    const supply = (i) => series.reduce((sum, one) => sum + (one.kind === "layer" ? one.values[i] : 0), 0);
    const y = values.map((value, i) => (value > 0 ? 1.04 * supply(i) : null));
    const marker = { color, symbol: "triangle-down", size: 9 };
    return { x: middles, y, mode: "markers", marker, showlegend: false, hoverinfo: "skip" };
  });
  return [...traces, ...flags, hoverTrace(middles, titles, series, unit)];
}

const SPIKE = { showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: INK };

function drawBars(element) {
  const { names, series, unit } = dataOf(element);
  const x = names.map((_, i) => i);
  const traces = series.map((one) => ({
    ...traceOf(one, series), x, y: one.values,
    ...(one.kind === "mark"
      ? { mode: "markers", marker: { color: one.color, symbol: "diamond", size: 10, line: { color: "white", width: 1 } } }
      : { type: "bar", marker: { color: one.color } }),
  }));
  const tickvals = x.filter((i) => i % Math.ceil(x.length / 12) === 0);
  const spare = Math.max(4 - x.length, 0) / 2 + 0.5;
  const range = [-spare, x.length - 1 + spare];
  const layout = layoutOf(unit, { tickvals, ticktext: tickvals.map((i) => plain(names[i])), range, fixedrange: true });
  const plot = element.querySelector(".plot");
  layout.showlegend = series.length > 1 || !element.querySelector("h4").textContent.startsWith(series[0].label);
  if (!layout.showlegend) plot.style.height = "220px";
  Plotly.newPlot(plot, [...traces, hoverTrace(x, names, series, unit)], layout, CONFIG);
}

function drawDuration(element) {
  const { edges, series, unit } = dataOf(element);
  const [left, right] = [edges.slice(0, -1), edges.slice(1)];
  const titles = left.map((start, i) => `Mean of the hours ${figure(start)} to ${figure(right[i])}`);
  const title = { text: "Hours, in order of falling demand", standoff: 4 };
  const layout = layoutOf(unit, { title, range: [0, edges.at(-1)], fixedrange: true, tickformat: ",", ...SPIKE });
  Plotly.newPlot(element.querySelector(".plot"), stepTraces(left, right, titles, series, unit), layout, CONFIG);
}
