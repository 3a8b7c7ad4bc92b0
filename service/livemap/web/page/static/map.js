// Drawing the map. A layout places the elements once, and each frame only restyles them.

import { NO_SUBJECT } from "./address.js";
import * as camera from "./camera.js";
import { byId, set, svg, update } from "./dom.js";

// render/graph/layout.py leaves room by the same measures.
const [LINE_HEIGHT, PADDING] = [15, 9];
const GLYPHS = { start: "M-3.5-5.5 6 0-3.5 5.5Z", end: "M-4.5-4.5h9v9h-9Z", waiting: "M-3-4.5h6L-3 4.5h6Z" };
const STEPS = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1 };

const subjects = new WeakMap(); // From an element to what a click on it selects.
let nodes = new Map(); // By name.
let edges = [];

const place = (element, [x, y]) => (element.style.transform = `translate(${x}px, ${y}px)`);

/** `layout` is null while the graph keeps its shape. */
export function draw(scene, layout) {
  if (!scene.nodes.length) return clear();
  if (layout) arrange(scene, layout);
  for (const node of scene.nodes) styleNode(nodes.get(node.name), node);
  scene.edges.forEach((edge, index) => styleEdge(edges[index], edge));
}

function clear() {
  [nodes, edges] = [new Map(), []];
  for (const layer of byId("world").children) layer.replaceChildren();
}

function arrange(scene, layout) {
  const before = nodes;
  const moves = [];
  nodes = new Map();
  scene.nodes.forEach((node, index) => {
    const [old, at] = [before.get(node.name), layout.nodes[index]];
    if (old) moves.push([old.at, at]);
    const corners = [-0.5, 0.5].map((side) => [at[0] + side * node.width, at[1] + side * node.height]);
    const drawn = { ...(old ?? newNode(node)), at, corners };
    fillNode(drawn, node);
    place(drawn.group, at);
    nodes.set(node.name, drawn);
  });
  for (const [name, { group }] of before) if (!nodes.has(name)) group.remove();
  edges = scene.edges.map((edge, index) => newEdge(edge, layout.edges[index]));
  const terminals = ["start", "end"].filter((kind) => layout[kind]);
  byId("edges").replaceChildren(
    ...edges.map(({ group }) => group),
    ...terminals.map((kind) => newTerminal(kind, layout[kind])),
  );
  byId("labels").replaceChildren(...edges.map(({ label }) => label));
  camera.follow(layout, moves);
}

function newTerminal(kind, at) {
  const group = svg(
    "g",
    { class: `terminal ${kind}` },
    svg("title", {}, `Cases ${kind} here`),
    svg("circle", { r: 13 }),
    svg("path", { d: GLYPHS[kind] }),
  );
  place(group, at);
  return group;
}

function newNode({ name }) {
  const group = svg("g", { class: "node", tabindex: -1, role: "button" });
  subjects.set(group, { activity: name });
  byId("nodes").append(group);
  group.style.transition = "none";
  requestAnimationFrame(() => requestAnimationFrame(() => (group.style.transition = "")));
  return { group };
}

/** The figures go beside the name, or under it in a box that is high enough for that. */
function fillNode(drawn, { lines, note, width, height, name_width: room }) {
  drawn.figures = null;
  const noted = note ? 1 : 0;
  const stacked = height >= (lines.length + noted + 1) * LINE_HEIGHT;
  const baseline = (line) => (line - (lines.length + stacked + noted - 1) / 2) * LINE_HEIGHT + 4.7;
  const [left, right] = [PADDING - width / 2, width / 2 - PADDING];
  const names = lines.map((text, line) => svg("text", { class: "name", x: left, y: baseline(line) }, text));
  const y = stacked ? baseline(lines.length) : baseline((lines.length - 1) / 2);
  drawn.note = svg("text", { class: "note", x: left, y: baseline(lines.length + stacked) });
  drawn.count = svg("text", { class: "count", y, ...(stacked ? { x: left } : { x: right, "text-anchor": "end" }) });
  drawn.title = svg("title");
  const pill = svg("rect", { y: -7.5, height: 15, rx: 7.5 });
  drawn.badge = svg("g", { class: "badge" }, pill, svg("path", { d: GLYPHS.waiting }), svg("text", { x: -5, y: 4.2, "text-anchor": "end" }));
  drawn.badgeEnd = () => [stacked ? right + 5 : right - drawn.count.getComputedTextLength() - 6, y - 4.5];
  const box = svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: 6 });
  drawn.group.replaceChildren(drawn.title, box, ...names, drawn.count, drawn.note, drawn.badge);
  // The service sized the box without knowing this browser's fonts.
  for (const name of names.filter((each) => each.getComputedTextLength() > room + 4)) {
    set(name, { textLength: room + 4, lengthAdjust: "spacingAndGlyphs" });
  }
}

function newEdge({ source, target }, route) {
  const d = `M${route.spline[0]}C${route.spline.slice(1).join(" ")}`;
  const [line, head] = [svg("path", { class: "line", d }), svg("path")];
  const group = svg("g", { class: "edge" }, svg("path", { class: "reach", d }), line, head);
  const label = svg("text", { class: "label", x: route.label[0] + 8 });
  const subject = { source, target };
  subjects.set(group, subject).set(label, subject);
  return { source, target, route, group, line, head, label };
}

function styleNode(drawn, node) {
  drawn.group.classList.toggle("backlog", node.backlog);
  drawn.group.classList.toggle("off-path", node.aside);
  drawn.group.style.setProperty("--share", node.share);
  update(drawn.title, [new Text(node.badge ? `${node.title}\n${node.badge}` : node.title)]);
  const [figures, waiting] = [`${node.label} ${node.note} ${node.waiting}`, node.waiting];
  if (drawn.figures === figures) return; // Measuring text is slow.
  drawn.figures = figures;
  drawn.count.textContent = node.label;
  drawn.note.textContent = node.note;
  drawn.badge.style.display = waiting ? "" : "none";
  if (waiting) styleBadge(drawn, waiting);
}

/** It is inside its box, where it can cover nothing. */
function styleBadge({ badge, badgeEnd }, waiting) {
  const [pill, glyph, text] = badge.children;
  text.textContent = waiting.toLocaleString("en", waiting > 999 ? { notation: "compact" } : {});
  const length = text.getComputedTextLength() + 20;
  set(pill, { x: -length, width: length });
  set(glyph, { transform: `translate(${9 - length} 0)` });
  set(badge, { transform: `translate(${badgeEnd()})` });
}

function styleEdge({ route, group, line, head, label }, edge) {
  group.classList.toggle("connector", edge.connector);
  group.classList.toggle("gone", edge.gone);
  group.style.setProperty("--share", edge.share);
  for (const part of [group, label]) {
    part.classList.toggle("off-path", edge.aside);
    part.dataset.tone = edge.tone;
  }
  const width = 1 + 0.7 * (edge.width - 1); // The ranks are closer here than in a picture.
  set(line, { "stroke-width": width });
  set(head, { d: arrowhead(route, width) });
  label.classList.toggle("differs", edge.differs);
  set(label, { y: route.label[1] + (edge.note ? -3 : 4) });
  const note = edge.note ? [svg("tspan", { x: route.label[0] + 8, dy: 14 }, edge.note)] : [];
  update(label, [new Text(edge.label), ...note]);
}

function arrowhead({ spline, tip }, width) {
  const [x, y] = spline.at(-1);
  const length = Math.hypot(tip[0] - x, tip[1] - y) || 1;
  const [alongX, alongY] = [(tip[0] - x) / length, (tip[1] - y) / length];
  const half = 3 + width * 0.7;
  const corner = (side) => [x - alongX - side * alongY * half, y - alongY + side * alongX * half];
  return `M${tip}L${corner(1)}L${corner(-1)}Z`;
}

/** Bring out what the details name, with its neighbours. A path has its own colour instead. */
export function highlight(details) {
  const { names = [], links = [], near = [], traced = false } = details ?? {};
  const isSelected = (edge) => !names.length && links.some(([a, b]) => a === edge.source && b === edge.target);
  const touches = (edge) => names.includes(edge.source) || names.includes(edge.target);
  const dims = !traced && near.some((name) => nodes.has(name));
  for (const edge of edges) {
    edge.group.classList.toggle("selected", isSelected(edge));
    for (const part of [edge.group, edge.label]) {
      part.classList.toggle("aside", dims && !isSelected(edge) && !touches(edge));
    }
  }
  for (const [name, { group }] of nodes) {
    group.classList.toggle("selected", names.includes(name));
    group.classList.toggle("aside", dims && !near.includes(name) && !names.includes(name));
  }
}

/** Move the camera, if it must, so that the details' subject or else the traced path is in sight. */
export function reveal(details, scene) {
  const path = scene.edges.filter(({ tone }) => tone === "traced").flatMap(({ source, target }) => [source, target]);
  const own = details && !details.traced ? (details.names.length ? details.names : details.near) : [];
  const boxes = (own.length ? own : path).filter((name) => nodes.has(name));
  if (boxes.length) camera.lookAt(...boxes.flatMap((name) => nodes.get(name).corners));
}

/** Calls back with the choices that select an activity or an arc, or nothing for the background. */
export function onSelect(select) {
  const subject = (event) => subjects.get(event.target.closest(".node, .edge, .label")) ?? NO_SUBJECT;
  byId("map").addEventListener("click", (event) => camera.dragged() || select(subject(event)));
  byId("map").addEventListener("keydown", (event) => onKey(event, select), { capture: true });
}

/** The map is one tab stop. Enter goes in, and the arrows then go from activity to activity. */
function onKey(event, select) {
  const inOrder = [...nodes.values()].sort(({ at: a }, { at: b }) => a[1] - b[1] || a[0] - b[0]);
  const place = inOrder.findIndex(({ group }) => group === event.target);
  const visit = (node) => node && (node.group.focus({ preventScroll: true }), camera.lookAt(...node.corners));
  if (place < 0) return event.key === "Enter" && visit(inOrder[0]);
  if (event.key in STEPS) visit(inOrder[place + STEPS[event.key]]);
  else if (event.key === "Enter" || event.key === " ") select(subjects.get(event.target));
  else if (event.key === "Escape") return byId("map").focus();
  else return;
  event.preventDefault();
}
