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

// The calendar day, week or month around a time.
function periodAround(time, period) {
  const date = new Date(time);
  const [year, month, midnight] = [date.getUTCFullYear(), date.getUTCMonth(), Math.floor(time / DAY) * DAY];
  if (period === "month") return [Date.UTC(year, month), Date.UTC(year, month + 1)];
  const monday = midnight - ((date.getUTCDay() + 6) % 7) * DAY;
  return period === "week" ? [monday, monday + 7 * DAY] : [midnight, midnight + DAY];
}

// `viewed` is what all cases share: the chosen `moment` by its label, and the `zoom`.
function startTimeline(element, viewed) {
  const data = dataOf(element);
  const edges = edgesOf(data);
  const [left, right] = edges;
  const whole = [left[0], right.at(-1)];
  const picker = element.querySelector("input");
  const periodButtons = [...element.querySelectorAll("[data-period]")];
  // The axis shows the local clock, so its times are written and read as if they were UTC.
  const toAxis = (x) => (data.timed ? new Date(x).toISOString().slice(0, -1) : x);
  // plotly leaves out as much of "2025-01-31 00:00:00" as it can.
  const inFull = (text) => text.replace(" ", "T") + "0000-01-01T00:00:00".slice(text.length);
  const fromAxis = (x) => (data.timed ? Date.parse(`${inFull(x)}Z`) : x);
  const within = (x, [from, to]) => Math.min(Math.max(x, from), to);
  const inside = (time) => within(time, [whole[0], right.at(-1) - 1e-3]);
  // `anchor` is the time that the picker shows, and that Month, Week and Day stay around.
  let [span, period, anchor] = [whole, "all", whole[0]];
  let [before, isDoubleClick] = [undefined, false];

  const charts = [...element.querySelectorAll("figure")].map((holder, p) => {
    const { series, unit } = data.panels[p];
    holder.classList.toggle("low", series.every((one) => one.kind === "line"));
    const chart = new Chart(holder, series, unit, (i) => step(chart, i));
    return chart;
  });

  // What a panel draws: the means of the groups in view, or a store's level at the end of each step.
  function contentOf({ series, levels }, { groups, note }) {
    const isLevel = levels && !note;
    if (isLevel && groups.length && groups[0][0] > 0) groups = [[groups[0][0] - 1], ...groups];
    const [starts, ends] = [groups.map((group) => left[group[0]]), groups.map((group) => right[group.at(-1)])];
    series = series.map((one) => ({ ...one, values: groups.map((group) => meanOver(group, one.values, data.hours)) }));
    const steps = groups.map(([first]) => first);
    if (!isLevel) {
      const titles = steps.map((i) => (note && `${note} from `) + data.moments[i]);
      return [stepTraces(starts, ends, series), { x: middlesOf(starts, ends), titles, series, steps }];
    }
    const isNext = (i) => data.timed && isFollowed(left, right, i);
    const titles = steps.map((i) => (isNext(i) ? `At ${data.moments[i + 1]}` : `At the end of the step from ${data.moments[i]}`));
    return [levelTraces(starts, ends, series), { x: ends, titles, series, steps: steps.map((i) => i + isNext(i)) }];
  }

  function draw() {
    const found = groupsIn(data, edges, span);
    element.querySelector("output").textContent = found.note ? `${found.note}s; zoom in for each step` : "Each step";
    const ticks = found.groups.filter((_, i) => i % Math.ceil(found.groups.length / 8) === 0).map(([first]) => first);
    const axis = data.timed
      ? { type: "date" }
      : { tickvals: ticks.map((i) => left[i] + 0.5), ticktext: ticks.map((i) => plain(data.moments[i])) };
    const onAxis = (one) => ({ ...one, x: one.x.map(toAxis) });
    charts.forEach((chart, p) => {
      const [traces, points] = contentOf(data.panels[p], found);
      chart.draw(traces.map(onAxis), onAxis(points), { ...axis, ...SPIKE, range: span.map(toAxis) });
    });
    periodButtons.forEach((button) => (button.ariaPressed = button.dataset.period === period));
    setAnchor(anchor);
  }

  function setAnchor(time) {
    anchor = inside(time >= span[0] && time < span[1] ? time : span[0]);
    const day = picker && toAxis(anchor).slice(0, 10);
    // Setting the same date again would interrupt someone who types it.
    if (picker && picker.value !== day) picker.value = day;
    for (const chart of charts) chart.rest(chart.points.steps.findLastIndex((i) => left[i] <= anchor));
    viewed.zoom = { timed: data.timed, span, period, anchor };
  }

  function showSpan(from, to) {
    const length = within(to - from, [2 * (right[0] - left[0]), whole[1] - whole[0]]);
    const start = within(from, [whole[0], whole[1] - length]);
    [span, period] = [[start, start + length], length < whole[1] - whole[0] ? "dragged" : "all"];
    draw();
  }

  function showPeriod(chosen, time = anchor) {
    [period, anchor] = [chosen, inside(time)];
    span = period === "all" ? whole : periodAround(anchor, period).map((x) => within(x, whole));
    draw();
  }

  function move(direction) {
    if (period === "dragged") showSpan(...span.map((x) => x + direction * (span[1] - span[0])));
    else if (period !== "all") showPeriod(period, direction > 0 ? span[1] : periodAround(span[0] - 1, period)[0]);
  }

  function choose(snapshot) {
    setAnchor(Math.max(left[snapshot], span[0]));
    viewed.choose(data.moments[snapshot]);
  }

  // A key that steps past the edge of a chart turns the page.
  function step(chart, i) {
    const { steps } = chart.points;
    if (i < 0 ? span[0] > whole[0] : i >= steps.length && span[1] < whole[1]) {
      const from = steps[chart.at];
      move(Math.sign(i));
      i = i < 0 ? chart.points.steps.findLastIndex((s) => s < from) : chart.points.steps.findIndex((s) => s > from);
    }
    if (!chart.points.steps.length) return;
    i = within(i, [0, chart.points.steps.length - 1]);
    choose(chart.points.steps[i]);
    chart.point(i);
  }

  // Take over the zoom of the case that was shown before, if its period overlaps.
  function follow() {
    const { zoom } = viewed;
    if (zoom?.timed !== data.timed || zoom.span[0] >= whole[1] || zoom.span[1] <= whole[0]) return draw();
    anchor = zoom.anchor;
    if (zoom.period === "dragged") showSpan(...zoom.span);
    else showPeriod(zoom.period);
  }

  follow();
  element.closest(".case").addEventListener("shown", follow);
  for (const chart of charts) {
    const { plot } = chart;
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) showSpan(...plot.layout.xaxis.range.map(fromAxis));
    });
    // plotly counts each half of a double click as a click too: one before it, and one after.
    plot.on("plotly_click", ({ points }) => {
      if (isDoubleClick) return;
      before = [viewed.moment, anchor];
      choose(chart.points.steps[points[0].pointIndex]);
    });
    plot.on("plotly_doubleclick", () => {
      isDoubleClick = true;
      const [moment, time] = before ?? [viewed.moment, anchor];
      before = undefined;
      viewed.choose(moment);
      showPeriod("all", time);
    });
    plot.addEventListener("pointerdown", () => (isDoubleClick = false));
  }
  for (const button of periodButtons) {
    const chosen = button.dataset.period;
    const [from, to] = periodAround(whole[0], chosen);
    button.hidden = chosen !== "all" && to - from >= whole[1] - whole[0];
    button.addEventListener("click", () => showPeriod(chosen));
  }
  for (const button of element.querySelectorAll("[data-move]")) {
    button.addEventListener("click", () => move(Number(button.dataset.move)));
  }
  if (!picker) return;
  [picker.min, picker.max] = [whole[0], whole[1] - 1].map((x) => toAxis(x).slice(0, 10));
  picker.addEventListener("change", () => {
    if (picker.value && picker.checkValidity()) showPeriod(["week", "month"].includes(period) ? period : "day", picker.valueAsNumber);
  });
}
