// Beside the map: the tabs, and over them the details of the address's subject.

import { choose, NO_SUBJECT, query, subjectOf, view } from "./address.js";
import { byId, html, say, update, words } from "./dom.js";
import { drawSection } from "./sections.js";

const KEPT_PLACES = 50;
const [tabs, panel, details, heading] = ["tabs", "panel", "details", "subject"].map(byId);
const places = new Map(); // By address, how far the details were scrolled, for Back.
let shown = null; // The frame, and the view that it is of.
let opener = null; // What had the focus before the details did.

export function show(frame, of) {
  const before = shown;
  shown = { frame, view: of };
  const [wasOpen, scrolled] = [!details.hidden, details.scrollTop];
  const focused = document.activeElement;
  draw();
  if (before && before.frame.panel?.open !== frame.panel?.open) panel.scrollTop = 0;
  if (!before || subjectOf(before.view) + before.view.segment === subjectOf(of) + of.segment) return;
  places.set(String(query(before.view)), scrolled);
  if (places.size > KEPT_PLACES) places.delete(places.keys().next().value);
  details.scrollTop = places.get(String(query(of))) ?? 0;
  if (frame.details) {
    if (!wasOpen) opener = focused;
    // The map and the menus keep the keyboard, for the next activity or segment.
    if (!focused.closest("#map, select")) heading.focus({ preventScroll: true });
  } else if (focused === document.body || details.contains(focused)) {
    const target = opener !== document.body && opener?.checkVisibility() ? opener : byId("map");
    target.focus({ preventScroll: true });
  }
}

export function draw() {
  if (!shown) return;
  const { panel: listed, details: subject } = shown.frame;
  details.hidden = !subject;
  const tab = ([name, title]) => {
    const isOpen = name === listed.open;
    return html("button", { role: "tab", value: name, "aria-selected": String(isOpen && !subject), tabindex: isOpen ? 0 : -1 }, title);
  };
  if (listed) update(tabs, listed.tabs.map(tab));
  panel.ariaLabel = listed?.tabs.find(([name]) => name === listed.open)[1];
  byId("legend").hidden = listed?.open !== "overview";
  const findings = listed?.sections.find(({ name }) => name === "findings");
  say("to-findings", findings && `${findings.rows[0].title}${findings.total > 1 ? `, and ${findings.total - 1} more` : ""}`);
  byId("to-findings").dataset.tone = findings?.rows[0].tone ?? "";
  if (subject) drawDetails(subject);
  if (panel.checkVisibility()) update(byId("sections"), (listed?.sections ?? []).map(drawSection));
}

function drawDetails({ title, sections }) {
  update(heading, words(title));
  update(byId("facts"), sections.map(drawSection));
  // What may lie below the fold is named at the top.
  const titled = [...byId("facts").children].filter((each) => each.firstChild?.matches("h2"));
  const jump = ({ dataset, firstChild: { children } }) =>
    html("button", { value: dataset.name }, `${children[0].textContent} ${children[1].textContent}`.trim());
  update(byId("jumps"), titled.length > 2 ? titled.slice(1).map(jump) : []);
}

/** The service has not answered for the present address, so no other subject may stand for it. */
export function withdraw() {
  if (!shown || subjectOf(shown.view) === subjectOf(view)) return;
  shown = { ...shown, frame: { ...shown.frame, details: null } };
  draw();
}

/** Whether the viewer is about to pick a case, so that its list must not move. */
export const isInUse = () => document.querySelector("[data-name=cases] ul:is(:hover, :focus-within)") !== null;

/** On a phone the details lie over the page, which moves so that their subject shows above them. */
export function keepInSight() {
  if (details.hidden || getComputedStyle(details).position !== "fixed") return;
  const { top, height } = (document.querySelector("#map .selected") ?? byId("map")).getBoundingClientRect();
  const [from, to] = [byId("top").offsetHeight, details.offsetTop];
  if (top < from + 20 || top + height > to - 20) scrollBy(0, top + height / 2 - (from + to) / 2);
}

function open(tab) {
  tab.focus();
  choose({ tab: tab.value === "overview" ? null : tab.value, ...NO_SUBJECT });
}

tabs.addEventListener("click", ({ target }) => target.value && open(target));
tabs.addEventListener("keydown", ({ key, target }) => {
  const [every, step] = [[...tabs.children], { ArrowLeft: -1, ArrowRight: 1 }[key]];
  if (step) open(every.at((every.indexOf(target) + step) % every.length));
});
byId("jumps").addEventListener("click", ({ target }) => {
  const section = [...byId("facts").children].find(({ dataset }) => dataset.name === target.value);
  section?.firstChild.focus({ preventScroll: true });
  if (section) details.scrollTop = section.offsetTop - byId("heading").offsetHeight;
});
byId("to-findings").addEventListener("click", () => tabs.scrollIntoView());
byId("close").addEventListener("click", () => choose(NO_SUBJECT));
addEventListener("keydown", (event) => {
  const isTaken = event.defaultPrevented || document.querySelector(":popover-open");
  if (event.key === "Escape" && !isTaken) choose(NO_SUBJECT);
});
