// Under the map: events over all time, the chosen periods, and the changes.

import { choose, hrefOf, isChosen, view } from "./address.js";
import { drawBars, indexAt, overlap, placer } from "./chart.js";
import { byId, html, say, update } from "./dom.js";

const strip = byId("strip");
let history = null;
let drag = null; // The bars at which it began and is now, and whether it picks the other period.

export function show(frame) {
  if (drag) return; // The bars stay put under the pointer.
  history = frame.history;
  byId("track").hidden = !history;
  if (history) draw();
}

function draw() {
  const { bars, changes, zone, period } = history;
  const dragged = drag && draggedPeriod();
  update(strip, drawBars({ ...history, ...(drag && { [drag.isOther ? "other" : "period"]: dragged }) }));
  say("first", bars[0].shown[0]);
  say("last", `${bars.at(-1).shown[1]} ${zone}`);
  const hint = period ? "Shift-drag to compare" : "Drag to choose a period";
  say("hint", dragged?.words ?? hint).classList.toggle("asking", Boolean(drag));
  const place = placer(bars);
  const marker = ({ at, tone, text, go }) =>
    html("a", {
      href: hrefOf(go),
      "aria-current": isChosen(go) && "true",
      "data-tone": tone,
      style: `left: ${place(at)}%`,
      title: text,
      "aria-label": `Change at ${text}`,
      tabindex: -1,
    });
  update(byId("markers"), changes.filter(({ at }) => bars[0].since <= at && at < bars.at(-1).until).map(marker));
}

const barAt = (event) => history.bars[indexAt(strip, event)];

function draggedPeriod() {
  const [first, last] = [drag.from, drag.to].sort((a, b) => Date.parse(a.since) - Date.parse(b.since));
  return { since: first.since, until: last.until, words: `${first.shown[0]} to ${last.shown[1]}` };
}

function endDrag() {
  drag = null;
  draw();
}

strip.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  strip.setPointerCapture(event.pointerId);
  drag = { from: barAt(event), to: barAt(event), isOther: event.shiftKey && Boolean(history.period) };
  draw();
});
strip.addEventListener("pointermove", (event) => {
  if (!drag) return;
  drag.to = barAt(event);
  draw();
});
strip.addEventListener("pointercancel", endDrag);
strip.addEventListener("pointerup", () => {
  if (!drag) return;
  const [period, { isOther }] = [draggedPeriod(), drag];
  const { since, until } = period;
  const isOfAChange = history.changes.some(({ go }) => go.compare === view.compare);
  const isStale = view.compare !== "previous" && (isOfAChange || overlap(period, history.other));
  drag = null;
  choose(isOther ? { compare: `${since}..${until}` } : { since, until, ...(isStale && { compare: null }) });
});
addEventListener(
  "keydown",
  (event) => {
    if (event.key !== "Escape" || !drag) return;
    event.preventDefault();
    endDrag();
  },
  { capture: true },
);
