package store

import (
	"bytes"
	"context"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

const (
	// gateLife is how long a gate with nothing held outlives its last change.
	gateLife = 400 * day
	// gateTries take about a second. Every deliverer writes to a busy gate, so longer patience only swells the crowd.
	gateTries = 12
)

// UpdateGate applies change to a webhook's gate, and writes it if it changed. change may run more than once.
func (s *Store) UpdateGate(ctx context.Context, id webhook.ID, change func(*webhook.Gate)) error {
	key := gateKey(id)
	return s.retryingUpTo(ctx, gateTries, key.Partition, func() error {
		items, err := s.table.Get(ctx, key)
		if err != nil {
			return err
		}
		gate := decodeOrZero[webhook.Gate](s, &items[0])
		before := encode(gate)
		change(&gate)
		item := newItem(key, gate)
		if bytes.Equal(before, item.Value) {
			return nil
		}
		if gate.HoldingUntil.IsZero() && gate.Flush == nil {
			item.ExpiresAt = s.now().Add(gateLife)
		} else {
			item.Due = listed(gatesPartition, id)
		}
		return s.table.Write(ctx, table.Replace(item, items[0].Revision))
	})
}

// Gates reads the gates of webhooks, in order. One that was never written is zero.
func (s *Store) Gates(ctx context.Context, ids ...webhook.ID) ([]webhook.Gate, error) {
	keys := make([]table.Key, len(ids))
	for i, id := range ids {
		keys[i] = gateKey(id)
	}
	items, err := s.get(ctx, keys)
	gates := make([]webhook.Gate, len(items))
	for i := range items {
		if gates[i], err = decode[webhook.Gate](&items[i]); err != nil {
			// It may have had work held, which only a sound gate has sweep look for.
			s.onDamage(err)
			gates[i], err = webhook.Gate{HoldingUntil: s.now()}, nil
		}
	}
	return gates, err
}

// BusyGates returns the webhooks whose gate may hold work, or asks for a flush.
func (s *Store) BusyGates(ctx context.Context) ([]webhook.ID, error) {
	items, err := s.readAll(ctx, table.ByDue, gatesPartition)
	ids := make([]webhook.ID, len(items))
	for i := range items {
		ids[i] = ownerOf(items[i].Key)
	}
	return ids, err
}

// Held returns up to limit of the deliveries held at a webhook's gate, oldest first, after one position
// and up to another, which may be empty. next is empty at the end.
func (s *Store) Held(ctx context.Context, id webhook.ID, after, upTo webhook.Position, limit int) (refs []webhook.Ref, next webhook.Position, err error) {
	query := table.Query{Index: table.ByDue, After: string(after), Limit: limit}
	if upTo != "" {
		query.Before = through(string(upTo))
	}
	return s.refsOf(ctx, id, shardsOf(heldAt(id), heldShards), query)
}

// PendingOf is like Held for a webhook's pending deliveries, among up to limit of its tenant's.
func (s *Store) PendingOf(ctx context.Context, id webhook.ID, tenant string, after webhook.Position, limit int) (refs []webhook.Ref, next webhook.Position, err error) {
	partitions := shardsOf(tenantDeliveries(webhook.Pending, tenant), shards)
	return s.refsOf(ctx, id, partitions, table.Query{Index: table.ByTenant, After: string(after), Limit: limit})
}

func (s *Store) refsOf(ctx context.Context, id webhook.ID, partitions []string, query table.Query) (refs []webhook.Ref, next webhook.Position, err error) {
	found, err := s.merge(ctx, partitions, query)
	for i := range found.items {
		if ref := refOf(found.items[i].Key); ref.Webhook == id {
			refs = append(refs, ref)
		}
	}
	return refs, webhook.Position(found.next), err
}

// TenantRate returns the rate limit over all of a tenant's webhooks, or 0. A damaged record of it limits nothing.
func (s *Store) TenantRate(ctx context.Context, tenant string) (float64, error) {
	if webhook.IsCheckup(tenant) {
		return 0, nil
	}
	limits, err := s.Limits(ctx, tenant)
	return limits.RateLimit, s.skipDamage(err)
}
