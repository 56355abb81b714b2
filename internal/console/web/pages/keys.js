import { ask, showOnce } from "../components/dialog.js";
import { button, empty, mono, muted, pageHeader } from "../components/elements.js";
import { field, input, select } from "../components/form.js";
import { lifeColumns } from "../components/grants.js";
import { pagedTable } from "../components/table.js";
import { apiURL, creator } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { DAY, fromNow } from "../lib/format.js";

/** @import {Column} from "../components/table.js" */

/** @type {Record<string, {label: string, may: string}>} */
const ROLES = {
  publisher: { label: "Publisher", may: "Publishes events, and nothing else." },
  tenant: { label: "Tenant", may: "Manages one tenant’s webhooks, and reads and retries their deliveries." },
  viewer: { label: "Viewer", may: "Reads webhooks, events and deliveries, and changes nothing." },
  admin: { label: "Admin", may: "Does everything, for every tenant, and creates other keys." },
};

/** @param {Visit} visit */
export async function keysPage(visit) {
  const { refresh } = visit;
  /** @type {Column<Key>[]} */
  const columns = [
    { label: "Key", cell: (key) => [h("strong", {}, key.name || "Unnamed"), h("small", { class: "mono" }, `••••${key.last4}`)] },
    { label: "Role", cell: (key) => ROLES[key.role].label },
    { label: "Tenant", cell: (key) => key.tenant ?? muted("All") },
    ...lifeColumns({ path: "/keys", noun: "key", refresh, name: (/** @type {Key} */ key) => key.name || `The key that ends in ${key.last4}` }),
  ];
  const keys = pagedTable(visit, {
    label: "API keys", path: "/keys", columns,
    none: () => empty("key", "No API keys yet", "Give each service its own key, with the narrowest role that it needs. The deployment’s own admin key is not listed here."),
  });
  await keys.load();
  const create = async () => (await createKey()) && refresh();
  return [
    pageHeader("API keys", { about: "Access for your services and your team.", actions: button("Create key", create, { kind: "primary", icon: "plus", id: "create" }) }),
    keys.element,
  ];
}

/** Reports whether a key was made. */
async function createKey() {
  const name = input("name", "", { placeholder: "Billing service" }), tenant = input("tenant");
  const role = select("role", Object.entries(ROLES).map(([value, { label }]) => [value, label])), may = h("span");
  const life = select("expires_at", [[0, "Never"], [DAY, "In 1 day"], [30 * DAY, "In 30 days"], [90 * DAY, "In 90 days"], [365 * DAY, "In 1 year"]]);
  // The time is fixed when it is chosen, so that a repeat has the same body.
  let expiry = "";
  life.addEventListener("change", () => {
    expiry = Number(life.value) ? fromNow(Number(life.value)) : "";
  });
  const token = input("key", "", { class: "mono", placeholder: "Generated for you" });
  function showRole() {
    fill(may, ROLES[role.value].may);
    tenant.disabled = role.value === "admin";
    tenant.placeholder = role.value === "tenant" ? "Required" : "All tenants";
    if (tenant.disabled) tenant.value = "";
  }
  showRole();
  role.addEventListener("change", showRole);

  const create = creator("/keys");
  const created = await ask({
    title: "Create an API key", action: "Create key",
    content: [
      field("Name", name), field("Role", role, may), h("div", { class: "pair" }, field("Tenant", tenant), field("Expiry", life)),
      field("Existing token", token, "Optional. Give one only if its holder uses it already."),
    ],
    submit: () => create({
      name: name.value.trim(), role: role.value, tenant: tenant.value.trim() || undefined, key: token.value.trim() || undefined, expires_at: expiry || undefined,
    }),
  });
  if (created && !token.value.trim()) await showOnce({ title: "Key created", label: "API key", value: created.key, about: ["Send it as a bearer token to ", mono(apiURL), "."] });
  return Boolean(created);
}
