import { empty, exactTime, linkButton, mono, muted, notice, pageHeader, typeName } from "../components/elements.js";
import { filterBar, isFiltered, tenantFilter } from "../components/filters.js";
import { field, input, select } from "../components/form.js";
import { healthBadge } from "../components/status.js";
import { pagedTable } from "../components/table.js";
import { href } from "../lib/address.js";
import { mayOperate } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, nameOf, tenantName } from "../lib/format.js";

/** @import {Column} from "../components/table.js" */

/**
 * @param {Me} me
 * @returns {Column<Webhook>[]}
 */
export const webhookColumns = (me) => [
  {
    label: "Webhook", kind: "long",
    cell: (webhook) => [h("a", { href: href(`/webhooks/${webhook.id}`) }, nameOf(webhook)), h("small", { class: "mono clipped" }, webhook.url)],
  },
  { label: "Health", kind: "state", cell: healthBadge },
  !me.tenant && { label: "Tenant", cell: (webhook) => h("span", { class: "clipped", title: webhook.tenant }, tenantName(webhook.tenant)) },
  { label: "Events", cell: eventSummary },
  { label: "Created", kind: "number", cell: (webhook) => exactTime(webhook.created_at) },
];

/** @param {Visit} visit */
export async function webhooksPage(visit) {
  const { me, query } = visit, most = me.limits?.webhooks ?? Number.POSITIVE_INFINITY;
  /** @param {"primary"} [kind] */
  const create = (kind) => mayOperate(me) && most > 0 && linkButton("Create webhook", href("/webhooks/new"), { kind, icon: "plus" });
  const action = create("primary");
  let listed = 0;
  const webhooks = pagedTable(visit, {
    label: "Webhooks", path: "/webhooks", pathOf: ({ id }) => `/webhooks/${id}`, columns: webhookColumns(me),
    onrows(rows) {
      listed = rows.length;
    },
    none: (filters) => isFiltered(filters)
      ? empty("search", "No webhooks match", filters.tenant ? "A tenant’s name must match exactly." : "Try a shorter part of the name or the URL.")
      : empty("hook", "No webhooks yet", "A webhook is an endpoint of yours that events are sent to.", create()),
  });
  /** @param {Query} filters */
  function apply(filters) {
    if (action) action.href = href("/webhooks/new", { tenant: filters.tenant });
    return webhooks.load(filters);
  }
  const bar = filterBar(query, {
    apply, live: "q",
    fields: [
      field("Name or URL", input("q", query.get("q"), { type: "search", placeholder: "Search" })), tenantFilter(visit),
      field("Health", select("health", [["", "Any"], ["healthy", "Healthy"], ["failing", "Failing"], ["paused", "Paused"], ["disabled", "Disabled"]], query.get("health"))),
    ],
  });
  await apply({ ...bar.filters });
  const full = mayOperate(me) && listed >= most;
  return [
    pageHeader("Webhooks", { about: "The endpoints that events are sent to.", actions: !full && action }),
    full && notice("info", `Your account may have ${count(most, "webhook")}`, most > 0 && "Delete one to make room for another."),
    bar.element, webhooks.element,
  ];
}

/** @param {Webhook} webhook */
function eventSummary({ events }) {
  if (events.includes("*")) return "All events";
  return [mono(typeName(events[0])), events.length > 1 && muted(` +${events.length - 1}\u00a0more`)];
}
