// Spans of time as a reader gives them: by name, or as days with or without a time, in the browser's zone.

import { DAY, HOUR, fromNow } from "./format.js";

/** @typedef {{since?: string, until?: string}} Span */

/** @param {Date} date */
const iso = (date) => date.toISOString().replace(".000", "");

/** @param {number} days from today */
function midnight(days) {
  const now = new Date();
  return iso(new Date(now.getFullYear(), now.getMonth(), now.getDate() + days));
}

/** @type {Record<string, [label: string, span: () => Span]>} */
export const PERIODS = {
  "1h": ["Last hour", () => ({ since: fromNow(-HOUR) })],
  today: ["Today", () => ({ since: midnight(0) })],
  yesterday: ["Yesterday", () => ({ since: midnight(-1), until: midnight(0) })],
  "24h": ["Last 24 hours", () => ({ since: fromNow(-DAY) })],
  "7d": ["Last 7 days", () => ({ since: fromNow(-7 * DAY) })],
  "30d": ["Last 30 days", () => ({ since: fromNow(-30 * DAY) })],
};

/**
 * Returns the instant of a day and a time. With no time, a span takes in the whole day.
 * @param {"since" | "until"} end
 * @param {string} day as 2026-05-10
 * @param {string} time as 14:30, or ""
 */
export function instant(end, day, time) {
  const date = new Date(`${day}T${time || (end === "until" ? "24:00" : "00:00")}`);
  return Number.isNaN(date.getTime()) ? day : iso(date);
}

/**
 * Undoes `instant`.
 * @param {"since" | "until"} end
 * @param {string | undefined} at
 * @returns {[day: string, time: string]}
 */
export function dayAndTime(end, at) {
  const date = new Date(at ?? Number.NaN);
  if (Number.isNaN(date.getTime())) return ["", ""];
  const wall = new Date(date.getTime() - date.getTimezoneOffset() * 60_000), time = wall.toISOString().slice(11, 16);
  if (time === "00:00" && end === "until") wall.setUTCDate(wall.getUTCDate() - 1);
  return [wall.toISOString().slice(0, 10), time === "00:00" ? "" : time];
}

/**
 * Returns the span that filters ask for, in the API's terms.
 * @param {Query} filters
 * @returns {Span}
 */
export function spanOf({ period, since, until }) {
  if (period && Object.hasOwn(PERIODS, period)) return PERIODS[period][1]();
  /** @type {(end: "since" | "until", given: Query[string]) => string | undefined} */
  const read = (end, given) => (/^\d{4}-\d\d-\d\d$/.test(String(given)) ? instant(end, String(given), "") : String(given ?? "") || undefined);
  return { since: read("since", since), until: read("until", until) };
}

/**
 * Returns filters as the API takes them.
 * @param {Query} filters
 * @returns {Query}
 */
export const withSpan = (filters) => ({ ...filters, period: null, since: null, until: null, ...spanOf(filters) });
