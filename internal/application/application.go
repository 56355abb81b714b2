// Package application keeps Svix's applications, each of which is a tenant with a record. Publishing and managing
// both need them, since a message may bring its application along.
package application

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"hookline/internal/auth"
	"hookline/internal/patch"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

var errNotFound = webhook.Errorf(webhook.NotFound, "no such application")

// Registry is safe for concurrent use.
type Registry struct{ store *store.Store }

// New returns a Registry.
func New(records *store.Store) *Registry { return &Registry{store: records} }

// Change is what a caller says of an application's fields. Null clears a field.
type Change struct {
	Name, UID patch.Field[string]
	Metadata  patch.Field[map[string]string]
	RateLimit patch.Field[float64]
	// ImportedID, if set, is the id of a new application.
	ImportedID string
}

// Find returns the tenant that has name as its id or uid, if the caller sees it.
func (r *Registry) Find(ctx context.Context, caller auth.Caller, name string) (*webhook.Tenant, error) {
	if webhook.CheckTenant("", name) != nil {
		return nil, errNotFound
	}
	tenant, err := r.store.Application(ctx, name)
	if err == nil && !caller.Sees(tenant.Name) {
		return nil, errNotFound
	}
	return tenant, err
}

// FindOnly is Find for what cannot be undone. Hookline's own API can give a record to a tenant whose name is another
// application's uid, and that name is then a Conflict.
func (r *Registry) FindOnly(ctx context.Context, caller auth.Caller, name string) (*webhook.Tenant, error) {
	app, err := r.Find(ctx, caller, name)
	if err != nil || app.Name == name {
		return app, err
	}
	namesake, err := r.store.TenantRecord(ctx, name)
	switch {
	case webhook.CodeOf(err) == webhook.NotFound:
		return app, nil
	case err != nil:
		return nil, err
	case namesake.App().Has(name):
		return nil, webhook.Errorf(webhook.Conflict, "this names both the tenant %s and the tenant %s; delete the one that you mean with DELETE /tenants/{name}", app.Name, name)
	default:
		return app, nil
	}
}

// List returns a page of applications by their tenants' names, from after the given one.
func (r *Registry) List(ctx context.Context, caller auth.Caller, after string, descending bool, limit int) (store.Page[*webhook.Tenant], error) {
	if err := caller.May(auth.Administer); err != nil {
		return store.Page[*webhook.Tenant]{}, err
	}
	return r.store.TenantRecords(ctx, after, descending, limit)
}

// Create makes an application. Its tenant is named by its uid, or by its id if it has none or that name is not free.
func (r *Registry) Create(ctx context.Context, caller auth.Caller, change Change) (*webhook.Tenant, error) {
	change.Name.Sent = true
	if err := cmp.Or(caller.May(auth.Administer), change.check()); err != nil {
		return nil, err
	}
	id, uid := cmp.Or(change.ImportedID, "app_"+rand.Text()), change.UID.Value
	for _, name := range []string{uid, id} {
		if name == "" || webhook.IsReserved(name) || webhook.IsCheckup(name) {
			continue
		}
		err := r.store.UpdateTenant(ctx, name, func(tenant *webhook.Tenant) error {
			if !tenant.CreatedAt.IsZero() {
				return store.ErrApplicationExists
			}
			tenant.Application.ID = id
			change.apply(tenant)
			return nil
		})
		if err == nil {
			return r.store.TenantRecord(ctx, name)
		} else if !errors.Is(err, store.ErrApplicationExists) {
			return nil, err
		}
	}
	return nil, store.ErrApplicationExists
}

// FindOrCreate is Create, but returns the application that has the uid, unchanged, if there is one.
func (r *Registry) FindOrCreate(ctx context.Context, caller auth.Caller, change Change) (tenant *webhook.Tenant, created bool, err error) {
	if tenant, err = r.Find(ctx, caller, change.UID.Value); webhook.CodeOf(err) != webhook.NotFound {
		return tenant, false, err
	}
	if tenant, err = r.Create(ctx, caller, change); errors.Is(err, store.ErrApplicationExists) && change.UID.Value != "" {
		tenant, err = r.Find(ctx, caller, change.UID.Value)
		return tenant, false, err
	}
	return tenant, true, err
}

// Update changes the fields that change holds. The tenant keeps its name when the uid changes.
func (r *Registry) Update(ctx context.Context, caller auth.Caller, name string, change Change) (*webhook.Tenant, error) {
	if err := cmp.Or(caller.May(auth.Administer), change.check()); err != nil {
		return nil, err
	}
	found, err := r.Find(ctx, caller, name)
	if err != nil {
		return nil, err
	}
	err = r.store.UpdateTenant(ctx, found.Name, func(tenant *webhook.Tenant) error {
		if tenant.CreatedAt.IsZero() || !tenant.App().Has(name) {
			return errNotFound
		}
		change.apply(tenant)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r.store.TenantRecord(ctx, found.Name)
}

func (c *Change) check() error {
	var uid, id error
	if c.UID.Given {
		uid = webhook.CheckTenant("uid", c.UID.Value)
	}
	if c.ImportedID != "" {
		id = webhook.CheckTenant("importedId", c.ImportedID)
	}
	if c.Name.Sent && (strings.TrimSpace(c.Name.Value) == "" || !webhook.IsLine(c.Name.Value)) {
		return webhook.Invalidf("name", "must be one line of 1 to %d characters", webhook.MaxNameLength)
	}
	return cmp.Or(uid, id, webhook.CheckMetadata(c.Metadata.Value), webhook.CheckRateLimit("rate_limit", c.RateLimit.Value))
}

func (c *Change) apply(tenant *webhook.Tenant) {
	tenant.Application = tenant.App()
	c.UID.Apply(&tenant.Application.UID, "")
	c.Name.Apply(&tenant.DisplayName, "")
	c.Metadata.Apply(&tenant.Metadata, nil)
	if c.RateLimit.Given {
		tenant.Limits.RateLimit = &c.RateLimit.Value
	} else if c.RateLimit.Sent {
		tenant.Limits.RateLimit = nil
	}
}
