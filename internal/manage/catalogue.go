package manage

import (
	"cmp"
	"context"

	"hookline/internal/auth"
	"hookline/internal/match/validation"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

const (
	maxDescriptionLength = 4000
	maxExampleBytes      = 128 << 10
)

// EventTypes lists the catalogue, which all tenants share, by name.
func (m *Manager) EventTypes(ctx context.Context, caller auth.Caller, paging store.Paging) (store.Page[*webhook.EventType], error) {
	if err := caller.May(auth.Read); err != nil {
		return store.Page[*webhook.EventType]{}, err
	}
	return m.store.EventTypes(ctx, paging)
}

// EventTypesAfter is EventTypes in either direction, from after a name. Next is a name.
func (m *Manager) EventTypesAfter(ctx context.Context, caller auth.Caller, after string, descending bool, limit int) (store.Page[*webhook.EventType], error) {
	if err := caller.May(auth.Read); err != nil {
		return store.Page[*webhook.EventType]{}, err
	}
	return m.store.EventTypesAfter(ctx, after, descending, limit)
}

// EventType reads an entry of the catalogue.
func (m *Manager) EventType(ctx context.Context, caller auth.Caller, name string) (*webhook.EventType, error) {
	if err := caller.May(auth.Read); err != nil {
		return nil, err
	}
	return m.store.EventType(ctx, name)
}

// PutEventType creates or replaces an entry, and sets its times. Its example must fit its schema.
func (m *Manager) PutEventType(ctx context.Context, caller auth.Caller, entry *webhook.EventType) error {
	if err := caller.May(auth.Administer); err != nil {
		return err
	}
	if err := checkEventType(entry); err != nil {
		return err
	}
	return m.store.PutEventType(ctx, entry)
}

func checkEventType(entry *webhook.EventType) error {
	if len(entry.Example) > maxExampleBytes {
		return webhook.Invalidf("example", "must be at most %d KiB", maxExampleBytes>>10)
	}
	err := cmp.Or(
		webhook.CheckEventType("name", entry.Name),
		checkLength("description", entry.Description, maxDescriptionLength),
		webhook.CheckData("example", entry.Example),
		webhook.CheckData("schema", entry.Schema))
	if err != nil || len(entry.Schema) == 0 {
		return err
	}
	if err := validation.CheckSchema(entry.Schema); err != nil || len(entry.Example) == 0 {
		return err
	}
	return validation.CheckAgainst(entry.Schema, "example", entry.Example)
}

// DeleteEventType removes an entry. Events of that type can still be published.
func (m *Manager) DeleteEventType(ctx context.Context, caller auth.Caller, name string) error {
	if err := caller.May(auth.Administer); err != nil {
		return err
	}
	return m.store.DeleteEventType(ctx, name)
}
