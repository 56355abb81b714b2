import { shownAddress } from "../lib/address.js";
import { Problem, call, list } from "../lib/api.js";
import { append, fill, h } from "../lib/dom.js";
import { count, messageOf } from "../lib/format.js";
import { button, empty, failure, loading, toast } from "./elements.js";

const PAGE_ROWS = 50;

/**
 * The first column names its row; a click anywhere on the row follows the link in it.
 * @template T
 * @typedef {{label: string, cell: (item: T) => Child, kind?: "number" | "tight" | "state" | "controls" | "long" | "prose"} | false} Column
 */

/**
 * The roles are spelt out because a narrow screen lays rows out as cards, which drops the implied ones.
 * @template T
 * @param {string} label
 * @param {Column<T>[]} columns
 * @param {T[]} items
 */
export function table(label, columns, items) {
  const headings = columns.map((column) => column &&
    h("th", { scope: "col", role: "columnheader", class: column.kind }, h("span", { class: column.kind === "controls" && "unseen" }, column.label)));
  return h("table", { role: "table", "aria-label": label },
    h("thead", { role: "rowgroup" }, h("tr", { role: "row" }, headings)),
    h("tbody", { role: "rowgroup" }, rows(columns, items)));
}

/**
 * @template T
 * @param {Column<T>[]} columns
 * @param {T} item
 */
const cells = (columns, item) => columns.map((column) => column &&
  h("td", { role: "cell", class: column.kind, "data-label": column.label }, h("div", {}, column.cell(item))));

/**
 * @template T
 * @param {Column<T>[]} columns
 * @param {T[]} items
 */
const rows = (columns, items) => items.map((item) => h("tr", { role: "row", onclick: followRow }, cells(columns, item)));

/** @param {MouseEvent & {target: Element, currentTarget: Element}} event */
function followRow(event) {
  if (event.target.closest("a, button, label") || getSelection()?.toString()) return;
  event.currentTarget.firstElementChild?.querySelector("a")?.dispatchEvent(new MouseEvent("click", event));
}

/**
 * What a list held when the reader opened one of its rows.
 * @typedef {{items: any[], cursor: string | null, query: Query, opened: number, top: number}} Place
 */

/**
 * Each session's places, by the list's address.
 * @type {WeakMap<Me, Map<string, Place>>}
 */
const places = new WeakMap();

/**
 * A table over one of the API's lists. It shows nothing until `load` is called; a later call replaces an earlier one.
 * A reader who opens a row and comes back finds the rows and the place as they were, with that row read again.
 * @template T
 * @param {Visit} visit
 * @param {object} parts
 * @param {string} parts.label
 * @param {string} parts.path
 * @param {Column<T>[]} parts.columns
 * @param {(query: Query) => Child} parts.none
 * @param {(item: T) => string} [parts.pathOf] where the API has a row by itself, for rows that open
 * @param {Child} [parts.tools] goes above the rows
 * @param {(items: T[]) => void} [parts.onrows] hears of each change of the rows
 * @param {string} [parts.note] goes below them
 */
export function pagedTable(visit, { label, path, columns, none, pathOf, tools, onrows, note }) {
  const content = h("div", { onclick: notePlace }, loading()), status = h("span", { role: "status", tabindex: -1 }), more = h("span");
  const element = h("section", { class: "card list" }, tools, content, h("footer", {}, status, note && h("span", { class: "note" }, note), more));
  const kept = places.get(visit.me) ?? new Map();
  places.set(visit.me, kept);

  /** @type {Pick<Place, "cursor" | "query"> & {items: T[]}} */
  let shown = { items: [], cursor: null, query: {} };
  let latest = new AbortController(), returning = visit.returning;
  visit.signal.addEventListener("abort", () => latest.abort());
  const rowElements = () => [...(content.querySelector("tbody")?.rows ?? [])];

  /** @param {{target: Element}} event */
  function notePlace({ target }) {
    const row = target.closest("a")?.closest("tr");
    // During a load, the rows in view are those of the filters before.
    if (row && shown.items.length) kept.set(shownAddress(), { ...shown, opened: row.sectionRowIndex, top: row.getBoundingClientRect().top });
  }

  /**
   * @param {List<T>} page
   * @param {AbortSignal} signal
   */
  function add({ data, next_cursor }, signal) {
    const body = content.querySelector("tbody");
    if (shown.items.length && body) append(body, rows(columns, data));
    else if (data.length) fill(content, table(label, columns, data));
    else fill(content, next_cursor ? empty("search", "No match so far", "Older records have not been searched yet.") : none(shown.query));
    shown = { ...shown, items: [...shown.items, ...data], cursor: next_cursor };
    onrows?.(shown.items);
    element.classList.toggle("bare", !shown.items.length && !next_cursor);
    fill(status, count(shown.items.length, "result"), next_cursor && " so far");
    if (!next_cursor && more.contains(document.activeElement)) status.focus();
    const next = () => extend(signal).catch((error) => signal.aborted || toast(messageOf(error), "bad"));
    fill(more, next_cursor && button(shown.items.length ? "Load more" : "Keep searching", next, { id: "load-more" }));
  }

  /** @param {AbortSignal} signal */
  const extend = async (signal) => add(await list(path, PAGE_ROWS, { signal, query: { ...shown.query, cursor: shown.cursor } }), signal);

  /**
   * @param {Place} place
   * @param {(item: T) => string} pathOf
   * @param {AbortSignal} signal
   */
  async function restore({ items, cursor, query, opened, top }, pathOf, signal) {
    const fresh = await call("GET", pathOf(items[opened]), { signal }).then((item) => [item], (error) => {
      signal.throwIfAborted();
      return error instanceof Problem && error.status === 404 ? [] : [items[opened]];
    });
    shown.query = query;
    add({ data: items.toSpliced(opened, 1, ...fresh), next_cursor: cursor }, signal);
    visit.onshown(() => {
      const row = rowElements()[opened];
      row?.querySelector("a")?.focus({ preventScroll: true });
      if (row) scrollBy(0, row.getBoundingClientRect().top - top);
    });
  }

  /**
   * @param {Query} [query]
   * @returns {Promise<unknown>} the error that it shows, if it failed
   */
  async function load(query = {}) {
    latest.abort();
    latest = new AbortController();
    const { signal } = latest, place = returning && kept.get(shownAddress());
    kept.delete(shownAddress());
    returning = false;
    shown = { items: [], cursor: null, query };
    element.setAttribute("aria-busy", "true");
    try {
      await (place && pathOf ? restore(place, pathOf, signal) : extend(signal));
    } catch (error) {
      if (signal.aborted) return;
      element.classList.add("bare");
      fill(content, failure(error, () => load(query)));
      fill(status);
      fill(more);
      return error;
    } finally {
      if (!signal.aborted) element.removeAttribute("aria-busy");
    }
  }

  /**
   * Draws a row again, with what is now known of it.
   * @param {T} item
   */
  function update(item) {
    const index = shown.items.findIndex((each) => pathOf?.(each) === pathOf?.(item));
    if (index < 0) return;
    shown.items[index] = item;
    fill(rowElements()[index], cells(columns, item));
    onrows?.(shown.items);
  }
  return { element, load, update };
}
