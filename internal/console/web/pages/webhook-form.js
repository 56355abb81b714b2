import { footer } from "../components/dialog.js";
import { button, linkButton, mono, pageHeader, toast } from "../components/elements.js";
import { field, form, input, select, textArea } from "../components/form.js";
import { showSecret } from "../components/secret.js";
import { eventPicker } from "../forms/event-picker.js";
import { pairEditor } from "../forms/pairs.js";
import { previewSection } from "../forms/preview.js";
import { changesOf, json, pair, section, text } from "../forms/values.js";
import { deliverySection } from "../forms/webhook-delivery.js";
import { securitySection } from "../forms/webhook-security.js";
import { go, href } from "../lib/address.js";
import { call, creator, readCatalogue, readProfile, readProfiles, readWebhook } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { nameOf, sentence } from "../lib/format.js";
import { indent } from "../lib/json.js";

/** @import {Section} from "../forms/values.js" */

/**
 * Creates a webhook, or edits the one in the path. Only the fields that were touched are sent, so the others go on following the profile.
 * @param {Visit} visit
 */
export async function webhookFormPage(visit) {
  const { me, id, signal } = visit;
  const [webhook, catalogue, profiles] = await Promise.all([id ? readWebhook(id, signal) : null, readCatalogue(signal), readProfiles(signal)]);
  if (webhook && !profiles.some(({ name }) => name === webhook.profile)) profiles.push(await readProfile(webhook.profile, signal));

  const basics = endpoint(visit, webhook, catalogue), shaping = content(webhook), delivery = deliverySection(me, webhook, profiles);
  const options = [naming(webhook), shaping, delivery, securitySection(webhook, delivery.profile, profiles)];
  shaping.element.append(previewSection(catalogue, () => {
    const { tenant, events } = basics.read();
    return { tenant, events, profile: delivery.profile.value, ...shaping.draft() };
  }));
  const changes = changesOf(() => Object.assign({}, ...[basics, ...options].map((part) => part.read())));
  const origin = webhook ? `/webhooks/${webhook.id}` : "/webhooks", create = creator("/webhooks");

  async function save() {
    const body = changes();
    let next = origin;
    if (!webhook) {
      const created = await create({ tenant: basics.read().tenant ?? undefined, ...body });
      await showSecret("Webhook created", created);
      next = `/webhooks/${created.id}`;
    } else if (Object.keys(body).length) {
      const { warnings } = await call("PATCH", origin, { body });
      toast(warnings ? `Changes saved. ${warnings.map(sentence).join(" ")}` : "Changes saved.", warnings ? "warn" : "good");
    }
    go(signal, next);
  }

  const rest = h("div", { class: "stack" }, options.map(({ element }) => element));
  return h("div", { class: "stack narrow" },
    pageHeader(webhook ? "Edit webhook" : "Create webhook", {
      back: [webhook ? nameOf(webhook) : "Webhooks", href(origin)],
      about: webhook ? "Changes apply from the next attempt, pending retries included." : "Say where events go, and which ones.",
    }),
    form(save, basics.element, webhook ? rest : h("details", { class: "more" }, h("summary", {}, "More options"), rest),
      footer(linkButton("Cancel", href(origin)), button(webhook ? "Save changes" : "Create webhook", null, { kind: "primary" }))));
}

/** @type {(visit: Visit, webhook: Webhook | null, catalogue: EventType[]) => Section} */
function endpoint({ me, query }, webhook, catalogue) {
  const url = input("url", webhook?.url, { inputmode: "url", class: "mono", required: true, placeholder: "https://example.com/webhooks" });
  const tenant = input("tenant", webhook?.tenant ?? (me.tenant ? "" : query.get("tenant")), { placeholder: "default", disabled: Boolean(webhook) });
  const events = eventPicker(catalogue, webhook?.events ?? ["*"]);
  return {
    element: section("Endpoint",
      field("URL", url, webhook?.secret_url ? "Its path and query are secret. To change any of it, enter the whole URL." : "Events are sent here."),
      !me.tenant && field("Tenant", tenant, webhook ? "Fixed at creation." : "Whose events it gets; * for every tenant’s."),
      events.element),
    read: () => ({ url: text(url), tenant: text(tenant), events: events.read() }),
  };
}

/** @type {(webhook: Webhook | null) => Section} */
function naming(webhook) {
  const name = input("name", webhook?.name), external = input("external_id", webhook?.external_id);
  return {
    element: section("Names", pair(field("Name", name, "Helps you tell webhooks apart."), field("External ID", external, "Your own ID for it, or an earlier sender’s."))),
    read: () => ({ name: text(name), external_id: text(external) }),
  };
}

/**
 * Which events pass, and what their requests hold. `draft` gives the part that a preview tries.
 * @param {Webhook | null} webhook
 */
function content(webhook) {
  const filter = textArea("filter", webhook?.filter), method = select("method", ["POST", "PUT", "PATCH"].map((each) => [each, each]), webhook?.method);
  const stored = webhook && webhook.body_template !== "null" ? indent(webhook.body_template) : "";
  const template = textArea("body_template", stored, { rows: 5, placeholder: '{"text": "{{type}}: {{data.number}}"}' });
  const headers = pairEditor(webhook?.headers ?? {}, {
    label: "Custom headers", name: "headers", noun: "header", secret: true, hint: "Sent with every request. Values are kept secret, and show as asterisks once saved.",
  });
  const draft = () => ({ filter: text(filter), body_template: json(template) });
  return {
    element: section("Requests",
      pair(field("Method", method), h("div")), headers.element,
      field("Filter", filter, ["A CEL expression over type, subject, attributes and data, such as ", mono("data.total > 100"), "."]),
      field("Body template", template, ["JSON to send in place of the usual body. Its strings may hold ", mono("{{type}}"), ", ", mono("{{subject}}"), ", ", mono("{{data}}"), " or ", mono("{{data.a.b}}"), "."])),
    draft,
    read: () => ({ ...draft(), method: method.value, headers: headers.read() }),
  };
}
