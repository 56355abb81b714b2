import { bodyBlock, headerBlock } from "../components/code.js";
import { lastList } from "../components/delivery-list.js";
import { badge, button, card, empty, facts, fullTime, mono, muted, notice, padded, pageHeader, time } from "../components/elements.js";
import { retry } from "../components/retry.js";
import { answer, statusBadges } from "../components/status.js";
import { href } from "../lib/address.js";
import { call, mayOperate, nullIfMissing, readWebhook } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, exact, milliseconds, nameOf, number, sentence, tenantName } from "../lib/format.js";

/** An unfinished delivery is read again after the first of these, and then ever more rarely, up to the second. */
const FIRST_POLL_MS = 700, SLOWEST_POLL_MS = 30_000;

/** @param {Visit} visit */
export async function deliveryPage({ me, id, signal }) {
  /** @returns {Promise<DeliveryDetail>} */
  const read = () => call("GET", `/deliveries/${id}`, { signal });
  let delivery = await read();
  const webhook = await readWebhook(delivery.webhook_id, signal).catch(nullIfMissing);

  const badges = h("span", { role: "status" }), summary = h("div", { class: "stack" }), attempts = h("div");
  function show() {
    const open = new Set([...attempts.querySelectorAll("details[open] > summary")].map((heading) => heading.id));
    fill(badges, statusBadges(delivery));
    fill(summary, outlook(delivery), card("Summary", summaryOf(me, delivery, webhook)));
    fill(attempts, attemptsOf(delivery, open));
  }
  show();

  let timer = 0;
  /** @param {number} delay */
  function watch(delay) {
    clearTimeout(timer);
    if (signal.aborted || (delivery.status !== "pending" && !delivery.next_attempt_at)) return;
    timer = setTimeout(async () => {
      const before = delivery, latest = document.hidden ? before : await read().catch(() => before);
      // A retry came between, and has its own watch.
      if (delivery !== before) return;
      if (JSON.stringify(latest) !== JSON.stringify(delivery)) {
        delivery = latest;
        show();
      }
      watch(Math.min(delay * 1.4, SLOWEST_POLL_MS));
    }, delay);
  }
  watch(FIRST_POLL_MS);

  async function sendAgain() {
    const [queued] = await retry([delivery]);
    if (!queued) return;
    delivery = { ...delivery, ...queued };
    show();
    watch(FIRST_POLL_MS);
  }

  return [
    pageHeader(delivery.event_type, {
      back: ["Deliveries", lastList.get(me) ?? href("/deliveries")], badges, about: ["Delivery ", mono(delivery.id)],
      actions: mayOperate(me) && webhook && button("Retry", sendAgain, { icon: "again" }),
    }),
    h("div", { class: "columns even" },
      summary,
      card("Payload", delivery.body === null
        ? empty("neutral", "No payload is kept", "The webhook does not log payloads, or the event’s data was erased.")
        : padded(bodyBlock("Request body", delivery.body)))),
    card("Attempts", attempts),
  ];
}

/** @param {Delivery} delivery */
function outlook({ status, error, next_attempt_at }) {
  if (status === "failed") return notice("bad", "This delivery failed", error && sentence(error));
  if (!next_attempt_at) return null;
  const due = Date.parse(next_attempt_at) > Date.now() + 2000;
  return notice("info", due ? ["Next attempt ", time(next_attempt_at)] : "Waiting to be sent", error && sentence(error));
}

/**
 * @param {Me} me
 * @param {Delivery} delivery
 * @param {Webhook | null} webhook
 */
const summaryOf = (me, delivery, webhook) => facts([
  ["Webhook", webhook ? h("a", { href: href(`/webhooks/${webhook.id}`) }, nameOf(webhook)) : muted("Deleted")],
  !me.tenant && ["Tenant", tenantName(delivery.tenant)],
  ["Event", h("a", { href: href(`/events/${delivery.event_id}`) }, mono(delivery.event_id))],
  delivery.subject && ["Subject", h("a", { href: href("/events", { subject: delivery.subject }) }, delivery.subject)],
  ["Created", fullTime(delivery.created_at)],
  ["Response", answer(delivery)],
  delivery.duration_ms !== null && ["Duration", milliseconds(delivery.duration_ms)],
  ["Attempts", number(delivery.attempt_count)],
]);

/**
 * Lists attempts from the latest, which is open.
 * @param {DeliveryDetail} delivery
 * @param {Set<string>} open the ids of the headings of others that are
 */
function attemptsOf({ attempts, attempt_count, status }, open) {
  if (!attempts.length) {
    return status === "pending" ? empty("clock", "No attempt yet", "This page updates when one is made.") : empty("neutral", "Nothing was sent", "It ended before its first attempt.");
  }
  const dropped = attempt_count - attempts.length;
  return [
    attempts.toReversed().map((attempt, index) => {
      const id = `attempt-${attempt.number}`, accepted = !attempt.error;
      return h("details", { class: "entry", open: index === 0 || open.has(id) },
        h("summary", { id },
          h("strong", {}, `Attempt ${attempt.number}`),
          badge(accepted ? "good" : "bad", attempt.status_code ? `HTTP ${attempt.status_code}` : "No response"),
          muted(milliseconds(attempt.duration_ms)), h("span", { class: "muted aside" }, exact(attempt.attempted_at))),
        attemptBody(attempt));
    }),
    dropped > 0 && padded(h("p", { class: "hint" }, `The log no longer keeps ${count(dropped, "attempt")} in between.`)),
  ];
}

/** @param {Attempt} attempt */
const attemptBody = (attempt) => padded(
  h("p", {}, mono(`${attempt.method} ${attempt.url}`)),
  attempt.error && h("p", { class: "invalid" }, sentence(attempt.error)),
  h("div", { class: "columns even" },
    headerBlock("Request headers", attempt.request_headers),
    attempt.status_code !== null && h("div", { class: "stack" },
      headerBlock("Response headers", attempt.response_headers),
      attempt.response_body && bodyBlock("Response body", attempt.response_body))));
