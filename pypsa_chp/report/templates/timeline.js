// The charts over time. All show the same span, and only as many steps as the eye can tell apart.

const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const MAX_STEPS = 800;
const MEANS = [[1, "Hourly"], [3, "3-hour"], [6, "6-hour"], [24, "Daily"], [168, "Weekly"], [720, "30-day"]];

function edgesOf(data) {
  const scale = data.timed ? MINUTE : 1;
  const [left, right] = [[], []];
  let at = data.origin;
  data.lengths.forEach((length, i) => {
    left.push((at += data.gaps[i]) * scale);
    right.push((at += length) * scale);
  });
  return [left, right];
}

// Runs of the snapshots in view, each of which becomes one step.
function groupsIn(data, [left, right], [from, to]) {
  const shown = left.map((_, i) => i).filter((i) => right[i] > from && left[i] < to);
  if (shown.length <= MAX_STEPS) return { groups: shown.map((i) => [i]), note: "" };
  const unit = data.timed ? HOUR : 1;
  const [span, word] = MEANS.find(([hours]) => (to - from) / unit / hours <= MAX_STEPS / 2) ?? MEANS.at(-1);
  const groupOf = (i) => Math.floor((left[i] + right[i]) / 2 / unit / span);
  const [first, last] = [groupOf(shown[0]), groupOf(shown.at(-1))];
  const groups = new Map();
  left.forEach((_, i) => {
    const key = groupOf(i);
    if (key >= first && key <= last) (groups.get(key) ?? groups.set(key, []).get(key)).push(i);
  });
  return { groups: [...groups.values()], note: data.timed ? `${word} mean` : `${span}-snapshot mean` };
}

function meanOver(group, values, hours) {
  let [sum, weight] = [0, 0];
  for (const i of group) {
    if (values[i] !== null) [sum, weight] = [sum + values[i] * hours[i], weight + hours[i]];
  }
  return group.length === 1 ? values[group[0]] : weight ? sum / weight : null;
}

function startTimeline(element) {
  const data = dataOf(element);
  const edges = edgesOf(data);
  const [left, right] = edges;
  const whole = [left[0], right.at(-1)];
  const plots = [...element.querySelectorAll(".plot")];
  const picker = element.querySelector("input");
  // The axis shows the local clock, so its times are written and read as if they were UTC.
  const toAxis = (x) => (data.timed ? new Date(x).toISOString().slice(0, -1) : x);
  // plotly leaves out as much of "2025-01-31 00:00:00" as it can.
  const inFull = (text) => text.replace(" ", "T") + "0000-01-01T00:00:00".slice(text.length);
  const fromAxis = (x) => (data.timed ? Date.parse(`${inFull(x)}Z`) : x);
  let [span, groups] = [whole, []];

  function show(from, to) {
    const length = Math.min(Math.max(to - from, 2 * (right[0] - left[0])), whole[1] - whole[0]);
    const start = Math.min(Math.max(from, whole[0]), whole[1] - length);
    span = [start, start + length];
    const found = groupsIn(data, edges, span);
    groups = found.groups;
    const [starts, ends] = [groups.map((group) => left[group[0]]), groups.map((group) => right[group.at(-1)])];
    const titles = groups.map(([first]) => (found.note && `${found.note} from `) + data.moments[first]);
    element.querySelector("output").textContent = found.note ? `${found.note}s; zoom in for each step` : "Each step";
    if (picker) picker.value = toAxis(start).slice(0, 10);
    const ticks = groups.filter((_, i) => i % Math.ceil(groups.length / 8) === 0).map(([first]) => first);
    const axis = data.timed
      ? { type: "date" }
      : { tickvals: ticks.map((i) => left[i] + 0.5), ticktext: ticks.map((i) => plain(data.moments[i])) };
    data.panels.forEach(({ series, unit }, p) => {
      const means = series.map((one) => ({ ...one, values: groups.map((g) => meanOver(g, one.values, data.hours)) }));
      const traces = stepTraces(starts, ends, titles, means, unit).map((t) => ({ ...t, x: t.x.map(toAxis) }));
      const layout = layoutOf(unit, { ...axis, ...SPIKE, range: span.map(toAxis) });
      layout.legend.uirevision = "kept";
      Plotly.react(plots[p], traces, layout, CONFIG);
    });
  }

  data.panels.forEach(({ series }, p) => {
    if (series.every((one) => one.kind === "line")) plots[p].style.height = "220px";
  });
  show(...whole);
  for (const plot of plots) {
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) show(...plot.layout.xaxis.range.map(fromAxis));
    });
    plot.on("plotly_doubleclick", () => show(...whole));
    plot.on("plotly_click", ({ points }) => {
      element.dispatchEvent(new CustomEvent("moment", { detail: groups[points[0].pointIndex][0], bubbles: true }));
    });
  }
  for (const button of element.querySelectorAll("button")) {
    const { days, move } = button.dataset;
    button.hidden = days * DAY >= whole[1] - whole[0];
    button.addEventListener("click", () => {
      const midnight = Math.floor(span[0] / DAY) * DAY;
      if (move) show(...span.map((x) => x + move * (span[1] - span[0])));
      else show(...(days > 0 ? [midnight, midnight + days * DAY] : whole));
    });
  }
  if (!picker) return;
  [picker.min, picker.max] = [whole[0], whole[1] - 1].map((x) => toAxis(x).slice(0, 10));
  picker.addEventListener("change", () => {
    const length = span[1] - span[0] > 31 * DAY ? DAY : span[1] - span[0];
    if (picker.value && picker.checkValidity()) show(picker.valueAsNumber, picker.valueAsNumber + length);
  });
}
