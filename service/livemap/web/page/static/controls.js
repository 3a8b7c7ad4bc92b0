// The side panel's view of the map. The viewer's choices live in the address, so it can be shared.

import { query } from "./api.js";
import { byId, html, say, update } from "./dom.js";

const CHOICES = ["activities", "paths", "include", "measure", "statistic", "path", "since", "until", "compare"];
const SLIDERS = ["activities", "paths"];
const PICTURES = ["svg", "png"];
const DATA = ["dot", "csv", "dfg", "json"];

const measures = document.querySelectorAll("[data-measure]");
let changed = () => {};
let sliders = null;
let fitted = null;

/** What the viewer has chosen. The service fills in the rest. */
export let view = fromAddress();

export const period = () => ({ since: view.since, until: view.until, compare: view.compare });

function fromAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(CHOICES.map((name) => [name, given.get(name)]));
}

export function choose(choices) {
  view = { ...view, ...choices };
  history.replaceState(null, "", `#${query(view)}`);
  changed();
}

export function reset() {
  choose(Object.fromEntries(CHOICES.map((name) => [name, null])));
}

export function onChange(callback) {
  changed = callback;
}

/** `current` is false if the viewer has chosen again since this frame was asked for. */
export function show(frame, current) {
  [sliders, fitted] = [frame.sliders, frame.view.activities];
  for (const name of SLIDERS) {
    showSlider(byId(name), sliders[name], current ? frame.view[name] : null);
  }
  for (const label of document.querySelectorAll("[data-term]")) {
    label.textContent = frame.terms[label.dataset.term];
  }
  for (const button of measures) {
    button.ariaPressed = button.dataset.measure === frame.view.measure;
    button.disabled = button.dataset.measure === "cases" && !frame.counts_cases;
  }
  const statistic = byId("statistic");
  statistic.hidden = frame.view.measure !== "performance";
  if (current && statistic.value !== frame.view.statistic) statistic.value = frame.view.statistic;
  showChips(frame);
  byId("search").placeholder = `Search ${frame.terms.nodes}`;
  document.body.dataset.weight = frame.view.measure === "performance" ? "time" : "count";
  showLegend(frame.scene);
  const formats = [...PICTURES, ...DATA].filter((format) => !view.compare || format !== "dfg");
  showDownloads("this-view", formats, { ...frame.view, ...period() }, frame.name);
  showDownloads("whole-map", DATA, {}, frame.name);
}

function showSlider(input, { available, limit, shown, share }, value) {
  input.max = Math.min(available, limit);
  input.disabled = available <= input.min;
  if (value !== null) input.value = value;
  const capped = available > limit && input.valueAsNumber === limit;
  const [output, note] = input.parentElement.querySelectorAll("output, small");
  output.textContent = shown;
  note.textContent = available ? share : "";
  if (capped) note.append(". The page draws no more: download the whole map for the rest.");
}

/** Above the map: each choice that narrows or adds to it, to be taken back with a click. */
function showChips({ view: shown, history, included }) {
  const against = history?.other_label ? `, against ${history.other_label}` : "";
  const chips = [
    ["since until compare", history?.label && history.label + against],
    ["path", shown.variant && `Variant ${shown.variant}`],
    ["include", included && `Also showing ${included}`],
  ];
  const chip = ([value, text]) => html("button", { value, title: "Take this back" }, text);
  update(byId("chips"), chips.filter(([, text]) => text).map(chip));
}

function showLegend({ measure, lowest, highest, keys }) {
  say("measure", keys.length ? "differences, by the day" : measure);
  byId("scale").hidden = keys.length > 0 || !highest;
  const key = ({ tone, meaning }) => html("p", {}, html("i", { class: "key", "data-tone": tone }), meaning);
  update(byId("keys"), keys.map(key));
  say("lowest", lowest);
  say("highest", highest);
}

function showDownloads(id, formats, shown, name) {
  const link = (format) => ({
    href: `api/map?${query({ format, ...shown })}`,
    download: `${name}.${format}`,
  });
  update(byId(id), formats.map((format) => html("a", link(format), format)));
}

for (const name of SLIDERS) {
  byId(name).addEventListener("input", ({ target }) => {
    // The far end means all there is, also after the map has grown.
    const value = target.value === target.max && sliders ? sliders[name].limit : target.value;
    // The activities were fitted to the screen, and stay as they are when the paths change.
    choose({ activities: view.activities ?? fitted, [name]: value });
  });
}
for (const button of measures) {
  button.addEventListener("click", () => choose({ measure: button.dataset.measure }));
}
byId("statistic").addEventListener("change", ({ target }) => choose({ statistic: target.value }));
byId("chips").addEventListener("click", ({ target }) => {
  if (target.value) choose(Object.fromEntries(target.value.split(" ").map((name) => [name, null])));
});
addEventListener("hashchange", () => choose(fromAddress()));
