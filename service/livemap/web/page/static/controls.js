// How the map is drawn: its measure, its sliders and its key. And its downloads.

import { choose, query, view } from "./address.js";
import { byId, html, say, update } from "./dom.js";

const SLIDERS = ["activities", "paths"];
const PICTURES = ["svg", "png"];
const DATA = ["dot", "csv", "dfg", "json"];

const measures = document.querySelectorAll("[data-measure]");
let sliders = null;
let fitted = null;
let isSliding = false;

/** `asked` are the parameters that give this very frame. */
export function show(frame, asked) {
  [sliders, fitted] = [frame.sliders, frame.view.activities];
  for (const name of SLIDERS) showSlider(byId(name), sliders[name], isSliding ? null : frame.view[name]);
  for (const label of document.querySelectorAll("[data-term]")) {
    label.textContent = frame.terms[label.dataset.term];
  }
  for (const button of measures) {
    button.ariaPressed = button.dataset.measure === frame.view.measure;
    button.disabled = button.dataset.measure === "cases" && !frame.counts_cases;
  }
  const statistic = byId("statistic");
  statistic.hidden = frame.view.measure !== "performance";
  if (statistic.value !== frame.view.statistic) statistic.value = frame.view.statistic;
  document.body.dataset.weight = frame.view.measure === "performance" ? "time" : "count";
  showLegend(frame.scene);
  const formats = [...PICTURES, ...DATA].filter((format) => !asked.compare || format !== "dfg");
  showDownloads("this-view", "page/download", formats, asked, frame.name);
  showDownloads("whole-map", "api/map", DATA, { segment: asked.segment }, frame.name);
  say("whole", asked.segment ? "The segment's whole map" : "The whole map");
}

function showSlider(input, { available, limit, shown, share }, value) {
  input.max = Math.min(available, limit);
  input.disabled = available <= input.min;
  if (value !== null) input.value = value;
  const capped = available > limit && input.valueAsNumber === limit;
  const [output, note] = input.parentElement.querySelectorAll("output, small");
  output.textContent = shown;
  note.textContent = available ? share : "";
  if (capped) note.append("; download for more");
}

function showLegend({ measure, lowest, highest, keys }) {
  say("measure", keys.length ? "differences" : measure);
  byId("scale").hidden = keys.length > 0 || !highest;
  const key = ({ tone, meaning }) => html("p", {}, html("i", { class: "key", "data-tone": tone }), meaning);
  update(byId("keys"), keys.map(key));
  say("lowest", lowest);
  say("highest", highest);
}

function showDownloads(id, route, formats, parameters, name) {
  const link = (format) => ({ href: `${route}?${query({ format, ...parameters })}`, download: `${name}.${format}` });
  update(byId(id), formats.map((format) => html("a", link(format), format)));
}

for (const name of SLIDERS) {
  byId(name).addEventListener("input", ({ target }) => {
    // The far end means all there is, also after the map has grown.
    const value = target.value === target.max && sliders ? sliders[name].limit : target.value;
    // The activities were fitted to the screen, and stay as they are when the paths change.
    // One drag is one step for Back.
    choose({ activities: view.activities ?? fitted, [name]: value }, isSliding);
    isSliding = true;
  });
  for (const type of ["change", "pointerup", "blur"]) byId(name).addEventListener(type, () => (isSliding = false));
}
for (const button of measures) {
  button.addEventListener("click", () => choose({ measure: button.dataset.measure }));
}
byId("statistic").addEventListener("change", ({ target }) => choose({ statistic: target.value }));
