// Search, and the details of whatever is selected. Both cover the whole map, shown or not.

import { ask } from "./api.js";
import { chart, drawBars, rate } from "./chart.js";
import { period } from "./controls.js";
import { byId, html, update } from "./dom.js";
import * as map from "./map.js";

const search = byId("search");
const heading = document.querySelector("#subject h3");
let selected = null;
let visit = () => {};
const listeners = [];

export const selectedName = () => selected?.name ?? null;

export function onSelect(callback) {
  listeners.push(callback);
}

/** Calls back with the name that the viewer picks from a list. */
export function onVisit(callback) {
  visit = callback;
}

export function refresh() {
  map.highlight(selected, search.value);
  // Only a lost connection fails here, and the next poll reports that.
  return Promise.allSettled([showDetails(), showMatches()]);
}

export async function select(subject) {
  selected = subject;
  for (const listener of listeners) listener();
  await refresh();
  byId("details").scrollTop = 0;
  keepInSight();
}

/** On a phone the details lie over the page, which moves so that their subject shows above them. */
function keepInSight() {
  if (byId("details").hidden || getComputedStyle(byId("details")).position !== "fixed") return;
  const { top, height } = (document.querySelector("#map .selected") ?? byId("map")).getBoundingClientRect();
  const [middle, free] = [top + height / 2, byId("details").offsetTop];
  if (middle < 0.2 * free || middle > 0.9 * free) scrollBy(0, middle - free / 2);
}

export function pick(name) {
  search.value = "";
  visit(name);
  // The button that was pressed is about to go.
  select({ name }).then(() => heading.focus({ preventScroll: true }));
}

async function showDetails() {
  const subject = selected;
  const details = subject && (await ask("details", { ...subject, ...period() }));
  if (subject !== selected) return;
  byId("details").hidden = !details;
  if (!details) return;
  update(heading, [new Text(details.title)]);
  update(byId("facts"), [
    html("table", {}, ...details.facts.map((fact) => row("td", ...fact))),
    ...details.lists.map((list) => table(list, row("th", list.heading, "Count", "Median"))),
    ...(details.course ? course(details.course) : []),
  ]);
}

/** An arc's count and time over the timeline. */
function course(bars) {
  const seconds = (bar) => bar.seconds ?? 0;
  const slowest = bars.reduce((a, b) => (seconds(b) > seconds(a) ? b : a));
  const timed = (bar) => `${bar.text}, median ${bar.time}`;
  const times = [
    html("h2", {}, "Median time ", html("small", {}, `up to ${slowest.time}`)),
    chart(...drawBars(bars, seconds, timed, () => "time")),
  ];
  const ends = [bars[0].shown[0], bars.at(-1).shown[1]].map((time) => html("small", {}, time));
  return [
    html("h2", {}, "Count over time"),
    chart(...drawBars(bars, rate, (bar) => bar.text)),
    ...(slowest.time ? times : []),
    html("p", { class: "ends" }, ...ends),
  ];
}

async function showMatches() {
  const text = search.value;
  const found = text && (await ask("search", { text, ...period() }));
  if (text !== search.value) return;
  const result = () => (found.rows.length ? table(found) : html("small", {}, "Nothing found."));
  update(byId("matches"), found ? [result()] : []);
}

const row = (tag, ...cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));

function table({ rows, more }, ...heading) {
  const named = ({ name, text, count, time }) =>
    row("td", html("button", { value: name }, text), count, ...(time ? [time] : []));
  const rest = more ? [row("td", html("small", {}, `and ${more.toLocaleString("en")} more`))] : [];
  return html("table", {}, ...heading, ...rows.map(named), ...rest);
}

for (const id of ["facts", "matches"]) {
  byId(id).addEventListener("click", ({ target }) => {
    if (target.matches("button")) pick(target.value);
  });
}
search.addEventListener("input", refresh);
search.addEventListener("keydown", async (event) => {
  if (event.key !== "Enter") return;
  await refresh();
  byId("matches").querySelector("button")?.click();
});
byId("close").addEventListener("click", () => select(null));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    search.value = "";
    select(null);
  } else if (event.key === "/" && event.target !== search && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
  }
});
map.onSelect(select);
