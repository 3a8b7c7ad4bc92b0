// Search: for a case by its id, or for an activity or a segment. It covers the whole map.

import { part, SCOPE } from "./address.js";
import { ask } from "./api.js";
import { byId, html, update } from "./dom.js";
import { drawSection, more } from "./sections.js";

const [search, matches] = [byId("search"), byId("matches")];
let asking = null;

export function show({ terms, lists_cases }) {
  search.placeholder = lists_cases ? `Case id or ${terms.node}` : `Search ${terms.nodes}`;
}

/** One request at a time, and then another if the viewer has typed on. */
export function refresh() {
  asking ??= answer().finally(() => (asking = null));
  return asking;
}

async function answer() {
  for (let text = null; text !== search.value; ) {
    text = search.value;
    const found = text.trim() && (await ask("search", { text, ...part(SCOPE), more: more() }).catch(() => null));
    const failed = html("small", {}, "The service does not answer.");
    if (text === search.value) update(matches, found === "" ? [] : [found ? drawSection(found) : failed]);
  }
}

function close() {
  search.value = "";
  matches.replaceChildren();
}

search.addEventListener("input", refresh);
search.parentElement.addEventListener("keydown", async (event) => {
  const stops = [search, ...matches.querySelectorAll("a, button")];
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (step) {
    event.preventDefault();
    stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
  } else if (event.key === "Escape" && search.value) {
    event.preventDefault();
    search.focus();
    close();
  } else if (event.key === "Enter" && event.target === search) {
    await refresh();
    matches.querySelector("a")?.click();
  }
});
matches.addEventListener("click", ({ target }) => {
  if (!target.closest("a")) return;
  search.focus();
  setTimeout(close); // A link that has left the page leads nowhere.
});
addEventListener("pointerdown", ({ target }) => search.parentElement.contains(target) || close());
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input:not([type=range])") || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  search.focus();
});
