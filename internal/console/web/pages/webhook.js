import { copyable } from "../components/code.js";
import { ask } from "../components/dialog.js";
import { button, card, chips, facts, fullTime, mono, muted, padded, time, toast } from "../components/elements.js";
import { rotateSecret } from "../components/secret.js";
import { statistics } from "../components/statistics.js";
import { certificate } from "../components/status.js";
import { webhookFrame } from "../components/webhook-frame.js";
import { go, href } from "../lib/address.js";
import { call, mayOperate, readProfile, readWebhook } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ORDERINGS, attemptLimit, count, nameOf, rate, statuses, tenantName, wait } from "../lib/format.js";

/** @param {Visit} visit */
export async function webhookPage(visit) {
  const { me, id, signal } = visit;
  const webhook = await readWebhook(id, signal);
  const [frame, profile, figures] = await Promise.all([
    webhookFrame(visit, webhook, ""), readProfile(webhook.profile, signal), statistics(visit, { webhook_id: webhook.id }),
  ]);
  return [
    frame, figures,
    h("div", { class: "columns" },
      card("Settings", settings(me, webhook)),
      h("div", { class: "stack" }, signing(visit, webhook, profile.signature), mayOperate(me) && deletion(visit, webhook))),
  ];
}

/**
 * @param {Me} me
 * @param {Webhook} webhook
 */
function settings(me, webhook) {
  /** @type {(name: keyof Policy, value: string) => Child} */
  const policy = (name, value) => [value, webhook.overrides.includes(name) && muted(" (custom)")];
  const headers = Object.keys(webhook.headers);
  return facts([
    ["ID", mono(webhook.id)],
    webhook.external_id && ["External ID", mono(webhook.external_id)],
    !me.tenant && ["Tenant", tenantName(webhook.tenant)],
    ["Events", webhook.events.includes("*") ? "All events" : chips(webhook.events)],
    webhook.filter && ["Filter", mono(webhook.filter)],
    ["Profile", webhook.profile],
    ["Timeout", policy("timeout_seconds", count(webhook.timeout_seconds, "second"))],
    ["Attempts", policy("max_attempts", attemptLimit(webhook.max_attempts))],
    ["Retry waits", policy("retry_schedule_seconds", webhook.retry_schedule_seconds.map(wait).join(", ") || "None")],
    ["Ordering", policy("ordering", ORDERINGS[webhook.ordering])],
    ["Rate limit", webhook.rate_limit ? rate(webhook.rate_limit) : "None"],
    webhook.method !== "POST" && ["Method", webhook.method],
    webhook.success_statuses.join() !== "2xx" && ["Success", statuses(webhook.success_statuses)],
    webhook.body_template !== "null" && ["Body", "From its own template"],
    webhook.secret_url && ["URL", "Its path and query are kept secret"],
    headers.length > 0 && ["Custom headers", chips(headers)],
    webhook.oauth2 && ["OAuth 2.0", [mono(webhook.oauth2.client_id), " at ", mono(webhook.oauth2.token_url)]],
    webhook.tls?.client_certificate && ["Client certificate", certificate(webhook.tls.client_subject, webhook.tls.client_expires_at)],
    webhook.tls?.ca_certificate && ["Private CA", certificate(webhook.tls.ca_subject, webhook.tls.ca_expires_at)],
    ["Payloads", webhook.log_payloads ? "Kept in the delivery log" : "Not logged"],
    ["Created", fullTime(webhook.created_at)],
  ]);
}

/**
 * @param {Visit} visit
 * @param {Webhook} webhook
 * @param {Signature} signature
 */
function signing({ me, refresh }, webhook, signature) {
  const rotate = async () => (await rotateSecret(webhook, signature)) && refresh();
  return card("Signing", [
    facts([
      ["Secret", mono(`••••••••${webhook.secret_last4}`)],
      ["Signature", webhook.signed ? mono(signature.header) : "Not sent"],
      webhook.overlap_until && ["Previous secret", ["Stops signing ", time(webhook.overlap_until)]],
    ]),
    padded(
      webhook.public_key && copyable("Public key", webhook.public_key),
      h("a", { href: href("/docs", { webhook_id: webhook.id }) }, "How to verify requests")),
  ], mayOperate(me) && button("Rotate secret", rotate, { id: "rotate" }));
}

/**
 * @param {Visit} visit
 * @param {Webhook} webhook
 */
function deletion({ signal }, webhook) {
  async function remove() {
    const deleted = await ask({
      title: "Delete this webhook?", action: "Delete webhook", danger: true,
      content: h("p", {}, h("strong", {}, nameOf(webhook)), " and its secret are removed for good, and its pending deliveries fail."),
      submit: () => call("DELETE", `/webhooks/${webhook.id}`).then(() => true),
    });
    if (!deleted) return;
    toast("Webhook deleted.");
    go(signal, "/webhooks");
  }
  return card("Delete", padded(h("p", { class: "muted" }, "Deleting cannot be undone. Past deliveries stay in the log. To stop events for a while, disable the webhook instead.")),
    button("Delete…", remove));
}
