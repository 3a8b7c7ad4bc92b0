// Beside the map: where cases are waiting, which ones, and the variants.

import { ask } from "./api.js";
import * as controls from "./controls.js";
import { byId, card, html, say, shortList, update } from "./dom.js";
import * as inspect from "./inspect.js";

let panel = null;
let longest = { activity: null, rows: [] };

export function show(frame) {
  panel = frame.cases;
  draw();
  // Only a lost connection fails here, and the next poll reports that.
  return fetchLongest().catch(() => {});
}

async function fetchLongest() {
  const activity = inspect.selectedName();
  const rows = panel?.queues.length ? await ask("cases", { activity }) : [];
  if (activity !== inspect.selectedName()) return;
  longest = { activity, rows };
  draw();
}

function draw() {
  byId("waiting").hidden = !panel?.queues.length;
  byId("variants").hidden = !panel?.variants?.top.length && !panel?.warnings.length;
  if (!panel) return;
  const cells = (tag, ...texts) => texts.map((text) => html(tag, {}, text));
  const queue = ({ name, text, open, overdue, longest, backlog }) =>
    html(
      "tr",
      backlog ? { class: "backlog", title: "Many more are stuck here than usual" } : {},
      ...cells("td", html("button", { value: name }, text), open, overdue, longest),
    );
  say("as-of", panel.as_of);
  update(byId("queues"), [
    html("tr", {}, ...cells("th", panel.place, "Open", "Overdue", "Longest")),
    ...panel.queues.map(queue),
  ]);
  say("elsewhere", panel.elsewhere);
  say("learning", panel.learning);
  drawLongest();
  say("variants-held", panel.variants?.held);
  update(byId("variant-list"), shortList("variants", panel.variants?.top ?? [], variant, draw));
  update(byId("variant-warnings"), cells("small", ...panel.warnings));
}

function drawLongest() {
  const activity = inspect.selectedName();
  const rows = longest.activity === activity ? longest.rows : [];
  const row = ({ id, waited, started, route }) =>
    html(
      "div",
      { class: "case" },
      html("p", {}, html("b", {}, id), html("span", {}, waited)),
      html("small", {}, route),
      html("small", {}, started),
    );
  const list = rows.length ? [html("h2", {}, "Waited longest"), ...shortList("cases", rows, row, draw, 3)] : [];
  update(byId("longest"), activity === null ? list : []);
  update(byId("longest-here"), activity === null ? [] : list);
}

const variant = ({ id, share, count, time, route, chosen }) =>
  card(
    { title: share, aside: [count, time].filter(Boolean).join(", "), text: route, tone: chosen && "traced" },
    { value: id, "aria-pressed": chosen },
  );

document.querySelector("aside").addEventListener("click", ({ target }) => {
  const button = target.closest("#queues button, #variants .card");
  if (button?.matches(".card")) {
    controls.choose({ path: button.ariaPressed === "true" ? null : button.value });
  } else if (button) {
    inspect.pick(button.value);
  }
});
inspect.onSelect(() => {
  drawLongest();
  return fetchLongest().catch(() => {});
});
