// Beside the map: the rules that are checked, their latest violations, and those that were found.

import { ask } from "./api.js";
import { period } from "./controls.js";
import { byId, html, say, shortList, update } from "./dom.js";
import * as inspect from "./inspect.js";
import * as tabs from "./tabs.js";

let wanted = false;
let panel = null;
let about = null; // The activity to which the rules that were found are narrowed.

export function show(frame) {
  wanted = frame.has_rules;
  return refresh();
}

async function refresh() {
  const activity = inspect.selectedName();
  // Only a lost connection fails here, and the next poll reports that.
  const fresh = wanted ? await ask("rules", { activity, ...period() }).catch(() => undefined) : null;
  if (fresh === undefined || activity !== inspect.selectedName()) return;
  [panel, about] = [fresh, activity];
  draw();
}

const item = (style, left, right, ...lines) =>
  html(
    "div",
    { class: `case ${style}` },
    html("p", {}, html("b", {}, left), html("span", {}, right)),
    ...lines.map((line) => html("small", {}, line)),
  );

function bar(share) {
  const line = html("i", { class: "share" });
  line.style.setProperty("--share", `${100 * share}%`);
  return line;
}

const check = ({ words, rule, violated, broken, share, rest, warnings }) =>
  html(
    "div",
    { class: "rule", title: rule },
    html("p", {}, words),
    bar(share),
    html("small", {}, html("b", { class: broken ? "broken" : "" }, violated), `, ${rest}`),
    ...warnings.map((warning) => html("small", { class: "warning" }, warning)),
  );

const found = ({ words, share, cases }) =>
  html("div", { class: "rule" }, html("p", {}, words), html("small", {}, html("b", {}, share), `, ${cases}`));

function draw() {
  byId("checks").hidden = !panel?.checks.length;
  byId("found").hidden = !panel?.found;
  tabs.show();
  if (!panel) return;
  say("checks-about", panel.about);
  update(byId("check-list"), shortList("checks", panel.checks, check, draw));
  byId("violations-heading").hidden = !panel.violations.length;
  const violation = ({ id, at, reason }) => item("", id, at, reason);
  update(byId("violations"), shortList("violations", panel.violations, violation, draw, 3));
  if (!panel.found) return update(byId("found-here"), []);
  const list = [
    html("h2", {}, "Rules found ", html("small", {}, panel.found.about)),
    ...shortList("found", panel.found.rules, found, draw),
    ...panel.found.warnings.map((line) => html("small", {}, line)),
  ];
  update(byId(about === null ? "found-list" : "found-here"), list);
  const isOfSelected = about !== null && about === inspect.selectedName();
  if (!isOfSelected || !panel.found.rules.length) update(byId("found-here"), []);
}

inspect.onSelect(() => {
  draw();
  return refresh();
});
