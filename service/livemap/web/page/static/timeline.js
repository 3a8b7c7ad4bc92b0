// Under the map: events over time, the chosen period, and the changes.

import { drawBars, HEIGHT, placer, rate } from "./chart.js";
import * as controls from "./controls.js";
import { byId, card, html, say, shortList, svg, update } from "./dom.js";
import * as inspect from "./inspect.js";
import * as tabs from "./tabs.js";

const ALL_TIME = { since: null, until: null, compare: null };
const strip = byId("strip");
const compare = byId("compare");
let panel = null;
let dragged = null; // The first and the last bar of a drag that is under way.
let pickingOther = false;
let visit = () => {};

/** Calls back with the name at which a change that the viewer has picked shows most. */
export function onVisit(callback) {
  visit = callback;
}

export function show(frame) {
  if (dragged) return; // The bars stay put under the pointer.
  panel = frame.history;
  // It keeps its room until the first event, so that the map is fitted to what will be left.
  byId("timeline").hidden = !panel && !frame.empty;
  byId("timeline").inert = !panel;
  byId("differences").hidden = !panel?.differences;
  byId("changes").hidden = !panel?.changes.length && !panel?.warnings.length;
  if (!panel) return;
  drawStrip();
  drawChoices();
  drawChanges();
  drawDifferences();
}

export const isOpen = ({ choice }) => choice.compare === controls.view.compare;

/** Compare the times after and before a change, or go back to all time. */
export function toggle(change) {
  pickingOther = false;
  if (isOpen(change)) return controls.choose(ALL_TIME);
  controls.choose(change.choice);
  visit(change.near);
  byId("stage").scrollIntoView({ block: "nearest" });
}

const holds = (period, bar) => period && period.since < bar.until && bar.since < period.until;

function drawStrip() {
  const { bars } = panel;
  const place = placer(bars);
  const period = dragged && !pickingOther ? draggedPeriod() : panel.period;
  const other = dragged && pickingOther ? draggedPeriod() : panel.other;
  const shade = (span, style) => {
    const [x, end] = [place(span.since), place(span.until)];
    return svg("rect", { class: `shade ${style}`, x, width: end - x, y: 0, height: HEIGHT });
  };
  const style = (bar) => (!period || holds(period, bar) ? "" : holds(other, bar) ? "other" : "outside");
  update(strip, [
    ...(other ? [shade(other, "other")] : []),
    ...(period ? [shade(period, "")] : []),
    ...drawBars(bars, rate, (bar) => bar.text, style),
  ]);
  say("first", bars[0].shown[0]);
  say("last", `${bars.at(-1).shown[1]} ${panel.zone}`);
  say("changes-zone", panel.zone);
}

function drawChoices() {
  const { since, until, compare: other } = controls.view;
  for (const button of byId("presets").children) {
    button.ariaPressed = until === null && (since ?? "") === button.value;
  }
  compare.disabled = since === null && until === null;
  compare.value = pickingOther || (other && other !== "previous") ? "other" : (other ?? "");
  const hint = pickingOther ? "Drag over the period to compare with" : "Drag to choose a period";
  say("hint", hint).classList.toggle("asking", pickingOther);
}

function drawChanges() {
  const { bars, changes, warnings } = panel;
  const place = placer(bars);
  const attributes = (change) => ({
    value: changes.indexOf(change),
    "aria-pressed": isOpen(change),
    "data-tone": change.tone,
  });
  const marker = (change) => {
    const label = `Change at ${change.when}: ${change.text}`;
    const button = html("button", { ...attributes(change), title: label, "aria-label": label, tabindex: -1 });
    button.style.left = `${place(change.at)}%`;
    return button;
  };
  const inSight = changes.filter(({ at }) => bars[0].since <= at && at < bars.at(-1).until);
  update(byId("markers"), inSight.map(marker));
  const row = (change) => ({ ...change, chosen: isOpen(change), place: attributes(change) });
  const item = ({ when, text, place }) => card({ title: when, text }, place);
  update(byId("change-list"), [
    ...shortList("changes", changes.map(row), item, drawChanges),
    ...warnings.map((line) => html("small", {}, line)),
  ]);
}

function drawDifferences() {
  const { differences, differing } = panel;
  if (!differences) return;
  const listed = differing > differences.length ? `the clearest ${differences.length} of ` : "";
  say("differing", differing ? listed + differing.toLocaleString("en") : "none is clear");
  const item = (difference) => card(difference, { value: differences.indexOf(difference) });
  update(byId("difference-list"), shortList("differences", differences, item, drawDifferences));
}

function barAt({ clientX }) {
  const { left, width } = strip.getBoundingClientRect();
  const [place, at] = [placer(panel.bars), (100 * (clientX - left)) / width];
  return panel.bars.find((bar) => at < place(bar.until)) ?? panel.bars.at(-1);
}

function draggedPeriod() {
  const [first, last] = dragged.toSorted((a, b) => Date.parse(a.since) - Date.parse(b.since));
  return { since: first.since, until: last.until };
}

strip.addEventListener("pointerdown", (event) => {
  strip.setPointerCapture(event.pointerId);
  dragged = [barAt(event), barAt(event)];
  drawStrip();
});
strip.addEventListener("pointermove", (event) => {
  if (!dragged) return;
  dragged[1] = barAt(event);
  drawStrip();
});
strip.addEventListener("pointercancel", () => (dragged = null));
strip.addEventListener("pointerup", () => {
  if (!dragged) return;
  const { since, until } = draggedPeriod();
  const choice = pickingOther ? { compare: `${since}..${until}` } : { since, until };
  [dragged, pickingOther] = [null, false];
  controls.choose(choice);
});
byId("presets").addEventListener("click", ({ target }) => {
  pickingOther = false;
  const previous = controls.view.compare && "previous";
  controls.choose(target.value ? { since: target.value, until: null, compare: previous } : ALL_TIME);
});
compare.addEventListener("change", () => {
  pickingOther = compare.value === "other";
  if (pickingOther) drawChoices();
  else controls.choose({ compare: compare.value || null });
});
for (const id of ["markers", "change-list"]) {
  byId(id).addEventListener("click", ({ target }) => {
    const change = panel.changes[target.closest("button")?.value];
    if (change) toggle(change);
  });
}
byId("difference-list").addEventListener("click", ({ target }) => {
  const difference = panel.differences[target.closest("button")?.value];
  if (!difference) return;
  if (difference.rule) return tabs.open("rules");
  const { source, target: to } = difference;
  inspect.select(source === null || to === null ? { name: source ?? to } : { source, target: to });
});
