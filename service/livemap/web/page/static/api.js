// Asking the service. Addresses are relative, so the page also works under a proxy's prefix.

import { query } from "./address.js";

const PATIENCE_MS = 20_000; // Longer than the service may take over a layout.

/** The service understood the request and said no. */
export class Refused extends Error {}

export async function ask(what, parameters) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  // A password in the page's own address would make fetch refuse a relative one.
  const target = new URL(`page/${what}?${query(parameters)}`, location.origin + location.pathname);
  const response = await fetch(target, { signal });
  if (response.status === 400) throw new Refused(await response.text());
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return response.json();
}
