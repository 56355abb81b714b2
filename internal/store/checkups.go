package store

import (
	"context"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

func checkupKey(tenant string) table.Key { return table.Key{Partition: "t#" + tenant, Sort: "checkup"} }

// BeginCheckup stores a checkup, and with it the deletion of its tenant, dated to its expiry.
// Sweep thus removes whatever the checkup comes to have, even if no one ends it.
func (s *Store) BeginCheckup(ctx context.Context, tenant string) (*webhook.Checkup, error) {
	checkup := &webhook.Checkup{ExpiresAt: s.now().Add(webhook.CheckupLife)}
	// Only a deletion's second round waits for its time.
	deletion := &Deletion{ID: s.NewID(), Tenant: tenant, At: checkup.ExpiresAt, Rechecking: true}
	return checkup, s.table.Write(ctx, table.Put(checkupItem(tenant, checkup)), table.Put(newItem(listed(deletionsPartition, deletion.ID), deletion)))
}

func checkupItem(tenant string, checkup *webhook.Checkup) table.Item {
	item := newItem(checkupKey(tenant), checkup)
	item.ExpiresAt = checkup.ExpiresAt.Add(time.Second)
	return item
}

// Checkup reads a checkup that has neither ended nor expired.
func (s *Store) Checkup(ctx context.Context, tenant string) (*webhook.Checkup, error) {
	checkup, _, err := s.loadCheckup(ctx, tenant)
	return checkup, err
}

func (s *Store) loadCheckup(ctx context.Context, tenant string) (*webhook.Checkup, uint64, error) {
	checkup, revision, err := load[webhook.Checkup](ctx, s, checkupKey(tenant))
	if err == nil && !s.now().Before(checkup.ExpiresAt) {
		err = notFound("checkup")
	}
	return &checkup, revision, err
}

// UpdateCheckup applies change, perhaps more than once, to a checkup.
func (s *Store) UpdateCheckup(ctx context.Context, tenant string, change func(*webhook.Checkup) error) error {
	return s.retrying(ctx, checkupKey(tenant).Partition, func() error {
		checkup, revision, err := s.loadCheckup(ctx, tenant)
		if err == nil {
			err = change(checkup)
		}
		if err != nil {
			return err
		}
		return s.table.Write(ctx, table.Replace(checkupItem(tenant, checkup), revision))
	})
}

// EndCheckup deletes a checkup with its tenant's webhooks, events and deliveries. It calls deleted as DeleteWebhooks does.
// The checkup goes last, so that after an error this can be repeated. The dated deletion stays, for an event that is
// still on its way in. The wake-ups are Erase's, and hold even with an error.
func (s *Store) EndCheckup(ctx context.Context, tenant string, deleted func(webhook.ID)) (wakeups []webhook.Wakeup, err error) {
	checkup, err := s.Checkup(ctx, tenant)
	if err != nil {
		return nil, err
	}
	ids, err := s.webhookIDs(ctx, tenant)
	if err != nil {
		return nil, err
	}
	if _, err := s.DeleteWebhooks(ctx, &Deletion{Tenant: tenant, At: checkup.ExpiresAt}, func() bool { return true }, deleted); err != nil {
		return nil, err
	}
	// A checkup has about a dozen events. Any beyond these are left to the dated deletion.
	events, _, err := s.readEvents(ctx, tenant, "", table.Query{Limit: webhook.MaxCheckupRequests})
	if err != nil {
		return nil, err
	}
	asked := make([][]webhook.Wakeup, len(events))
	err = parallel.Each(len(events), parallelism, func(i int) (err error) {
		asked[i], err = s.removeEvent(ctx, events[i])
		return err
	})
	if err == nil {
		err = s.deleteAll(ctx, bookkeepingOf(tenant, ids))
	}
	if err == nil {
		err = s.table.Write(ctx, table.Delete(checkupKey(tenant)))
	}
	return slices.Concat(asked...), err
}

// removeEvent deletes an event with its deliveries. One with outstanding work is only erased, since a deliverer may be at its rows.
func (s *Store) removeEvent(ctx context.Context, event *Event) ([]webhook.Wakeup, error) {
	deliveries, err := s.loadDeliveries(ctx, event)
	if err != nil {
		return nil, err
	}
	if event.storage.Parts > 0 || slices.ContainsFunc(deliveries, (*Delivery).Outstanding) {
		return s.Erase(ctx, event)
	}
	// The event goes first, or sweep would take its targets for deliveries that were never made.
	if err := s.table.Write(ctx, table.Delete(eventKey(event.ID))); err != nil {
		return nil, err
	}
	var rows []table.Key
	for _, d := range deliveries {
		rows = append(rows, deliveryKey(d.Ref))
	}
	return nil, s.deleteAll(ctx, rows)
}

// bookkeepingOf returns the rows that outlast a tenant's webhooks, and mean nothing without them.
func bookkeepingOf(tenant string, webhooks []webhook.ID) (keys []table.Key) {
	for replica := range uint32(stampCopies) {
		keys = append(keys, stampKey(tenant, replica))
	}
	for _, id := range webhooks {
		keys = append(keys, gateKey(id))
	}
	return keys
}

func (s *Store) deleteAll(ctx context.Context, keys []table.Key) error {
	return parallel.Each(len(keys), parallelism, func(i int) error { return s.table.Write(ctx, table.Delete(keys[i])) })
}

// SweptThrough returns the time up to which sweep has followed the log, or zero if it never has.
func (s *Store) SweptThrough(ctx context.Context) (time.Time, error) {
	mark, _, err := s.loadWatermark(ctx)
	if mark.Through == "" {
		return time.Time{}, err
	}
	return mark.Through.Time(), err
}
