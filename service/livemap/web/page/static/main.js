// The loop: ask for a frame each second, and at once when the viewer changes the view.

import { ask, Refused } from "./api.js";
import { lookAt, room } from "./camera.js";
import * as cases from "./cases.js";
import * as controls from "./controls.js";
import { byId } from "./dom.js";
import * as findings from "./findings.js";
import { showEmpty, showFigures, showState } from "./header.js";
import * as inspect from "./inspect.js";
import * as map from "./map.js";
import * as rules from "./rules.js";
import * as tabs from "./tabs.js";
import * as timeline from "./timeline.js";

const POLL_MS = 1000;
const SLOW_MS = 1500;
const PAUSED = { kind: "resting", label: "Paused" };

let drawn = { shape: null, filter: null }; // The graph on screen, and the choices that gave it.
let warnings = [];
let refusal = null; // The view that took a refused one's place, and why.
let heardAt = null;
let wanted = null; // A name to look at as soon as it is drawn.
let paused = false;
let wake = () => {};

// A window of quite another size is fitted anew.
const windowSize = () => ["clientWidth", "clientHeight"].map((side) => document.documentElement[side] >> 6);
const filterOf = ({ activities, paths, include, path, since, until, compare }) =>
  JSON.stringify([activities, paths, include, path, since, until, compare, windowSize()]);

async function poll(view) {
  const filter = filterOf(view);
  const wasPaused = paused;
  const shape = filter === drawn.filter ? drawn.shape : null;
  const frame = await ask("frame", { ...view, ...room(), shape });
  if (paused && !wasPaused && drawn.shape) return;
  const current = view === controls.view;
  heardAt = new Date();
  warnings = frame.warnings;
  // These take their room before the map is framed.
  timeline.show(frame);
  showFigures(frame);
  if (frame.problem) warnings = [`The picture is not up to date: ${frame.problem}.`, ...warnings];
  if (refusal?.view === view) warnings = [refusal.notice, ...warnings];
  showState(paused ? PAUSED : frame.state, warnings);
  showEmpty(frame.empty);
  controls.show(frame, current);
  if (!frame.problem) {
    map.draw(frame.scene, frame.shape === drawn.shape ? null : frame.layout);
    drawn = { shape: frame.shape, filter };
  }
  if (current && wanted !== null) {
    if (map.positionOf(wanted)) lookAt(map.positionOf(wanted));
    wanted = null;
  }
  inspect.refresh();
  cases.show(frame);
  rules.show(frame);
  findings.show(frame);
  tabs.show();
}

const since = () => (heardAt ? `This is the map as of ${heardAt.toLocaleTimeString()}.` : "");

function fail(error, view) {
  // The address may have been edited by hand.
  if (error instanceof Refused && Object.values(view).some((choice) => choice !== null)) {
    if (view !== controls.view) return;
    controls.reset();
    const notice = `This is the opening view, since the chosen one cannot be shown: ${error.message.trim()}`;
    refusal = { view: controls.view, notice };
    return;
  }
  console.warn(error);
  const note = `The service does not answer. Trying again. ${since()}`;
  showState({ kind: "down", label: "Disconnected", note }, warnings);
  if (!byId("empty").hidden) showEmpty(["No map to show", "It will appear when the service answers."]);
}

async function run() {
  for (;;) {
    const view = controls.view;
    const slow = setTimeout(() => (byId("busy").hidden = false), SLOW_MS);
    await poll(view).catch((error) => fail(error, view));
    clearTimeout(slow);
    byId("busy").hidden = true;
    if (view !== controls.view) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(() => paused || document.hidden || resolve(), POLL_MS);
    });
  }
}

byId("pause").addEventListener("click", ({ currentTarget: button }) => {
  paused = !paused;
  button.ariaPressed = paused;
  button.title = paused ? "Resume" : "Pause";
  if (paused) showState(PAUSED, warnings);
  else wake();
});
document.addEventListener("visibilitychange", () => paused || wake());
controls.onChange(() => wake());
inspect.onVisit((name) => {
  if (map.positionOf(name)) return lookAt(map.positionOf(name));
  wanted = name;
  controls.choose({ include: name });
});
timeline.onVisit((name) => (wanted = name));
run();
