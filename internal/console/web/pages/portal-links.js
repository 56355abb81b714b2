import { ask, showOnce } from "../components/dialog.js";
import { button, empty, pageHeader } from "../components/elements.js";
import { field, input, select } from "../components/form.js";
import { lifeColumns } from "../components/grants.js";
import { pagedTable } from "../components/table.js";
import { creator } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { DAY, HOUR, exact } from "../lib/format.js";

/** @import {Column} from "../components/table.js" */

/** @type {Record<string, string>} */
const ACCESS = { tenant: "Manage webhooks", viewer: "Read-only" };

/** @param {Visit} visit */
export async function portalLinksPage(visit) {
  const { refresh } = visit;
  /** @type {Column<PortalLink>[]} */
  const columns = [
    { label: "Tenant", cell: (link) => h("strong", {}, link.tenant) },
    { label: "Access", cell: (link) => ACCESS[link.role] },
    ...lifeColumns({ path: "/portal-links", noun: "link", refresh, name: (/** @type {PortalLink} */ link) => `The link for ${link.tenant}` }),
  ];
  const links = pagedTable(visit, {
    label: "Portal links", path: "/portal-links", columns,
    none: () => empty("link", "No active portal links", "A link lets a customer manage their own webhooks and inspect their deliveries, with no account. It is listed here until it expires."),
  });
  await links.load();
  const create = async () => (await createLink()) && refresh();
  return [
    pageHeader("Portal links", { about: "These pages for one tenant, for a limited time.", actions: button("Create link", create, { kind: "primary", icon: "plus", id: "create" }) }),
    links.element,
  ];
}

/**
 * Reports whether a link was made.
 * @param {string} [name] of the tenant to offer
 */
export async function createLink(name) {
  const tenant = input("tenant", name, { required: true }), role = select("role", Object.entries(ACCESS));
  const life = select("expires_in_seconds", [[HOUR, "1 hour"], [DAY, "1 day"], [7 * DAY, "7 days"], [30 * DAY, "30 days"]]);
  const create = creator("/portal-links");
  const created = await ask({
    title: "Create a portal link", action: "Create link",
    content: [field("Tenant", tenant, "The link shows this tenant’s webhooks and no other’s."), h("div", { class: "pair" }, field("Access", role), field("Valid for", life))],
    submit: () => create({ tenant: tenant.value.trim(), role: role.value, expires_in_seconds: Number(life.value) }),
  });
  if (!created) return false;
  await showOnce({
    title: "Link created", label: "Portal link", value: created.url,
    about: ["Anyone who has this link can open the portal of ", h("strong", {}, created.tenant), ` until ${exact(created.expires_at)}.`],
  });
  return true;
}
