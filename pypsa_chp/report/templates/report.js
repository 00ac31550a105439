// The flow diagram, and the tabs that start all charts.

const look = JSON.parse(document.getElementById("look").textContent);
const SVG = document.querySelector("svg")?.namespaceURI;

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function amount(value) {
  const digits = Math.abs(value) >= 9.95 ? 0 : 1;
  return value.toLocaleString("en", { maximumFractionDigits: digits, signDisplay: "negative" });
}

// A series that is 0 throughout is stored empty.
const valueAt = (series, step) => series[step] ?? 0;
const percent = (edge, step) => (100 * Math.abs(valueAt(edge.flow, step))) / edge.rating;

function addDisc(parent, [x, y], radius, side) {
  const sweep = side === "generation" ? 1 : 0;
  const d = `M${x - radius},${y} a${radius},${radius} 0 0 ${sweep} ${2 * radius},0 z`;
  add(parent, "path", { d, fill: look[side] });
}

function addMark(parent, [x, y], kind, color, running) {
  const r = look.radius[kind];
  if (kind === "bus") return add(parent, "circle", { cx: x, cy: y, r, fill: "white", stroke: color });
  const corners = kind === "zone" ? 6 : 4;
  const angles = Array.from({ length: corners }, (_, i) => (2 * Math.PI * i) / corners);
  const points = angles.map((angle) => [x + r * Math.sin(angle), y + r * Math.cos(angle)]).join(" ");
  const fill = kind === "zone" ? look.zoneFill : running ? color : "white";
  return add(parent, "polygon", { points, fill, stroke: color, "stroke-width": 1.4 });
}

function addEdge(svg, edge, step) {
  const flow = valueAt(edge.flow, step);
  const idle = Math.abs(flow) < look.noFlow;
  const [, color, width] = edge.classes
    ? look.loading[edge.classes[step]]
    : ["", idle ? look.idle : edge.color, look.connection];
  const [[x1, y1], [x2, y2]] = flow < 0 ? [...edge.ends].reverse() : edge.ends;
  const group = add(svg, "g", { class: "edge" });
  const share = edge.rating ? `, ${percent(edge, step).toFixed(0)} % of ${amount(edge.rating)} MW` : "";
  add(group, "title", {}, `${edge.name}: ${amount(Math.abs(flow))} MW${share}`);
  add(group, "line", { x1, y1, x2, y2, stroke: color, "stroke-width": width });
  // A wider, unseen twin is easier to point at.
  add(group, "line", { x1, y1, x2, y2, stroke: "transparent", "stroke-width": 9 });
  if (idle) return;
  const half = (look.arrow + 1.3 * width) / 2;
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  add(group, "path", {
    d: `M${1.5 * half},0 L${-1.5 * half},${half} V${-half} z`,
    transform: `translate(${x1 + 0.6 * (x2 - x1)} ${y1 + 0.6 * (y2 - y1)}) rotate(${angle})`,
    fill: color,
  });
}

function addNode(svg, node, largest, step) {
  const group = add(svg, "g", { class: node.kind });
  const running = node.running?.[step] !== "0";
  const readings = running
    ? node.readings.map(([unit, series]) => `${amount(valueAt(series, step))} ${unit}`)
    : ["off"];
  const discs = node.discs.map(([side, series]) => `${amount(valueAt(series, step))} MW ${side}`);
  add(group, "title", {}, `${node.name}: ${[...readings, ...discs].join(", ")}`);
  for (const [side, series] of node.discs) {
    addDisc(group, node.at, largest.radius * Math.sqrt(valueAt(series, step) / largest.mw), side);
  }
  if (node.frame) {
    const [x, bottom, width, height] = node.frame;
    add(group, "rect", { x, y: bottom - height, width, height, rx: 4, fill: "white", stroke: look.load });
  }
  addMark(group, node.at, node.kind, node.color, running);
  if (!node.labelAt) return;
  const lines = node.brief ? [node.label] : [node.label, ...readings];
  lines.forEach((line, row) => {
    const y = node.labelAt[1] + look.lineHeight * (row - (lines.length - 1) / 2);
    add(group, "text", { x: node.labelAt[0], y, class: row ? "reading" : "name" }, line);
  });
}

function fillKey(list, flow) {
  const entry = (label) => {
    const item = list.appendChild(document.createElement("li"));
    const sample = add(item, "svg", { viewBox: "-16 -12 32 24" });
    item.append(label);
    return sample;
  };
  const rated = flow.edges.filter((edge) => edge.classes).map((edge) => edge.rating !== null);
  look.loading.forEach(([label, stroke, width], i) => {
    if (!rated.includes(i < look.loading.length - 1)) return;
    add(entry(label), "line", { x1: -16, x2: 16, stroke, "stroke-width": 1.4 * width });
  });
  const kinds = flow.nodes.map((node) => node.kind);
  if (kinds.includes("bus")) {
    addDisc(entry("generation"), [0, 5], 11, "generation");
    addDisc(entry("load"), [0, -5], 11, "load");
    entry(`largest: ${amount(flow.largest.mw)} MW`).remove();
  }
  if (kinds.includes("unit")) {
    addMark(entry("unit, running"), [0, 0], "unit", look.generation, true);
    addMark(entry("unit, off"), [0, 0], "unit", look.generation, false);
  }
  if (kinds.includes("zone")) addMark(entry("heat zone"), [0, 0], "zone", look.zone, true);
}

function highestLoading(flow, step) {
  const rated = flow.edges.filter((edge) => edge.rating);
  if (!rated.length) return "";
  const top = rated.reduce((a, b) => (percent(b, step) > percent(a, step) ? b : a));
  return `Highest loading: ${top.name} at ${percent(top, step).toFixed(0)} % of ${amount(top.rating)} MW`;
}

function startStepper(stepper, viewed) {
  const part = (selector) => stepper.querySelector(selector);
  const flow = JSON.parse(part("script").textContent);
  const [slider, svg] = [part("input"), part("svg")];
  svg.setAttribute("viewBox", `0 0 ${flow.size.join(" ")}`);
  svg.setAttribute("font-size", 0.95 * look.fontSize);
  // A large grid scrolls rather than shrink its labels.
  svg.style.minWidth = `${flow.size[0]}px`;
  svg.style.maxWidth = `${1.25 * flow.size[0]}px`;
  fillKey(part(".key"), flow);
  const draw = () => {
    const found = flow.moments.indexOf(viewed.moment);
    if (found >= 0) slider.valueAsNumber = found;
    const step = slider.valueAsNumber;
    const highest = highestLoading(flow, step);
    part("output").textContent = flow.moments[step];
    part(".highest").textContent = highest;
    part(".missing").textContent = found < 0 ? `This diagram does not cover ${viewed.moment}.` : "";
    slider.ariaValueText = [flow.moments[step], highest].filter(Boolean).join(". ");
    svg.replaceChildren();
    for (const edge of flow.edges) addEdge(svg, edge, step);
    for (const node of flow.nodes) addNode(svg, node, flow.largest, step);
    const items = [...svg.querySelectorAll("title")].map(({ textContent }) => Object.assign(document.createElement("li"), { textContent }));
    part("details ul").replaceChildren(...items);
  };
  const choose = () => viewed.choose(flow.moments[slider.valueAsNumber]);
  slider.addEventListener("input", choose);
  for (const [button, change] of [[".earlier", -1], [".later", 1]]) {
    part(button).addEventListener("click", () => {
      slider.valueAsNumber += change;
      choose();
    });
  }
  for (const event of ["moment", "shown"]) stepper.closest(".case").addEventListener(event, draw);
  viewed.moment ??= flow.moments[slider.valueAsNumber];
  draw();
}

// All cases show the same moment and zoom, so that their tabs can be compared.
const viewed = {
  choose(moment) {
    this.moment = moment;
    document.querySelector(".case:not([hidden])").dispatchEvent(new Event("moment"));
  },
};

function startCharts(root) {
  root.querySelectorAll(".bars").forEach(drawBars);
  root.querySelectorAll(".duration").forEach(drawDuration);
  root.querySelectorAll(".timeline").forEach((timeline) => startTimeline(timeline, viewed));
  root.querySelectorAll(".stepper").forEach((stepper) => startStepper(stepper, viewed));
}

// A case is drawn when it is first shown, so that a page of many opens as quickly as one.
const [cases, tabs] = [".case", "nav button"].map((name) => [...document.querySelectorAll(name)]);
const started = new Set();

function drawCase(one) {
  if (started.has(one)) one.dispatchEvent(new Event("shown"));
  else startCharts(one);
  started.add(one);
}

function showCase(chosen) {
  tabs.forEach((tab, i) => (tab.ariaPressed = i === chosen));
  cases.forEach((one, i) => (one.hidden = i !== chosen));
  drawCase(cases[chosen]);
}

tabs.forEach((tab, i) => tab.addEventListener("click", () => showCase(i)));
document.querySelectorAll("nav").forEach((nav) => (nav.hidden = false));
document.querySelectorAll(".bars:not(.case *)").forEach(drawBars);
addEventListener("beforeprint", () => cases.forEach(drawCase));
showCase(0);
