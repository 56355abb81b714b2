package store

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// A row that is written before its outcome makes a delivery cost four times the writes. So sweep only lists
// the deliveries that seem to be waiting their turn, and looks at that list again with each step.
const (
	// So many sweeps may pass before one is adopted after all: while wake-ups wait in the queue, and in a lane that is moving.
	queuePatience = 5
	lanePatience  = 60
	// maxBacklog bounds sweep's memory. backlogPart keeps an item within its limit, even with the longest names of lanes.
	maxBacklog  = 100_000
	backlogPart = 500
)

// backlog is the deliveries that sweep has passed and counted as pending, and that had no row then.
type backlog map[webhook.DeliveryID]backlogEntry

type backlogEntry struct {
	_    struct{} `cbor:",toarray"`
	Ref  webhook.Ref
	Lane string
}

func (b backlog) has(d *Delivery) bool {
	_, has := b[d.ID]
	return has
}

// backlogRef names the items of a stored backlog, which never change. All that it lists lies After.
type backlogRef struct {
	Version uint64           `cbor:"1,keyasint"`
	Parts   int              `cbor:"2,keyasint"`
	After   webhook.Position `cbor:"3,keyasint"`
}

func (r backlogRef) keys() []table.Key {
	keys := make([]table.Key, r.Parts)
	for part := range keys {
		keys[part] = table.Key{Partition: fmt.Sprintf("%s#%x#%d", backlogPrefix, r.Version, part), Sort: only}
	}
	return keys
}

// leaveAlone adds those of the deliveries to the backlog that have no row, and no need of one yet.
func (l *logStep) leaveAlone(ctx context.Context, deliveries []*Delivery) error {
	if l.repeats() {
		return nil
	}
	unwritten := slices.DeleteFunc(slices.Clone(deliveries), (*Delivery).Stored)
	moving := map[string]bool{}
	for _, d := range unwritten {
		if d.Lane != "" {
			moving[d.Lane] = false
		}
	}
	lanes, err := l.loadLanes(ctx, slices.Sorted(maps.Keys(moving))...)
	for _, lane := range lanes {
		moving[lane.name] = l.Live(lane.Lease) || !lane.DueAt.IsZero() && !lane.DueAt.After(l.now())
	}
	for _, d := range unwritten {
		sweeps := l.now().Sub(d.ID.Event().Time()) / l.timing.Sweep
		if len(l.backlog) < maxBacklog && (l.behind && sweeps < queuePatience || moving[d.Lane] && sweeps < lanePatience) {
			l.backlog[d.ID] = backlogEntry{Ref: d.Ref, Lane: d.Lane}
		}
	}
	return err
}

// revisitBacklog counts the outcomes of what earlier steps left alone, and adopts what has waited long enough.
func (l *logStep) revisitBacklog(ctx context.Context) error {
	earlier, err := l.loadBacklog(ctx, l.mark.Backlog)
	if err != nil {
		return err
	}
	for from := l.mark.Backlog.After; l.backlogDamaged && from < l.mark.Through; {
		// The log still shows what the lost part listed. Those deliveries stay counted as pending.
		window, err := l.readLog(ctx, from, l.mark.Through)
		if err != nil {
			return err
		}
		done, err := l.adopt(ctx, window.events, window.deliveries)
		if l.adopted.add(done); err != nil {
			return err
		}
		from = window.end
	}
	var all []*Delivery
	for _, entry := range earlier.inOrder() {
		l.lanes[entry.Lane] = true
		all = append(all, &Delivery{Delivery: webhook.Delivery{Ref: entry.Ref, Lane: entry.Lane}})
	}
	if err := cmp.Or(l.skim(ctx, all), l.leaveAlone(ctx, all)); err != nil {
		return err
	}
	// Events are read whole, so only some at a time.
	for leaving := range slices.Chunk(slices.DeleteFunc(all, l.backlog.has), backlogPart) {
		events, err := l.completeFromEvents(ctx, leaving)
		if err != nil {
			return err
		}
		done, err := l.adopt(ctx, events, leaving)
		if l.adopted.add(done); err != nil {
			return err
		}
		for _, d := range leaving {
			if d.Stored() && d.Tenant != "" {
				l.counts.addPending(d, -1)
				l.counts.addFirst(d)
			}
		}
	}
	return nil
}

// completeFromEvents fills in the deliveries that have no row, and returns their events.
func (s *Store) completeFromEvents(ctx context.Context, deliveries []*Delivery) ([]*Event, error) {
	var wanted []table.Item
	unwritten := map[webhook.DeliveryID]*Delivery{}
	for _, d := range deliveries {
		if !d.Stored() {
			unwritten[d.ID], wanted = d, append(wanted, table.Item{Key: eventKey(d.ID.Event())})
		}
	}
	items, err := s.whole(ctx, slices.CompactFunc(wanted, func(a, b table.Item) bool { return a.Key == b.Key }))
	if err != nil {
		return nil, err
	}
	events, err := s.eventsIn(ctx, items)
	for _, complete := range unwrittenDeliveries(events) {
		if d := unwritten[complete.ID]; d != nil {
			*d = *complete
		}
	}
	return events, err
}

func (b backlog) inOrder() []backlogEntry {
	return slices.SortedFunc(maps.Values(b), func(x, y backlogEntry) int { return bytes.Compare(x.Ref.ID[:], y.Ref.ID[:]) })
}

// loadBacklog fails with table.ErrConflict if another sweep has moved the watermark on, and deleted the items.
func (l *logStep) loadBacklog(ctx context.Context, ref backlogRef) (backlog, error) {
	items, err := l.get(ctx, ref.keys())
	if err != nil {
		return nil, err
	}
	loaded := backlog{}
	for i := range items {
		var entries []backlogEntry
		plain, err := unpack(decodeOrZero[[]byte](l.Store, &items[i]))
		if err != nil || decoding.Unmarshal(plain, &entries) != nil {
			if _, revision, err := l.loadWatermark(ctx); err != nil || revision != l.revision {
				return nil, cmp.Or(err, table.ErrConflict)
			}
			l.backlogDamaged = true
			l.onDamage(damagedf("sweep goes on without record %s", items[i].Partition))
		}
		for _, entry := range entries {
			loaded[entry.Ref.ID] = entry
		}
	}
	return loaded, nil
}

func (s *Store) saveBacklog(ctx context.Context, b backlog) (backlogRef, error) {
	if len(b) == 0 {
		return backlogRef{}, nil
	}
	entries := b.inOrder()
	parts := slices.Collect(slices.Chunk(entries, backlogPart))
	ref := backlogRef{Version: webhook.Token(), Parts: len(parts), After: webhook.PositionAt(entries[0].Ref.ID.Event().Time().Add(-time.Millisecond))}
	keys := ref.keys()
	return ref, parallel.Each(len(parts), parallelism, func(i int) error {
		item := newItem(keys[i], pack(must(encoding.Marshal(parts[i]))))
		item.ExpiresAt = s.now().Add(s.retention + expirySlack)
		return s.table.Write(ctx, table.Put(item))
	})
}

func (s *Store) deleteBacklog(ctx context.Context, ref backlogRef) error {
	keys := ref.keys()
	return parallel.Each(len(keys), parallelism, func(i int) error { return s.table.Write(ctx, table.Delete(keys[i])) })
}
