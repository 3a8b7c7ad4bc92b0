// The address is the view. Every choice lives in it, so that it can be shared, and Back undoes it.

const MAP = ["activities", "paths", "include", "measure", "statistic", "path"];
export const SCOPE = ["segment", "since", "until", "compare"];
const SUBJECT = ["case", "list", "due", "rule", "activity", "source", "target"];
const NAMES = [...SCOPE, ...MAP, "tab", ...SUBJECT];
const BETWEEN = "\0"; // Parts the values of `segment`, which may be repeated.

export const NO_SUBJECT = { activity: null };

let changed = () => {};

/** What the viewer has chosen. The service fills in the rest. */
export let view = read();

function read() {
  const given = new URLSearchParams(location.hash.slice(1));
  const value = (name) => (SUBJECT.includes(name) ? given.get(name) : given.get(name) || null);
  const segment = given.getAll("segment").filter(Boolean).join(BETWEEN) || null;
  return { ...Object.fromEntries(NAMES.map((name) => [name, value(name)])), segment };
}

export function query(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  const parted = ([name, value]) => (name === "segment" ? value.split(BETWEEN) : [value]).map((it) => [name, it]);
  return new URLSearchParams(given.flatMap(parted));
}

export const part = (names, of = view) => Object.fromEntries(names.map((name) => [name, of[name]]));
export const subjectOf = (of) => String(query(part(SUBJECT, of)));
export const comparesCases = ({ compare }) => /^rest$|[=<>≥]/.test(compare ?? "");

/** A new subject replaces the last, and a comparison goes with what it was about. */
function after(choices) {
  const replacesSubject = SUBJECT.some((name) => name in choices);
  const next = { ...view, ...(replacesSubject && part(SUBJECT, {})), ...choices };
  const isLeft = comparesCases(next)
    ? !next.segment || next.segment === next.compare
    : !next.since && (!next.until || next.compare === "previous");
  return isLeft ? { ...next, compare: null } : next;
}

export const hrefOf = (choices) => `#${query(after(choices))}`;
export const isChosen = (choices) => hrefOf(choices) === hrefOf({});

/** With `replace`, Back skips the view that is left. */
export function choose(choices, replace = false) {
  const href = hrefOf(choices);
  if (href !== `#${query(view)}`) history[replace ? "replaceState" : "pushState"](null, "", href);
  take();
}

/** Put another view in the place of this one, or else the opening view. */
export const replaceWith = (other) => choose(part(NAMES, other ?? {}), true);

function take() {
  const next = read();
  if (String(query(next)) === String(query(view))) return;
  view = next;
  changed();
}

export function onChange(callback) {
  changed = callback;
}

addEventListener("hashchange", take);
