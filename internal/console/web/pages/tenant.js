import { ask, footer } from "../components/dialog.js";
import { button, card, facts, mono, padded, pageHeader, toast } from "../components/elements.js";
import { field, form, input } from "../components/form.js";
import { tenantBadge } from "../components/status.js";
import { limitsSection } from "../forms/limits.js";
import { pairEditor } from "../forms/pairs.js";
import { changesOf, pair, section, text } from "../forms/values.js";
import { go, href } from "../lib/address.js";
import { call, invalid, readProfiles } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { createLink } from "./portal-links.js";
import { tenantPath, webhookTally } from "./tenants.js";

/** @param {Visit} visit */
export async function tenantPage({ query, signal, refresh }) {
  const path = tenantPath(query.get("name") || "*");
  /** @type {[Tenant, Settings, Profile[]]} */
  const [tenant, settings, profiles] = await Promise.all([call("GET", path, { signal }), call("GET", "/settings", { signal }), readProfiles(signal)]);
  const { name } = tenant;
  const display = input("display_name", tenant.display_name), email = input("contact_email", tenant.contact_email, { inputmode: "email" });
  const metadata = pairEditor(tenant.metadata, { label: "Metadata", name: "metadata", noun: "entry", hint: "Your own notes. The tenant never sees them." });
  const limits = limitsSection(tenant.limits, profiles, settings.limits), changedLimits = changesOf(limits.read);
  const changes = changesOf(() => ({ display_name: text(display), contact_email: text(email), metadata: metadata.read() }));

  async function save() {
    await call("PUT", path, { body: { ...changes(), limits: changedLimits() } });
    toast("Changes saved.");
    await refresh();
  }
  /** @type {(label: string, path: string) => Child} */
  const link = (label, path) => h("a", { href: href(path, { tenant: name }) }, label);

  return [
    pageHeader(tenant.display_name || name, {
      back: ["Tenants", href("/tenants")], badges: tenantBadge(tenant), about: ["Tenant ", mono(name)],
      actions: button("Create portal link", () => createLink(name), { icon: "link" }),
    }),
    h("div", { class: "columns" },
      form(save,
        section("Details", pair(field("Display name", display), field("Contact email", email, "Is told when a webhook keeps failing, if the stack sends mail.")), metadata.element),
        limits.element, footer(button("Save changes", null, { kind: "primary", id: "save" }))),
      h("div", { class: "stack" },
        card("Activity", facts([
          ["Webhooks", [link(count(tenant.health.webhooks, "webhook"), "/webhooks"), h("small", {}, webhookTally(tenant))]],
          ["Statistics", link("Its overview", "/")], ["Events", link("Its events", "/events")], ["Deliveries", link("Its deliveries", "/deliveries")],
        ])),
        card("Delete", padded(h("p", { class: "muted" }, "Its keys and links stop working, its webhooks go, and the data of its events is erased.")),
          button("Delete…", () => remove(name, signal))))),
  ];
}

/**
 * @param {string} name
 * @param {AbortSignal} signal
 */
async function remove(name, signal) {
  const typed = input("confirmation", "");
  const deleted = await ask({
    title: "Delete this tenant?", action: "Delete tenant", danger: true,
    content: [
      h("p", {}, "The keys, links, webhooks and event data of ", h("strong", {}, name), " are removed for good."),
      h("div", { class: "scratch" }, field("Its name", typed, "Type it to confirm.")),
    ],
    async submit() {
      if (typed.value.trim() !== name) throw invalid("confirmation", "does not match");
      await call("DELETE", tenantPath(name));
      return true;
    },
  });
  if (!deleted) return;
  toast("The tenant is being deleted.");
  go(signal, "/tenants");
}
