// The loop: ask for a frame each second, and at once when the address changes.
// The map, the panel and the downloads all follow from that one frame.

import * as address from "./address.js";
import { ask, Refused } from "./api.js";
import * as camera from "./camera.js";
import { onPoint } from "./chart.js";
import * as controls from "./controls.js";
import { byId } from "./dom.js";
import { showEmpty, showFigures, showState } from "./header.js";
import * as map from "./map.js";
import * as paged from "./paged.js";
import * as panel from "./panel.js";
import * as scope from "./scope.js";
import * as search from "./search.js";
import { more, onMore } from "./sections.js";
import * as timeline from "./timeline.js";

const POLL_MS = 1000;
const SLOW_MS = 1500;
const SILENT_MS = 4000;
const PAUSED = { kind: "resting", label: "Paused" };

let drawn = { shape: null, filter: null, view: null }; // The graph on screen, and what gave it.
let warnings = [];
let refusal = null; // The view that took a refused one's place, and why.
let heardAt = null;
let hold = null; // While the page is paused, the name under which the service keeps that moment.
let isDue = false;
let wake = () => {};

// A window of quite another size is fitted anew.
const windowSize = () => ["clientWidth", "clientHeight"].map((side) => document.documentElement[side] >> 6);
const filterOf = ({ activities, paths, include, measure, segment, since, until, compare }) =>
  JSON.stringify([activities, paths, include, measure, segment, since, until, compare, windowSize()]);

async function poll(view) {
  const filter = filterOf(view);
  const asked = { ...view, ...camera.room(), hold, shape: filter === drawn.filter ? drawn.shape : null };
  const frame = await ask("frame", { ...asked, more: more() });
  const before = drawn.view;
  heardAt = hold && heardAt ? heardAt : new Date();
  warnings = frame.warnings;
  if (frame.problem) warnings = [`The picture is not up to date: ${frame.problem}.`, ...warnings];
  if (refusal?.view === view) warnings = [refusal.notice, ...warnings];
  // These take their room before the map is framed.
  timeline.show(frame);
  showFigures(frame);
  showState(hold ? PAUSED : frame.state, warnings);
  showEmpty(frame.empty);
  if (view === address.view) {
    scope.show(frame);
    controls.show(frame, { ...asked, shape: frame.shape });
  }
  search.show(frame);
  panel.show(frame, view);
  if (frame.problem) return;
  const isNew = frame.shape !== drawn.shape;
  if (before && view !== before) camera.release(filter !== drawn.filter && isNew);
  map.draw(frame.scene, isNew ? frame.layout : null);
  map.highlight(frame.details);
  drawn = { shape: frame.shape, filter, view };
  if (view !== before) {
    map.reveal(frame.details, frame.scene);
    panel.keepInSight();
  }
}

const since = () => (heardAt ? `This is the map as of ${heardAt.toLocaleTimeString()}.` : "");

function fail(error, view) {
  // The address may have been edited by hand, or name a segment that is no longer held.
  if (error instanceof Refused && Object.values(view).some((choice) => choice !== null)) {
    if (view !== address.view) return;
    const last = drawn.view === view ? null : drawn.view;
    address.replaceWith(last);
    drawn.view = null;
    const notice = `This is the ${last ? "last" : "opening"} view, since the chosen one cannot be shown: ${error.message.trim()}`;
    refusal = { view: address.view, notice };
    return;
  }
  console.warn(error);
  paged.forget();
  panel.withdraw();
  showState({ kind: "down", label: "Disconnected", note: `The service does not answer. Trying again. ${since()}` }, warnings);
  if (!byId("empty").hidden) showEmpty(["No map to show", "It will appear when the service answers."]);
}

/** A view that is already drawn needs no layout, so there is no good reason for a long wait. */
function saySlow(view) {
  if (view !== drawn.view || document.body.dataset.state === "down") return;
  showState({ kind: "stale", label: "No answer", note: `The service is slow to answer. ${since()}` }, warnings);
}

async function run() {
  for (;;) {
    const view = address.view;
    isDue = false;
    const timers = [
      setTimeout(() => (byId("busy").hidden = view === drawn.view), SLOW_MS),
      setTimeout(() => saySlow(view), SILENT_MS),
    ];
    const failed = await poll(view).then(() => false, (error) => (fail(error, view), true));
    timers.forEach(clearTimeout);
    byId("busy").hidden = true;
    if (isDue) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(() => (hold && !failed) || document.hidden || resolve(), POLL_MS);
    });
  }
}

function askAgain() {
  isDue = true;
  wake();
}

byId("pause").addEventListener("click", ({ currentTarget: button }) => {
  hold = hold ? null : Math.random().toString(36).slice(2);
  button.ariaPressed = hold !== null;
  button.title = hold ? "Resume" : "Pause";
  askAgain();
});
document.addEventListener("visibilitychange", askAgain);
address.onChange(askAgain);
onMore(() => (search.refresh(), askAgain()));
onPoint(panel.draw);
paged.watch(panel.draw, () => hold !== null || panel.isInUse());
map.onSelect(address.choose);
run();
