package store

import (
	"context"
	"slices"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

// An alias leads from an application's id or uid to its tenant. It counts only while the tenant's record has that name,
// so one that is left behind misleads nobody.

func aliasKey(name string) table.Key { return table.Key{Partition: "a#" + name, Sort: only} }

func aliasesOf(app webhook.Application) []string {
	return slices.DeleteFunc(slices.Compact([]string{app.ID, app.UID}), func(name string) bool { return name == "" })
}

// Application reads the record of the tenant that has name as its id or uid in Svix's API.
func (s *Store) Application(ctx context.Context, name string) (*webhook.Tenant, error) {
	tenant, _, err := s.holderOf(ctx, name)
	if err == nil && tenant == nil {
		return nil, notFound("application")
	}
	return tenant, err
}

// holderOf returns nil if no tenant has the name. It takes one read if the name is also the tenant's own.
func (s *Store) holderOf(ctx context.Context, name string) (tenant *webhook.Tenant, aliasRevision uint64, err error) {
	items, err := s.table.Get(ctx, aliasKey(name), tenantKey(name))
	if err != nil {
		return nil, 0, err
	}
	target, err := decode[string](&items[0])
	if err == nil && target != "" && target != name {
		tenant, _, err = load[*webhook.Tenant](ctx, s, tenantKey(target))
	}
	if err == nil && (tenant == nil || !tenant.App().Has(name)) {
		tenant, err = decode[*webhook.Tenant](&items[1])
	}
	if err != nil || tenant == nil || !tenant.App().Has(name) {
		return nil, items[0].Revision, err
	}
	return tenant, items[0].Revision, nil
}

// aliasWrites returns the writes that give a tenant the names in its record in place of the old ones.
// It is a Conflict if another tenant has one of them.
func (s *Store) aliasWrites(ctx context.Context, old webhook.Application, tenant *webhook.Tenant) (writes []table.Write, err error) {
	for _, name := range aliasesOf(tenant.Application) {
		if old.Has(name) {
			continue
		}
		holder, revision, err := s.holderOf(ctx, name)
		if err != nil {
			return nil, err
		}
		if holder != nil && holder.Name != tenant.Name {
			return nil, ErrApplicationExists
		}
		writes = append(writes, table.Replace(newItem(aliasKey(name), tenant.Name), revision))
	}
	for _, name := range aliasesOf(old) {
		if !tenant.Application.Has(name) {
			writes = append(writes, table.Delete(aliasKey(name)))
		}
	}
	return writes, nil
}

// ErrApplicationExists says that an id or a uid is taken.
var ErrApplicationExists = webhook.Errorf(webhook.Conflict, "an application with this id or uid already exists")

// TenantRecords lists the tenants that have a record, by name, from after the given one. Next is a name.
func (s *Store) TenantRecords(ctx context.Context, after string, descending bool, limit int) (Page[*webhook.Tenant], error) {
	found, err := s.merge(ctx, []string{tenantsPartition}, following(after, descending, limit))
	if err != nil {
		return Page[*webhook.Tenant]{}, err
	}
	for i := range found.items {
		found.items[i].Key = tenantKey(found.items[i].Sort)
	}
	items, err := s.whole(ctx, found.items)
	if err != nil {
		return Page[*webhook.Tenant]{}, err
	}
	tenants, err := decodeAll[*webhook.Tenant](items)
	return Page[*webhook.Tenant]{Items: tenants, Next: found.next}, err
}

// CheckEndpointNames is a Conflict if another webhook of w's tenant has its external id or its imported id.
func (s *Store) CheckEndpointNames(ctx context.Context, w *webhook.Webhook) error {
	if w.ExternalID == "" && w.Endpoint.ImportedID == "" {
		return nil
	}
	others, err := s.WebhooksOf(ctx, w.Tenant)
	for _, other := range others {
		for _, name := range []string{other.ExternalID, other.Endpoint.ImportedID} {
			if other.ID != w.ID && name != "" && (name == w.ExternalID || name == w.Endpoint.ImportedID) {
				return webhook.Errorf(webhook.Conflict, "an endpoint with this id or uid already exists in the application")
			}
		}
	}
	return err
}
