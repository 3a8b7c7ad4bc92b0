// The one kind of list. It says how many rows there are in all, and can be opened further.

import { hrefOf, isChosen } from "./address.js";
import { drawChart } from "./chart.js";
import { html, words } from "./dom.js";
import * as paged from "./paged.js";

const STEP = 50;
const opened = new Map(); // By a list's name, the rows that the viewer has asked for.
let changed = () => {};

/** For the service, which sends no more rows than these. */
export const more = () => [...opened].map((each) => each.join(":")).join(",") || null;

export function onMore(callback) {
  changed = callback;
}

const number = (count) => count.toLocaleString("en");
const linkTo = (go) => ({ href: hrefOf(go), "aria-current": isChosen(go) && "true" });

export function drawCell({ text, go, file, tone }) {
  const target = go ? linkTo(go) : file ? { href: file, download: "" } : null;
  return html(target ? "a" : "span", { ...target, "data-tone": tone }, words(text));
}

function drawCard({ title, subject, text, aside, tone, go, bar, then = [] }) {
  const card = html(
    go ? "a" : "div",
    { class: "card", ...(go && linkTo(go)) },
    (title || aside) && html("p", {}, html("b", {}, words(title)), aside && html("span", {}, aside)),
    subject && html("div", {}, words(subject)),
    bar && html("i", { class: "bar", style: `--from: ${100 * bar[0]}%; --to: ${100 * bar[1]}%` }),
    text && html("small", {}, words(text)),
  );
  return html("li", { "data-tone": tone }, card, then.length > 0 && html("ul", {}, then.map(drawCard)));
}

function drawRows(rows, columns = []) {
  if (!Array.isArray(rows[0])) return html("ul", {}, rows.map(drawCard));
  const heading = html("tr", {}, columns.map((column) => html("th", {}, column)));
  const row = (cells) => html("tr", {}, cells.map((cell) => html("td", {}, drawCell(cell))));
  return html("table", { class: columns.length ? null : "facts" }, columns.length > 0 && heading, rows.map(row));
}

function drawRest({ name, rows = [], total, key, after }) {
  const left = total - rows.length;
  if (key ? !after : !(left > 0)) return [];
  const label = left > 0 ? `Show ${number(Math.min(left, STEP))} more` : "Show more";
  const button = html("button", { class: "more", "data-list": name, "data-key": key, value: rows.length }, label);
  return [button, html("small", {}, `${number(rows.length)} of ${number(total)} shown`)];
}

export function drawSection(given) {
  const section = given.ask ? { ...paged.sectionFor(given.ask), title: given.title } : given;
  const { title, about, total, rows = [], columns, links = [], notes = [], warnings = [], chart } = section;
  const count = total === 0 ? "none" : total && number(total);
  const footer = [...drawRest(section), ...links.map(drawCell)];
  return html(
    "section",
    { "data-name": given.name },
    title && html("h2", { tabindex: -1 }, html("span", {}, words(title)), " ", html("span", { class: "total" }, count), " ", about && html("small", {}, words(about))),
    warnings.map((warning) => html("p", { class: "warning" }, warning)),
    rows.length > 0 && drawRows(rows, columns),
    chart && drawChart(chart),
    footer.length > 0 && html("p", { class: "links" }, footer),
    notes.map((note) => html("small", {}, words(note))),
  );
}

/** The keyboard goes on from the last row that was there. */
function keepFocus(button) {
  const last = [...button.closest("section").querySelectorAll(":scope > ul > li, tr")].at(-1);
  const target = last.querySelector("a") ?? Object.assign(last, { tabIndex: -1 });
  target.focus({ preventScroll: true });
}

addEventListener("click", ({ target }) => {
  if (!target.matches?.("button.more")) return;
  keepFocus(target);
  if (target.dataset.key) return paged.extend(target.dataset.key, STEP);
  opened.set(target.dataset.list, Number(target.value) + STEP);
  changed();
});
