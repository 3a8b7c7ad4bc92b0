// The tabs beside the map. A section names its tabs, and a tab with no section to show is hidden.

import { byId } from "./dom.js";

const tabs = [...byId("tabs").children];
const sections = [...byId("panel").children];
let chosen = "overview";

const tabsOf = (section) => section.dataset.tabs.split(" ");

export function show() {
  for (const tab of tabs) {
    tab.hidden = !sections.some((section) => !section.hidden && tabsOf(section)[0] === tab.value);
  }
  const open = tabs.find((tab) => tab.value === chosen && !tab.hidden) ?? tabs[0];
  for (const tab of tabs) {
    tab.ariaSelected = tab === open;
    tab.tabIndex = tab === open ? 0 : -1;
  }
  byId("panel").ariaLabel = open.textContent;
  for (const section of sections) section.classList.toggle("elsewhere", !tabsOf(section).includes(open.value));
}

export function open(name) {
  chosen = name;
  show();
  byId("panel").scrollTop = 0;
  tabs.find((tab) => tab.value === name).focus();
}

byId("tabs").addEventListener("click", ({ target }) => target.value && open(target.value));
byId("tabs").addEventListener("keydown", ({ key, target }) => {
  const [shown, step] = [tabs.filter((tab) => !tab.hidden), { ArrowLeft: -1, ArrowRight: 1 }[key]];
  if (step) open(shown.at((shown.indexOf(target) + step) % shown.length).value);
});
show();
