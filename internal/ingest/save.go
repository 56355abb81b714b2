package ingest

import (
	"context"

	"hookline/internal/parallel"
	"hookline/internal/store"
)

// save gives the events their ids, in order, and stores them, in one round trip.
func (i *Ingester) save(ctx context.Context, batch []*publication) {
	type idempotencyKey struct{ tenant, key string }
	// A write is of all the events with no key, or of those that share one.
	var writes [][]*publication
	places := map[idempotencyKey]int{}
	for _, p := range batch {
		p.event.ID = i.store.NewEventID()
		if p.event.OccurredAt.IsZero() {
			p.event.OccurredAt = p.event.ID.Time()
		}
		p.prepared = i.store.Prepare(p.event, p.draft.Data)
		p.stored = &p.prepared.Event

		var key idempotencyKey
		if p.draft.IdempotencyKey != "" {
			key = idempotencyKey{p.draft.Tenant, p.draft.IdempotencyKey}
		}
		if _, seen := places[key]; !seen {
			places[key], writes = len(writes), append(writes, nil)
		}
		writes[places[key]] = append(writes[places[key]], p)
	}
	_ = parallel.Over(writes, parallelism, func(group []*publication) error {
		if err := parallel.Contained(func() error { return i.write(ctx, group) }); err != nil {
			for _, p := range group {
				p.err = err
			}
		}
		return nil
	})
}

// write returns an error that holds for the whole group. It stores drafts with one key in turn, so that the earliest is the original.
func (i *Ingester) write(ctx context.Context, group []*publication) error {
	if group[0].draft.IdempotencyKey == "" {
		events := make([]*store.NewEvent, len(group))
		for n, p := range group {
			events[n] = p.prepared
		}
		return i.store.AddEvents(ctx, events...)
	}
	for _, p := range group {
		var first *store.Event
		if first, p.err = i.store.AddEventOnce(ctx, p.prepared, p.draft.IdempotencyKey, contentOf(&p.draft)...); first != nil {
			p.stored, p.duplicate = first, true
		}
	}
	return nil
}
