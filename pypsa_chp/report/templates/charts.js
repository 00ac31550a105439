"use strict";
// Charts drawn with plotly, from the data of charts.py.

const INK = "#22272e";
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, doubleClickDelay: 400 };
const SPIKE = { showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: INK };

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
    // Fixed side margins keep the time axes of all panels in line.
    margin: { l: 54, r: 8, t: 8, b: 44 },
    xaxis: { showgrid: false, zeroline: false, ticks: "outside", tickcolor: "#c9ced6", automargin: "bottom", ...xaxis },
    yaxis: {
      title: { text: plain(unit), standoff: 6 },
      gridcolor: "#e3e6ea", zerolinecolor: "#667080", rangemode: "tozero", fixedrange: true,
    },
    showlegend: false,
    // A finger that drags across a chart means to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    hovermode: "x",
    hoverdistance: -1,
    hoverlabel: { bgcolor: "white", bordercolor: "#c9ced6", font: { color: INK, size: 12 }, align: "left" },
    barmode: "relative",
    bargap: 0.25,
  };
}

// Totals and lines first, and then the layers as they lie, from the top down.
function inReadingOrder(series) {
  const of = (...kinds) => series.filter((one) => kinds.includes(one.kind));
  return [...of("total", "line", "mark"), ...of("layer").reverse(), ...of("below")];
}

// The series worth reading out at a point, which leaves out the layers that are 0.
function readAt(series, i) {
  const counts = ({ kind, values }) => values[i] !== null && (!["layer", "below"].includes(kind) || Math.abs(values[i]) >= 5e-4);
  return inReadingOrder(series).filter(counts);
}

// One unseen trace carries the label for all others.
function hoverTrace({ x, titles, series }, unit) {
  const lines = (i) =>
    readAt(series, i).map(({ color, kind, label, values }) =>
      `${kind === "total" ? "" : `<span style="color:${color}">■</span> `}${plain(label)}: <b>${figure(values[i])}</b> ${plain(unit)}`);
  return {
    x, y: x.map(() => 0), mode: "markers", marker: { opacity: 0, size: 1 },
    hovertext: titles.map((title, i) => [`<b>${plain(title)}</b>`, ...lines(i)].join("<br>")),
    hoverinfo: "text",
  };
}

// A chart that fits its card, has a legend to hide series with, and can be read by keyboard.
class Chart {
  // `onStep(i)` hears of the point that a key asks for, which may lie just beyond either end.
  constructor(element, series, unit, onStep = (i) => this.point(i)) {
    Object.assign(this, { unit, plot: element.querySelector(".plot"), hidden: new Set(), at: 0 });
    const { plot } = this;
    Object.assign(plot, { tabIndex: 0, role: "slider", ariaLabel: element.querySelector("h4").textContent });
    this.addLegend(element, series);
    plot.addEventListener("keydown", (event) => {
      const [at, last] = [this.at, this.points.x.length - 1];
      const page = Math.ceil(last / 10);
      const to = {
        ArrowLeft: at - 1, ArrowDown: at - 1, ArrowRight: at + 1, ArrowUp: at + 1, Home: 0, End: last,
        PageDown: Math.max(at - page, 0), PageUp: Math.min(at + page, last),
      }[event.key];
      // After a click, the keys that scroll the page go on doing so.
      const isOurs = plot.matches(":focus-visible") || /Left|Right/.test(event.key);
      if (to === undefined || !isOurs || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      onStep(to);
    });
    plot.addEventListener("focus", () => plot.matches(":focus-visible") && this.point(this.at));
    plot.addEventListener("blur", () => Plotly.Fx.unhover(plot));
    // plotly's own resizing misses a chart that was hidden while the window changed.
    new ResizeObserver(() => {
      const [width, height] = [plot.clientWidth, plot.clientHeight];
      if (width && (width !== plot.layout.width || height !== plot.layout.height)) Plotly.relayout(plot, { width, height });
    }).observe(plot);
  }

  addLegend(element, series) {
    const entries = inReadingOrder(series).filter(({ kind }) => kind !== "total");
    if (entries.length === 1 && this.plot.ariaLabel.startsWith(entries[0].label)) return;
    const legend = Object.assign(element.appendChild(document.createElement("div")), { className: "legend" });
    for (const one of entries) {
      const button = Object.assign(legend.appendChild(document.createElement("button")), { type: "button", ariaPressed: true });
      const sample = button.appendChild(document.createElement("i"));
      sample.className = one.dotted ? `${one.kind} dotted` : one.kind;
      if (one.hatch) sample.dataset.hatch = one.hatch;
      sample.style.color = one.color;
      button.append(one.label);
      button.addEventListener("click", () => {
        const position = series.indexOf(one);
        button.ariaPressed = this.hidden.delete(position) || !this.hidden.add(position);
        this.draw(this.traces, this.points, this.xaxis);
      });
    }
  }

  // A trace's `meta` is the position of its series. `points` has their x, titles and series.
  draw(traces, points, xaxis) {
    Object.assign(this, { traces, points, xaxis });
    const shown = traces.filter(({ meta }) => !this.hidden.has(meta));
    const layout = { ...layoutOf(this.unit, xaxis), width: this.plot.clientWidth || 860, height: this.plot.clientHeight || 330 };
    Plotly.react(this.plot, [...shown, hoverTrace(points, this.unit)], layout, CONFIG);
    this.rest(this.at);
  }

  // Put the cursor on a point, for a screen reader and for the next key.
  rest(i) {
    const { titles, series } = this.points;
    this.at = i = Math.min(Math.max(i, 0), titles.length - 1);
    const values = readAt(series, i).map(({ label, values }) => `${label}: ${figure(values[i])} ${this.unit}`);
    const ariaValueText = [titles[i], ...values].join(", ");
    Object.assign(this.plot, { ariaValueMin: 0, ariaValueMax: titles.length - 1, ariaValueNow: i, ariaValueText });
  }

  point(i) {
    this.rest(i);
    Plotly.Fx.hover(this.plot, [{ curveNumber: this.plot.data.length - 1, pointNumber: this.at }]);
  }
}

const lineOf = ({ color, dotted }) => ({ color, width: 1.5, dash: dotted ? "dot" : "solid" });
const middlesOf = (left, right) => left.map((start, i) => (start + right[i]) / 2);
const isFollowed = (left, right, i) => left[i + 1] - right[i] < 1e-3 * (right[i] - left[i]);

// Each value holds from its step's `left` to its `right`. Between steps that do not touch is nothing.
function stepTraces(left, right, series) {
  const [x, source] = [[], []];
  left.forEach((start, i) => {
    x.push(start);
    source.push(i);
    if (!isFollowed(left, right, i)) {
      x.push(right[i], right[i] + 1e-3 * (right[i] - start));
      source.push(i, -1);
    }
  });
  const traces = series.map((one, meta) => {
    const isLine = one.kind === "line";
    const y = source.map((i) => one.values[i] ?? (isLine ? null : 0));
    const line = { ...lineOf(one), shape: "hv", ...(!isLine && { width: 0 }) };
    const fillpattern = { shape: one.hatch, bgcolor: one.color, fgcolor: "#8a93a0", size: 5, solidity: 0.15 };
    const fill = isLine ? {} : { stackgroup: one.kind, fillcolor: one.color, ...(one.hatch && { fillpattern }) };
    return { meta, x, y, mode: "lines", line, hoverinfo: "skip", ...fill };
  });
  // An hour of unserved heat would vanish in a year, so its step gets a flag.
  const flags = series.filter((one) => one.alarm).map(({ values, color }) => {
    const supply = (i) => series.reduce((sum, one) => sum + (one.kind === "layer" ? one.values[i] : 0), 0);
    const y = values.map((value, i) => (value > 0 ? 1.04 * supply(i) : null));
    const marker = { color, symbol: "triangle-down", size: 9 };
    return { x: middlesOf(left, right), y, mode: "markers", marker, hoverinfo: "skip" };
  });
  return [...traces, ...flags];
}

// Each value holds at the `right` of its step, as the level of a store does.
function levelTraces(left, right, series) {
  const source = right.flatMap((_, i) => (isFollowed(left, right, i) ? [i] : [i, -1]));
  const x = source.map((i, k) => right[i] ?? right[source[k - 1]]);
  const mode = right.length <= 50 ? "lines+markers" : "lines";
  return series.map((one, meta) => (
    { meta, x, y: source.map((i) => one.values[i] ?? null), mode, line: lineOf(one), marker: { size: 4 }, hoverinfo: "skip" }
  ));
}

function drawBars(element) {
  const { names, series, unit, total } = dataOf(element);
  const x = names.map((_, i) => i);
  const traces = series.map((one, meta) => ({
    meta, x, y: one.values, hoverinfo: "skip",
    ...(one.kind === "mark"
      ? { mode: "markers", marker: { color: one.color, symbol: "diamond", size: 10, line: { color: "white", width: 1 } } }
      : { type: "bar", marker: { color: one.color } }),
  }));
  const tickvals = x.filter((i) => i % Math.ceil(x.length / 12) === 0);
  const spare = Math.max(4 - x.length, 0) / 2 + 0.5;
  const range = [-spare, x.length - 1 + spare];
  const chart = new Chart(element, series, unit);
  element.classList.toggle("low", !element.querySelector(".legend"));
  const points = { x, titles: names, series: total ? [total, ...series] : series };
  chart.draw(traces, points, { tickvals, ticktext: tickvals.map((i) => plain(names[i])), range, fixedrange: true });
}

function drawDuration(element) {
  const { edges, series, unit } = dataOf(element);
  const [left, right] = [edges.slice(0, -1), edges.slice(1)];
  const titles = left.map((start, i) => `Mean of the hours ${figure(start)} to ${figure(right[i])}`);
  const title = { text: "Hours, in order of falling demand", standoff: 4 };
  const xaxis = { title, range: [0, edges.at(-1)], fixedrange: true, tickformat: ",", ...SPIKE };
  new Chart(element, series, unit).draw(stepTraces(left, right, series), { x: middlesOf(left, right), titles, series }, xaxis);
}
