package store

import (
	"context"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// An event is stored with an expiry. One that outstanding work still needs after pinAge is pinned: its expiry
// is removed, and looked at again each day. The shortest life of an unpinned event is four times pinAge.
const pinAge = 12 * time.Hour

// changeEvent rewrites an event, with its targets and the expiry of its parts, unless change reports no change.
// It tries event as given first, and leaves it as it was stored.
func (s *Store) changeEvent(ctx context.Context, event *Event, change func(*Event) (bool, error)) error {
	if event.storage.Parts > 0 || event.storage.Spilled {
		// Each of these takes megabytes, so only a few are under way at once.
		select {
		case s.largeEvents <- struct{}{}:
			defer func() { <-s.largeEvents }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	stale := false
	return s.retrying(ctx, event.ID.String(), func() error {
		if stale {
			current, err := s.loadEvent(ctx, event.ID)
			if err != nil {
				return err
			}
			*event = *current
		}
		stale = true
		before := event.storage
		if changed, err := change(event); err != nil || !changed {
			return err
		}
		var parts [][]byte
		if before.PinnedUntil.IsZero() != event.storage.PinnedUntil.IsZero() {
			var err error
			if parts, err = s.loadParts(ctx, event); err != nil {
				return err
			}
		}
		writes := s.eventWrites(event, parts)
		for part := event.storage.Parts; part < before.Parts; part++ {
			writes = append(writes, table.Delete(partKey(event.ID, part)))
		}
		event.revision = writes[0].Item.Revision
		return s.table.Write(ctx, writes...)
	})
}

// old reports whether PinPending may have passed the event, so that it must be pinned before it gets new work.
func (s *Store) old(event *Event) bool { return s.now().Sub(event.ID.Time()) > pinAge/2 }

// pin leaves at least an hour to the next look, so that work which is about to be stored is seen by it.
func (s *Store) pin(event *Event) bool {
	if event.storage.PinnedUntil.Sub(s.now()) > time.Hour {
		return false
	}
	event.storage.PinnedUntil = s.now().Add(day)
	return true
}

// PinPending pins the events of up to limit pending deliveries that are older than pinAge and lie after
// the given position. It returns the position to go on from next time, and whether more is due now.
func (s *Store) PinPending(ctx context.Context, after webhook.Position, limit int) (next webhook.Position, more bool, err error) {
	watermark, err := s.Watermark(ctx)
	if err != nil {
		return after, false, err
	}
	// Past the watermark, a pending delivery may have no row yet.
	end := min(webhook.PositionAt(s.now().Add(-pinAge)), watermark)
	if end <= after {
		return after, false, nil
	}
	found, err := s.merge(ctx, shardsOf(string(webhook.Pending), shards),
		table.Query{Index: table.ByStatus, After: string(after), Before: string(end), Limit: limit})
	if err != nil {
		return after, false, err
	}
	var wanted []table.Item
	for i := range found.items {
		if key := eventKey(refOf(found.items[i].Key).ID.Event()); len(wanted) == 0 || wanted[len(wanted)-1].Key != key {
			wanted = append(wanted, table.Item{Key: key})
		}
	}
	if err := s.changeEvents(ctx, wanted, func(event *Event) (bool, error) { return s.pin(event), nil }); err != nil {
		return after, false, err
	}
	if found.next != "" {
		return webhook.Position(found.next), true, nil
	}
	return end, false, nil
}

// Unpin looks at up to limit pinned events whose day is over, and gives those with no outstanding work
// their expiry back. It reports whether more are due.
func (s *Store) Unpin(ctx context.Context, limit int) (more bool, err error) {
	found, err := s.merge(ctx, shardsOf(pinnedEvents, shards), table.Query{Index: table.ByDue, Before: timeSort(s.now()), Limit: limit})
	if err != nil {
		return false, err
	}
	return found.next != "", s.changeEvents(ctx, found.items, func(event *Event) (bool, error) {
		if until := event.storage.PinnedUntil; until.IsZero() || until.After(s.now()) {
			return false, nil
		}
		deliveries := unwrittenDeliveries([]*Event{event})
		if err := s.skim(ctx, deliveries); err != nil {
			return false, err
		}
		for _, delivery := range deliveries {
			if delivery.Stored() && delivery.Outstanding() {
				return s.pin(event), nil
			}
			event.storage.SettledAt = webhook.Latest(event.storage.SettledAt, delivery.FinishedAt)
		}
		event.storage.PinnedUntil = time.Time{}
		return true, nil
	})
}

func (s *Store) changeEvents(ctx context.Context, keys []table.Item, change func(*Event) (bool, error)) error {
	items, err := s.whole(ctx, keys)
	if err != nil {
		return err
	}
	events, err := s.eventsIn(ctx, items)
	if err != nil {
		return err
	}
	return parallel.Each(len(events), parallelism, func(i int) error { return s.skipDamage(s.changeEvent(ctx, events[i], change)) })
}
