package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// Deletion is what is left to do of deleting a tenant. It covers what the tenant had at one moment,
// so the name can be used anew at once.
type Deletion struct {
	ID     webhook.ID `cbor:"1,keyasint"`
	Tenant string     `cbor:"2,keyasint"`
	At     time.Time  `cbor:"3,keyasint"`
	// ErasedThrough is the position of the last event that was erased.
	ErasedThrough string `cbor:"4,keyasint,omitempty"`
	// Rechecking is true once all that could be found is gone. A second round then waits for the writes
	// that were under way at At, and for the index to show them.
	Rechecking bool `cbor:"5,keyasint,omitempty"`

	revision uint64
}

// DeleteTenant revokes a tenant's keys and links, removes its record, and begins a Deletion for the rest.
func (s *Store) DeleteTenant(ctx context.Context, tenant string) (*Deletion, error) {
	// The keys go first: whatever one of them creates is then older than the deletion.
	if err := s.RevokeKeys(ctx, tenant, s.now()); err != nil {
		return nil, err
	}
	defer s.tenantLimits.forget(tenant)
	d := &Deletion{ID: s.NewID(), Tenant: tenant, At: s.now()}
	item := newItem(listed(deletionsPartition, d.ID), d)
	d.revision = item.Revision
	return d, s.retrying(ctx, tenantKey(tenant).Partition, func() error {
		record, _, err := load[webhook.Tenant](ctx, s, tenantKey(tenant))
		if s.skipDamage(err) != nil {
			return err
		}
		writes := []table.Write{table.Put(item), table.Delete(tenantKey(tenant)), table.Delete(tenantListing(tenant))}
		for _, name := range aliasesOf(record.Application) {
			writes = append(writes, table.Delete(aliasKey(name)))
		}
		return s.table.Write(ctx, writes...)
	})
}

// Deletions returns those that have not ended, oldest first.
func (s *Store) Deletions(ctx context.Context) ([]*Deletion, error) {
	items, err := s.readAll(ctx, table.Primary, deletionsPartition)
	if err != nil {
		return nil, err
	}
	deletions, err := decodeAll[*Deletion](items)
	for i, d := range deletions {
		d.revision = items[i].Revision
	}
	return deletions, err
}

// RevokeKeys revokes the keys and links of a tenant that were made up to the given time.
func (s *Store) RevokeKeys(ctx context.Context, tenant string, through time.Time) error {
	revoke := func(items []table.Item) error {
		keys, err := decodeAll[*webhook.Key](items)
		if err != nil {
			return err
		}
		keys = slices.DeleteFunc(keys, func(key *webhook.Key) bool { return key.Tenant != tenant || key.CreatedAt.After(through) })
		return parallel.Each(len(keys), parallelism, func(i int) error { return s.removeKey(ctx, keys[i]) })
	}
	return errors.Join(
		s.eachPage(ctx, table.Query{Partition: keysPartition}, revoke),
		s.eachPage(ctx, table.Query{Partition: portalsPartition}, revoke))
}

// DeleteWebhooks deletes the webhooks that a deletion covers, for as long as hasTime allows, and reports whether none is left.
// It calls deleted for each, which takes over the chore that DeleteWebhook began.
func (s *Store) DeleteWebhooks(ctx context.Context, d *Deletion, hasTime func() bool, deleted func(webhook.ID)) (done bool, err error) {
	ids, err := s.webhookIDs(ctx, d.Tenant)
	if err != nil {
		return false, err
	}
	for _, id := range ids {
		if !hasTime() {
			return false, nil
		}
		w, err := s.Webhook(ctx, id)
		if err == nil && !w.CreatedAt.After(d.At) {
			if err = s.deleteWebhook(ctx, id); err == nil {
				deleted(id)
			}
		}
		if err != nil && webhook.CodeOf(err) != webhook.NotFound {
			return false, err
		}
	}
	return true, nil
}

// EraseEvents erases the next of the events that a deletion covers, test sends included, and reports whether they were the last.
// It moves ErasedThrough, and does not save it. The wake-ups are Erase's, and hold even with an error.
func (s *Store) EraseEvents(ctx context.Context, d *Deletion) (wakeups []webhook.Wakeup, done bool, err error) {
	const stepSize = 100
	query := table.Query{After: d.ErasedThrough, Before: string(webhook.PositionAt(d.At.Add(time.Millisecond))), Limit: stepSize}
	events, next, err := s.readEvents(ctx, d.Tenant, "", query)
	if err != nil {
		return nil, false, err
	}
	asked := make([][]webhook.Wakeup, len(events))
	err = parallel.Each(len(events), parallelism, func(i int) (err error) {
		// An event may expire between the reading and the erasing.
		if asked[i], err = s.Erase(ctx, events[i]); webhook.CodeOf(err) == webhook.NotFound {
			return nil
		}
		return err
	})
	if err == nil && next != "" {
		d.ErasedThrough = next
	}
	return slices.Concat(asked...), err == nil && next == "", err
}

// SaveDeletion stores a deletion's progress. It reports false if another sweep has moved or ended the deletion meanwhile.
func (s *Store) SaveDeletion(ctx context.Context, d *Deletion) (saved bool, err error) {
	item := newItem(listed(deletionsPartition, d.ID), d)
	if err = s.table.Write(ctx, table.Replace(item, d.revision)); errors.Is(err, table.ErrConflict) {
		return false, nil
	}
	d.revision = item.Revision
	return err == nil, err
}

// EndDeletion says that nothing is left to do.
func (s *Store) EndDeletion(ctx context.Context, d *Deletion) error {
	return s.table.Write(ctx, table.Delete(listed(deletionsPartition, d.ID)))
}
