// Above the map: which cases and which period it is of, and what it is compared with.

import { choose, comparesCases, hrefOf, part, SCOPE, view } from "./address.js";
import { ask, Refused } from "./api.js";
import { byId, html, offer, say, update } from "./dom.js";

const ANOTHER = "another";
const [segment, compare, form] = ["segment", "compare", "periods"].map(byId);
const fields = [...form.querySelectorAll("input")];
let history = null;

const option = ([value, text]) => html("option", { value }, text);

export function show(frame) {
  history = frame.history;
  showSegments(frame.segments);
  byId("period").hidden = !history;
  say("period", history?.label || "All time").classList.toggle("chosen", Boolean(history?.period));
  say("zone", history?.zone);
  showComparisons(frame.segments?.others ?? []);
  const chips = [
    [{ path: null }, frame.view.variant && `Variant ${frame.view.variant}`],
    [{ include: null }, frame.included && `Also showing ${frame.included}`],
    [part(SCOPE, {}), (view.segment || history?.period) && "Clear"],
  ];
  const chip = ([choices, text]) => html("a", { href: hrefOf(choices), title: "Take this back" }, text);
  update(byId("chips"), chips.filter(([, text]) => text).map(chip));
}

function showSegments(picker) {
  segment.hidden = !picker;
  if (!picker) return;
  const groups = picker.groups.map(([label, options]) => html("optgroup", { label }, options.map(option)));
  if (picker.left_out) groups.push(html("option", { disabled: "" }, `${picker.left_out} more: search, or see Segments`));
  offer(segment, [option(["", "All cases"]), ...picker.own.map(option), ...groups], view.segment ?? "");
  segment.classList.toggle("chosen", view.segment !== null);
}

function showComparisons(segments) {
  const options = [
    ["", "No comparison"],
    ...segments.map(([value, text]) => [value, `Against ${text}`]),
    ...(view.since ? [["previous", "Against the period before"]] : []),
  ];
  const chosen = options.find(([value]) => value === view.compare);
  const own = `Against ${history?.other_label || view.compare}`;
  if (chosen && !comparesCases(view)) chosen[1] = own;
  if (view.compare && !chosen) options.push([view.compare, own]);
  if (history?.period) options.push([ANOTHER, "Against another period…"]);
  compare.hidden = options.length < 2;
  offer(compare, options.map(option), view.compare ?? "");
  compare.classList.toggle("chosen", view.compare !== null);
}

/** The fields begin as the periods on the screen. One that is left as it was keeps its meaning. */
function fill() {
  const values = history.typed.flatMap((period) => period ?? ["", ""]);
  fields.forEach((field, index) => (field.value = field.defaultValue = values[index]));
  [fields[0].placeholder, fields[1].placeholder] = [history.bars[0].shown[0], history.bars.at(-1).shown[1]];
  say("wrong", "");
}

async function apply(choices) {
  try {
    await ask("check", { ...part(SCOPE), ...choices });
  } catch (error) {
    return say("wrong", error instanceof Refused ? error.message : "The service does not answer.");
  }
  form.hidePopover();
  choose(choices);
}

function typed() {
  const [since, until, from, to] = fields.map((field) => field.value.trim());
  const edited = (...places) => places.some((place) => fields[place].value !== fields[place].defaultValue);
  const period = edited(0, 1) ? { since: since || null, until: until || null } : {};
  return edited(2, 3) ? { ...period, compare: from || to ? `${from}..${to}` : null } : period;
}

segment.addEventListener("change", () => choose({ segment: segment.value || null }));
compare.addEventListener("change", () => {
  if (compare.value !== ANOTHER) return choose({ compare: compare.value || null });
  compare.value = view.compare ?? "";
  form.showPopover();
  fields[2].focus();
});
form.addEventListener("beforetoggle", ({ newState }) => {
  if (newState !== "open") return;
  fill();
  form.style.top = `${byId("scope").getBoundingClientRect().bottom}px`;
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  apply(typed());
});
byId("presets").addEventListener("click", ({ target }) => {
  form.hidePopover();
  choose({ since: target.value || null, until: null });
});
