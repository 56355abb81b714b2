import { call, eachLimited } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { deliveries, messageOf, number } from "../lib/format.js";
import { ask } from "./dialog.js";
import { button, toast } from "./elements.js";
import { checkbox, choice } from "./form.js";

/** @import {Column} from "./table.js" */

/** A retried delivery is read again after each of these waits, until its attempt has been made. */
const WATCH_MS = [600, 1200, 2500, 5000, 10_000, 20_000, 30_000];

/**
 * Sends deliveries again, after asking if the endpoint has accepted any of them. Resolves to those that were queued.
 * @param {Delivery[]} chosen newest first, as lists are
 * @returns {Promise<Delivery[]>}
 */
export async function retry(chosen) {
  const accepted = chosen.filter(({ status }) => status === "success").length, one = chosen.length === 1;
  const agreed = !accepted || await ask({
    title: one ? "Send this event again?" : `Send ${deliveries(chosen.length)} again?`, action: "Send again", submit: async () => true,
    content: h("p", {}, one
      ? "The endpoint has already accepted it. It will get it a second time, with the same ID."
      : `${number(accepted)} of them succeeded already, and will arrive a second time, with the same ID.`),
  });
  if (!agreed) return [];

  /** @type {Delivery[]} */
  const queued = [];
  /** @type {unknown[]} */
  const refusals = [];
  // One at a time, since an ordered delivery joins its lane when its request arrives.
  for (const { id } of chosen.toReversed()) await call("POST", `/deliveries/${id}/retry`).then((delivery) => queued.push(delivery), (error) => refusals.push(error));
  if (!refusals.length) toast(one ? "Queued to be sent again." : `${deliveries(queued.length)} queued to be sent again.`);
  else toast(`${one ? "" : `${number(queued.length)} queued, and ${number(refusals.length)} refused. `}${messageOf(refusals[0])}`, "bad");
  return queued;
}

/**
 * Retries deliveries that are rows of a table, and has each drawn again until its attempt has been made.
 * @param {Delivery[]} chosen
 * @param {(delivery: Delivery) => void} update
 * @param {AbortSignal} signal
 */
export async function retryRows(chosen, update, signal) {
  const queued = await retry(chosen);
  queued.forEach(update);
  watch(queued, update, signal);
  return queued;
}

/** @type {(queued: Delivery[], update: (delivery: Delivery) => void, signal: AbortSignal) => Promise<void>} */
async function watch(queued, update, signal) {
  const waiting = new Set(queued);
  for (const wait of WATCH_MS) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (signal.aborted) return;
    await eachLimited([...waiting], async (before) => {
      /** @type {Delivery} */
      const now = await call("GET", `/deliveries/${before.id}`, { signal }).catch(() => before);
      if (now.attempt_count === before.attempt_count && now.status === before.status) return;
      waiting.delete(before);
      update(now);
    });
  }
}

/**
 * @param {Delivery} delivery
 * @param {() => unknown} action
 */
export const retryButton = (delivery, action) =>
  button(["Retry", h("span", { class: "unseen" }, ` ${delivery.event_type}`, delivery.subject && ` ${delivery.subject}`)], action, { id: `retry-${delivery.id}` });

/**
 * What a list of deliveries needs to retry one row, or a selection.
 * @param {(delivery: Delivery) => void} update
 * @param {AbortSignal} signal
 */
export function selection(update, signal) {
  /** @type {Map<string, HTMLInputElement>} */
  const boxes = new Map();
  /** @type {Delivery[]} */
  let rows = [];
  const picked = () => rows.filter(({ id }) => boxes.get(id)?.checked);

  const all = checkbox("all", false), tally = h("span", { class: "muted", role: "status" });
  const send = button("Retry selected", async () => {
    for (const { id } of await retryRows(picked(), update, signal)) boxes.get(id)?.click();
    if (send.hidden) all.focus();
  }, { icon: "again" });
  all.addEventListener("change", () => {
    for (const box of boxes.values()) box.checked = all.checked;
    show();
  });

  function show() {
    const many = picked().length;
    all.checked = many > 0 && many === rows.length;
    all.indeterminate = many > 0 && many < rows.length;
    send.hidden = many === 0;
    fill(tally, many > 0 && `${number(many)} selected`);
  }

  return {
    tools: h("div", { class: "selection" }, choice(all, "Select all shown"), tally, send),
    /** @param {Delivery[]} shown */
    onrows(shown) {
      rows = shown;
      const ids = new Set(shown.map(({ id }) => id));
      for (const id of boxes.keys()) if (!ids.has(id)) boxes.delete(id);
      show();
    },
    /** @param {Delivery} delivery */
    box({ id, event_type, subject }) {
      const box = boxes.get(id) ?? h("input", { type: "checkbox", id: `select-${id}`, onchange: show });
      boxes.set(id, box);
      return h("label", { class: "choice pick" }, box, h("span", { class: "unseen" }, `Select ${event_type} ${subject ?? ""}`));
    },
    /** @type {Column<Delivery>} */
    column: { label: "Actions", kind: "controls", cell: (delivery) => delivery.status !== "success" && retryButton(delivery, () => retryRows([delivery], update, signal)) },
  };
}
