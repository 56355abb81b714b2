import { ask } from "../components/dialog.js";
import { button, empty, muted, pageHeader } from "../components/elements.js";
import { filterBar } from "../components/filters.js";
import { field, input } from "../components/form.js";
import { tenantBadge } from "../components/status.js";
import { pagedTable } from "../components/table.js";
import { go, href } from "../lib/address.js";
import { call, invalid } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, duration, number, rate } from "../lib/format.js";

/** @import {Column} from "../components/table.js" */

/** @param {string} name */
export const tenantPath = (name) => `/tenants/${encodeURIComponent(name)}`;

/** @param {Tenant} tenant */
export function webhookTally({ health }) {
  const troubles = /** @type {const} */ (["failing", "paused", "disabled"]).filter((state) => health[state] > 0).map((state) => `${number(health[state])} ${state}`);
  return troubles.join(", ");
}

/** @param {Tenant} tenant */
function ownLimits({ limits: { webhooks, max_attempts, min_retry_seconds, max_timeout_seconds, profiles, rate_limit, tests_per_minute } }) {
  const own = [
    webhooks !== null && count(webhooks, "webhook"),
    rate_limit !== null && (rate_limit ? rate(rate_limit) : "no rate limit"),
    max_attempts !== null && (max_attempts ? count(max_attempts, "attempt") : "any number of attempts"),
    min_retry_seconds !== null && `waits from ${duration(min_retry_seconds)}`,
    max_timeout_seconds !== null && `timeout to ${duration(max_timeout_seconds)}`,
    tests_per_minute !== null && `${count(tests_per_minute, "test")} a minute`,
    profiles && (profiles.includes("*") ? "all profiles" : count(profiles.length, "profile")),
  ];
  return own.filter(Boolean).join(", ") || muted("The defaults");
}

/** @type {Column<Tenant>[]} */
const COLUMNS = [
  { label: "Tenant", kind: "long", cell: ({ name, display_name }) => [h("a", { href: href("/tenant", { name }) }, display_name || name), display_name && h("small", {}, name)] },
  { label: "Health", kind: "state", cell: tenantBadge },
  { label: "Webhooks", cell: (tenant) => [number(tenant.health.webhooks), h("small", {}, webhookTally(tenant))] },
  { label: "Limits", kind: "prose", cell: ownLimits },
];

/** @param {Visit} visit */
export async function tenantsPage(visit) {
  const tenants = pagedTable(visit, {
    label: "Tenants", path: "/tenants", pathOf: ({ name }) => tenantPath(name), columns: COLUMNS,
    none: ({ q }) => q
      ? empty("search", "No tenant matches", "Try a shorter part of its name.")
      : empty("people", "No tenants yet", "A tenant is listed once it has a webhook. Add one sooner to give it a name or limits."),
  });
  const bar = filterBar(visit.query, { apply: tenants.load, live: "q", fields: field("Name", input("q", visit.query.get("q"), { type: "search", placeholder: "Search" })) });
  await tenants.load({ ...bar.filters });
  return [
    pageHeader("Tenants", { about: "Your customers, how their webhooks are doing, and what they are allowed.", actions: button("Add tenant", () => add(visit), { kind: "primary", icon: "plus" }) }),
    bar.element, tenants.element,
  ];
}

/** @param {Visit} visit */
async function add({ signal }) {
  const name = input("name", "", { required: true });
  /** @type {Tenant | undefined} */
  const added = await ask({
    title: "Add a tenant", action: "Add tenant", content: field("Name", name, "As your events give it. It cannot be changed later."),
    async submit() {
      if (!name.value.trim()) throw invalid("name", "is required");
      return call("PUT", tenantPath(name.value.trim()), { body: {} });
    },
  });
  if (added) go(signal, "/tenant", { name: added.name });
}
