// Pan and zoom. The camera frames the map by itself until the viewer moves it.

import { byId } from "./dom.js";

const MARGIN = 10;
const READABLE = 0.8; // The service fits the opening view to this scale.
const SMALLEST_WHOLE = 0.62; // A map that would be smaller opens readable instead, on its start.
const LARGEST_FIT = 1.25;
const DRAG_PIXELS = 4;
const PANS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const ZOOMS = { "+": 1.25, "=": 1.25, "-": 0.8 };

const map = byId("map");
const pointers = new Map();
let [x, y, scale] = [0, 0, 1];
let layout = null;
let framing = "readable"; // or "whole", or null once the viewer has moved the camera
let isAimed = false; // Whether it was last moved to show something, and not by the viewer.
let travelled = 0;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const centre = () => [map.clientWidth / 2, map.clientHeight / 2];

function apply() {
  byId("world").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
}

/** The pixels that there are for the map. */
export const room = () => ({
  width: Math.max(map.clientWidth - 2 * MARGIN, 1),
  height: Math.max(map.clientHeight - 2 * MARGIN, 1),
});

function reframe() {
  if (!layout || !framing) return;
  const { width, height } = room();
  const whole = Math.min(width / layout.width, height / layout.height, LARGEST_FIT);
  scale = framing === "whole" || whole >= SMALLEST_WHOLE ? whole : READABLE;
  const [spareX, spareY] = [width - layout.width * scale, height - layout.height * scale];
  const [first] = layout.start ?? layout.nodes.reduce((a, b) => (a[1] <= b[1] ? a : b));
  x = MARGIN + (spareX >= 0 ? spareX / 2 : clamp(width / 2 - first * scale, spareX, 0));
  y = MARGIN + Math.max(spareY / 2, 0);
  map.classList.toggle("whole", scale === whole);
  apply();
}

function pan(dx, dy) {
  [x, y, framing, isAimed] = [x + dx, y + dy, null, false];
  map.classList.remove("whole");
  apply();
}

function zoom(factor, [atX, atY] = centre()) {
  const change = clamp(scale * factor, 0.03, 4) / scale;
  scale *= change;
  pan((atX - x) * (1 - change), (atY - y) * (1 - change));
}

function fit() {
  framing = "whole";
  reframe();
}

/** Take a new layout. Of `moves`, each [from, to], the one nearest the centre stays in place. */
export function follow(next, moves) {
  layout = next;
  if (framing || !moves.length) {
    framing ??= "readable";
    return reframe();
  }
  const [middleX, middleY] = centre();
  const away = ([[px, py]]) => Math.hypot(x + px * scale - middleX, y + py * scale - middleY);
  const [from, to] = moves.reduce((a, b) => (away(a) <= away(b) ? a : b));
  pan((from[0] - to[0]) * scale, (from[1] - to[1]) * scale);
}

/** Bring these points of the map to the centre, unless they can be read where they are. */
export function lookAt(...points) {
  const { width, height } = room();
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const fits = Math.min(width / (right - left), height / (bottom - top));
  const inside = (from, to, size) => from >= 0 && to <= size + 2 * MARGIN;
  const inView = inside(x + left * scale, x + right * scale, width) && inside(y + top * scale, y + bottom * scale, height);
  if (inView && scale >= Math.min(SMALLEST_WHOLE, 0.8 * fits)) return;
  const [middleX, middleY] = centre();
  scale = Math.min(Math.max(scale, READABLE), fits);
  pan(middleX - ((left + right) / 2) * scale - x, middleY - ((top + bottom) / 2) * scale - y);
  isAimed = true;
}

/** Frame the map anew. Unless `always`, only if the viewer has not moved the camera since. */
export function release(always) {
  if (!always && !isAimed) return;
  [framing, isAimed] = [framing ?? "readable", false];
  reframe();
}

/** Whether the press that has just ended moved the map, and so was no click. */
export const dragged = () => travelled > DRAG_PIXELS;

function within(event) {
  const box = map.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

map.addEventListener("pointerdown", (event) => {
  if (event.button === 0) pointers.set(event.pointerId, within(event));
  travelled = 0;
});

addEventListener("pointermove", (event) => {
  const from = pointers.get(event.pointerId);
  if (!from) return;
  const to = within(event);
  const between = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  travelled = Math.max(travelled, between(from, to));
  if (!dragged()) return;
  pointers.set(event.pointerId, to);
  const other = [...pointers.values()].find((point) => point !== to);
  if (other) zoom(between(to, other) / (between(from, other) || 1), other);
  else if (event.pointerType !== "touch" || !map.matches(".whole")) pan(to[0] - from[0], to[1] - from[1]);
});

for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, (event) => pointers.delete(event.pointerId));
}

map.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(Math.exp(-clamp(pixels * (event.ctrlKey ? 5 : 1), -120, 120) / 600), within(event));
  },
  { passive: false },
);

map.addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key in PANS) pan(...PANS[event.key]);
  else if (event.key in ZOOMS) zoom(ZOOMS[event.key]);
  else if (event.key === "0") fit();
  else return;
  event.preventDefault();
});

byId("zoom-in").addEventListener("click", () => zoom(ZOOMS["+"]));
byId("zoom-out").addEventListener("click", () => zoom(ZOOMS["-"]));
byId("fit").addEventListener("click", fit);
new ResizeObserver(reframe).observe(map);
