// The console's own addresses, which all live after the #.

import { queryString } from "./api.js";
import { release } from "./unsaved.js";

/**
 * @param {string} path
 * @param {Query} [query]
 */
export const href = (path, query = {}) => `#${path}${queryString(query)}`;

export function currentAddress() {
  const [path, ...query] = location.hash.slice(1).split("?");
  return { path: path.replace(/\/+$/, "") || "/", query: new URLSearchParams(query.join("?")) };
}

/**
 * Leaves a page whose work is done, without asking. A reader who has left it already stays where they are.
 * @param {AbortSignal} signal the page's
 * @param {string} path
 * @param {Query} [query]
 */
export function go(signal, path, query) {
  if (signal.aborted) return;
  release();
  location.hash = href(path, query);
}

/** The address of the page in view, which the address bar runs ahead of while the reader is asked about leaving. */
let shown = "#/";

export const shownAddress = () => shown;

/**
 * Notes that the page in view has an address. The history entry is marked, to tell a return to it from a first visit.
 * @param {string} address
 * @param {"replaceState" | "pushState"} [how]
 */
export function settle(address, how = "replaceState") {
  shown = address;
  history[how]("visited", "", address);
}

export const wasVisited = () => history.state === "visited";

/**
 * Keeps a page's filters in the address, as a step that Back undoes, without loading the page again.
 * @param {Query} query
 */
export function remember(query) {
  const next = href(currentAddress().path, query);
  if (next !== location.hash) settle(next, "pushState");
}
