// The overview: what needs attention, each a click from its evidence.

import { byId, card, update } from "./dom.js";
import * as inspect from "./inspect.js";
import * as tabs from "./tabs.js";
import * as timeline from "./timeline.js";

let findings = [];

export function show(frame) {
  findings = frame.findings;
  byId("attention").hidden = !findings.length;
  const item = (finding, value) =>
    card(finding, { value, ...(finding.change && { "aria-pressed": timeline.isOpen(finding.change) }) });
  update(byId("findings"), findings.map(item));
}

byId("findings").addEventListener("click", ({ target }) => {
  const finding = findings[target.closest("button")?.value];
  if (!finding) return;
  if (finding.change) timeline.toggle(finding.change);
  else if (finding.name !== null) inspect.pick(finding.name);
  else if (finding.arc) inspect.select({ source: finding.arc[0], target: finding.arc[1] });
  else tabs.open("rules");
});
