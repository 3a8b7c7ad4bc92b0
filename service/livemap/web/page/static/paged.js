// Lists of cases, which lie with their partitions' owners and come a page at a time.
// A list follows the stream until the viewer opens it further, and then holds still.

import { query } from "./address.js";
import { ask } from "./api.js";

const FRESH_MS = 2000;
const KEPT_MS = 120_000;
const REST = 20; // A list that is slow to make is asked for after so many times as long.
const LOADING = { notes: ["Asking for the cases…"] };
const FAILED = { warnings: ["The service did not give this list."] };

const lists = new Map();
let arrived = () => {};
let isHeld = () => false;

export function watch(onArrival, holdsStill) {
  [arrived, isHeld] = [onArrival, holdsStill];
}

export const forget = () => lists.clear();

/** The list as it was last given. It is asked for if that was too long ago. */
export function sectionFor(parameters) {
  const [key, now] = [String(query(parameters)), performance.now()];
  for (const [other, { usedAt }] of lists) if (other !== key && now - usedAt > KEPT_MS) lists.delete(other);
  if (!lists.has(key)) lists.set(key, { parameters, section: LOADING, dueAt: 0 });
  const list = Object.assign(lists.get(key), { usedAt: now });
  if (now >= list.dueAt && !(list.section.rows && isHeld())) refresh(list);
  return { ...list.section, key };
}

async function refresh(list) {
  const started = performance.now();
  list.dueAt = Infinity;
  const section = await ask("list", list.parameters).catch(() => FAILED);
  if (list.isExtended) return;
  list.section = section;
  list.dueAt = performance.now() + Math.max(FRESH_MS, section === FAILED ? 0 : REST * (performance.now() - started));
  arrived();
}

export async function extend(key, limit) {
  const list = lists.get(key);
  if (!list || list.isExtending) return;
  Object.assign(list, { isExtended: true, isExtending: true, dueAt: Infinity });
  const { rows = [], after } = list.section;
  const page = await ask("list", { ...list.parameters, limit, after }).catch(() => FAILED);
  const isGiven = "total" in page;
  list.section = isGiven
    ? { ...page, rows: [...rows, ...(page.rows ?? [])] }
    : { ...list.section, warnings: page.warnings };
  list.isExtending = false;
  arrived();
}
