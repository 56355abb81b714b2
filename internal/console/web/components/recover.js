// After an outage: count what webhooks have not received, and have the server send it.

import { call, eachLimited, mayOperate } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, deliveries, fullName, messageOf, nameOf, number, sentence } from "../lib/format.js";
import { spanOf } from "../lib/period.js";
import { guard } from "../lib/unsaved.js";
import { footer, openDialog } from "./dialog.js";
import { button, notice, toast } from "./elements.js";
import { checkbox, choice, clearErrors, field, plainForm, select, showErrors } from "./form.js";
import { periodPicker } from "./period-picker.js";
import { trouble } from "./status.js";

/**
 * What a recovery starts from: the webhooks in view, and the filters of the list.
 * @typedef {{webhooks: Webhook[], filters: Query}} Scope
 */

/**
 * One webhook's part: the request that counts it and then sends it, and the latest answer.
 * @typedef {{webhook: Webhook, name: string, request: {since?: string, until?: string, only?: "failed"}, figures: Resumption}} Part
 */

const DEFAULT_PERIOD = "7d", BEGINNING = "1970-01-01T00:00:00Z", PROGRESS_MS = 1500;

const STARTING = { title: "Stop before all have started?", text: "Some webhooks have not been asked to send yet.", stay: "Wait", leave: "Stop" };

/**
 * @param {Visit} visit
 * @param {() => Scope | Promise<Scope>} scope
 * @param {Webhook} [named] tells the button from others on the page
 */
export const recoverButton = ({ me, refresh }, scope, named) =>
  mayOperate(me) && button(["Recover…", named && h("span", { class: "unseen" }, ` ${nameOf(named)}`)], async () => (await recover(me, await scope())) && refresh(),
    { id: `recover-${named?.id ?? "all"}`, icon: named ? undefined : "clock" });

/**
 * Returns the groups of webhooks to choose from, the likeliest first. One that a person disabled is only ever chosen by itself.
 * @param {Me} me
 * @param {Scope} scope
 * @returns {{label: string, webhooks: Webhook[]}[]}
 */
function choices(me, { webhooks, filters }) {
  const inScope = webhooks.filter(({ id, tenant }) => (!filters.tenant || tenant === filters.tenant) && (!filters.webhook_id || id === filters.webhook_id));
  const singly = inScope.map((webhook) => ({ label: fullName(me, webhook), webhooks: [webhook] }));
  if (inScope.length < 2) return singly;
  const live = inScope.filter((webhook) => webhook.enabled || webhook.disabled_reason), troubled = live.filter(trouble);
  const all = { label: `All ${count(live.length, "webhook")}${filters.tenant ? ` of ${filters.tenant}` : ""}`, webhooks: live };
  const some = troubled.length > 0 && troubled.length < live.length ? [{ label: `Those that need attention (${number(troubled.length)})`, webhooks: troubled }] : [];
  return me.tenant || filters.tenant ? [all, ...some, ...singly] : [...some, all, ...singly];
}

/**
 * The dialog's fields.
 * @param {Me} me
 * @param {Scope} scope
 */
function recoveryFields(me, scope) {
  const { filters } = scope, groups = choices(me, scope);
  const which = select("webhook_id", groups.map(({ label }, index) => [index, label]));
  const what = select("only", [["", "Waiting, failed and missed events"], ["failed", "Waiting and failed events"], ["pending", "Waiting events only"]], filters.status);
  const period = periodPicker(filters.period || filters.since || filters.until ? filters : { period: DEFAULT_PERIOD });
  const earlier = checkbox("earlier", false), earlierChoice = choice(earlier, "Include events from before the webhook was created");
  const dates = h("div", { class: "stack" }, h("div", { class: "filters" }, period.fields), earlierChoice);

  /** @returns {Omit<Part, "figures">[]} */
  function read() {
    const { webhooks = [] } = groups[which.selectedIndex] ?? {};
    dates.hidden = what.value === "pending";
    /** @type {(webhook: Webhook, request: Part["request"]) => Omit<Part, "figures">} */
    const part = (webhook, request) => ({ webhook, name: fullName(me, webhook), request });
    if (dates.hidden) return webhooks.map((webhook) => part(webhook, {}));
    const { since = BEGINNING, until } = spanOf(period.read()), only = what.value === "failed" ? "failed" : undefined;
    /** @param {Webhook} webhook */
    const younger = (webhook) => !only && Date.parse(webhook.created_at) > Date.parse(since);
    earlierChoice.hidden = !webhooks.some(younger);
    return webhooks.map((webhook) => {
      if (earlier.checked || !younger(webhook)) return part(webhook, { since, until, only });
      return part(webhook, until && Date.parse(until) <= Date.parse(webhook.created_at) ? {} : { since: webhook.created_at, until });
    });
  }

  const element = h("fieldset", { class: "stack" },
    h("div", { class: "pair" }, field("Webhook", which), field("Send", what)), dates,
    (filters.event_type || filters.subject || filters.event_id) &&
      h("p", { class: "hint" }, "A recovery takes in every type and subject. To send only the rows of the list, select them there."));
  return { element, read };
}

/** @type {(parts: Part[], kind: "waiting" | "failed" | "missed" | "total") => number} */
const sum = (parts, kind) => parts.reduce((total, { figures }) => total + figures[kind], 0);

/** @param {Part[]} parts */
const kinds = (parts) => `${number(sum(parts, "waiting"))} waiting, ${number(sum(parts, "failed"))} failed, ${number(sum(parts, "missed"))} missed`;

/** @param {Part[]} parts */
const breakdown = (parts) => parts.length > 1 &&
  h("ul", { class: "rows brief", tabindex: 0, "aria-label": "By webhook" }, parts.map((part) => h("li", {}, h("span", {}, part.name), h("small", {}, kinds([part])))));

/**
 * Shows how many deliveries would be sent, sends them when asked, and reports whether it did.
 * @param {Me} me
 * @param {Scope} scope
 */
async function recover(me, scope) {
  let sent = false;
  await openDialog("Recover after an outage", (close, closed) => {
    const fields = recoveryFields(me, scope), status = h("div", { class: "stack", role: "status" });
    const cancel = button("Cancel", close), start = button("Send", null, { kind: "primary" });
    /** @type {Part[]} */
    let parts = [];
    let counting = new AbortController(), starting = false;

    async function recount() {
      counting.abort();
      counting = new AbortController();
      const signal = AbortSignal.any([counting.signal, closed]);
      parts = [];
      start.hidden = true;
      clearErrors(fields.element);
      try {
        parts = await countParts(fields.read(), signal, (done, of) => fill(status, h("p", { class: "loading" }, of > 1 ? `Counting: ${done} of ${of} webhooks…` : "Counting…")));
        fill(status, forecast(parts));
        fill(start, parts.some(({ webhook }) => !webhook.enabled) ? "Enable and send " : "Send ", amount(parts));
        start.hidden = !parts.length;
      } catch (error) {
        if (signal.aborted) return;
        counting.abort();
        fill(status, !showErrors(fields.element, error, false) && notice("bad", "This could not be counted", messageOf(error), button("Try again", recount)));
      }
    }

    async function send() {
      if (!parts.length) return;
      fields.element.disabled = true;
      starting = true;
      sent = true;
      await startParts(parts, closed).finally(() => {
        starting = false;
        const started = parts.filter(({ figures }) => figures.state !== "counted").length;
        if (closed.aborted) toast(`${number(started)} of ${count(parts.length, "webhook")} had started. What has started goes on.`, "warn");
      });
      const done = button("Done", close, { kind: "primary" });
      cancel.remove();
      start.replaceWith(done);
      done.focus();
      follow(parts, status, closed);
    }

    fields.element.addEventListener("change", recount);
    guard(status, () => (starting ? STARTING : null));
    recount();
    return plainForm(send,
      h("p", {}, "Sends every retry that is waiting, and the events of the period that failed or were missed. Nothing that arrived is sent again."),
      fields.element, status, footer(cancel, start));
  });
  return sent;
}

/**
 * Returns the parts that have something to send.
 * @param {Omit<Part, "figures">[]} asked
 * @param {AbortSignal} signal
 * @param {(done: number, of: number) => void} progress
 */
async function countParts(asked, signal, progress) {
  /** @type {Part[]} */
  const parts = [];
  progress(0, asked.length);
  await eachLimited(asked, async (part) => {
    const figures = await call("POST", `/webhooks/${part.webhook.id}/resume`, { signal, body: { ...part.request, dry_run: true } });
    parts.push({ ...part, figures });
    progress(parts.length, asked.length);
  });
  return parts.filter(({ figures }) => figures.total > 0 || figures.more).sort((a, b) => b.figures.total - a.figures.total);
}

/** @param {Part[]} parts */
const amount = (parts) => `${parts.some(({ figures }) => figures.more) ? "at least " : ""}${deliveries(sum(parts, "total"))}`;

/** @param {Part[]} parts */
function forecast(parts) {
  if (!parts.length) return notice("neutral", "Nothing to send", "No retry is waiting, and every event of the period was received.");
  const disabled = parts.filter(({ webhook }) => !webhook.enabled).length;
  return [
    notice("info", `${amount(parts).replace("at", "At")} will be sent`,
      [kinds(parts), parts.length > 1 ? `, to ${count(parts.length, "webhook")}.` : `, to ${parts[0].name}.`, disabled > 0 && ` ${count(disabled, "disabled webhook")} will be enabled.`]),
    breakdown(parts),
  ];
}

/**
 * Starts the parts that have not started, and throws the first refusal after trying them all.
 * @param {Part[]} parts
 * @param {AbortSignal} stopped starts no more, but lets the requests under way finish
 */
async function startParts(parts, stopped) {
  /** @type {string[]} */
  const refusals = [];
  await eachLimited(parts.filter(({ figures }) => figures.state === "counted"), async (part) => {
    if (stopped.aborted) return;
    const path = `/webhooks/${part.webhook.id}`;
    try {
      if (!part.webhook.enabled) await call("PATCH", path, { body: { enabled: true } });
      part.figures = await call("POST", `${path}/resume`, { body: part.request });
    } catch (error) {
      refusals.push(`${part.name}: ${messageOf(error)}`);
    }
  });
  if (refusals.length) throw new Error(`${number(refusals.length)} of ${count(parts.length, "webhook")} did not start; send again to try those. ${refusals[0]}`);
}

/**
 * Shows the server's progress for as long as the dialog is open.
 * @param {Part[]} parts
 * @param {HTMLElement} status
 * @param {AbortSignal} signal
 */
async function follow(parts, status, signal) {
  while (!signal.aborted) {
    const running = parts.filter(({ figures }) => figures.state === "running"), queued = deliveries(sum(parts, "total"));
    fill(status,
      running.length
        ? notice("info", `Sending: ${queued} queued so far`, "This goes on if you close the dialog or the tab.")
        : notice("good", `${queued} queued`, "They are being sent now, oldest first. You can close the tab."),
      parts.map(({ name, figures }) => figures.state === "stopped" && notice("bad", `${name} was stopped`, figures.error && sentence(figures.error))));
    if (!running.length) return;
    await new Promise((resolve) => setTimeout(resolve, PROGRESS_MS));
    await eachLimited(running, async (part) => {
      part.figures = await call("GET", `/webhooks/${part.webhook.id}/resume`, { signal }).catch(() => part.figures);
    });
  }
}
