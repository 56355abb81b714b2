package store

import (
	"context"
	"slices"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// Late reports whether an event that was just stored took so long that sweep may have passed its place in the log.
// It must then be adopted before it is acknowledged.
func (s *Store) Late(id webhook.EventID) bool { return s.now().Sub(id.Time()) > s.timing.Settle/3 }

// Adopt writes a row for each published target that has none, so that it no longer depends on the log.
// It returns wake-ups for lanes only: an unordered delivery's first try may be under way, unclaimed,
// so sweep wakes it only once that must be over.
func (s *Store) Adopt(ctx context.Context, events ...*Event) (Enqueued, error) {
	deliveries, err := s.loadDeliveries(ctx, events...)
	if err != nil {
		return Enqueued{}, err
	}
	return s.adopt(ctx, events, deliveries)
}

func (s *Store) adopt(ctx context.Context, events []*Event, deliveries []*Delivery) (Enqueued, error) {
	outstanding := map[webhook.EventID]bool{}
	// An ordered delivery that has a row needs a look too: nothing else shows whether its lane's holder has died.
	deliveries = slices.DeleteFunc(slices.Clone(deliveries), func(d *Delivery) bool {
		owed := d.Outstanding() && (d.Stored() || d.published())
		outstanding[d.ID.Event()] = outstanding[d.ID.Event()] || owed
		return !owed || d.Stored() && d.Lane == ""
	})
	old := slices.DeleteFunc(slices.Clone(events), func(event *Event) bool { return !outstanding[event.ID] || !s.old(event) })
	err := parallel.Each(len(old), parallelism, func(i int) error {
		return s.changeEvent(ctx, old[i], func(event *Event) (bool, error) { return s.pin(event), nil })
	})
	if err != nil {
		return Enqueued{}, err
	}
	return byLane(deliveries, ownLane, func(lane string, group []*Delivery) (done Enqueued, err error) {
		if lane != "" {
			unplaced, err := s.unplaced(ctx, lane, group)
			if err != nil {
				return done, err
			}
			// The entries come first, so that a row in a lane always has one.
			if done.Wakeups, err = s.place(ctx, lane, unplaced); err != nil {
				return done, err
			}
		}
		orphans := slices.DeleteFunc(group, (*Delivery).Stored)
		done.Count = len(orphans)
		return done, parallel.Each(len(orphans), parallelism, func(i int) error {
			_, err := s.UpdateDeliveryIf(ctx, orphans[i], func(d *Delivery) bool {
				d.NextAttemptAt = s.now()
				return !d.Stored()
			})
			return s.skipDamage(err)
		})
	})
}

// unplaced returns those of a lane's outstanding deliveries that may lack an entry: any with no row, since its publish
// may have died before it joined, and any that release 1 placed with a transaction of which only a half was restored.
func (s *Store) unplaced(ctx context.Context, lane string, deliveries []*Delivery) (unplaced []*Delivery, err error) {
	var keys []table.Key
	numbered := func(d *Delivery) bool { return d.Seq != 0 && d.Seq < firstSeq }
	for _, d := range deliveries {
		if numbered(d) {
			keys = append(keys, entryKey(lane, d.Seq))
		}
	}
	entries, err := s.get(ctx, keys)
	if err != nil {
		return nil, err
	}
	for _, d := range deliveries {
		missing := !d.Stored()
		if numbered(d) {
			if missing, entries = !entries[0].Exists(), entries[1:]; missing {
				if missing, err = s.lostItsEntry(ctx, *d); err != nil {
					return nil, err
				}
			}
		}
		if missing {
			unplaced = append(unplaced, d)
		}
	}
	return unplaced, nil
}

// lostItsEntry tells a delivery whose entry is missing from one that has ended since it was read.
func (s *Store) lostItsEntry(ctx context.Context, d Delivery) (bool, error) {
	seq := d.Seq
	if err := s.refresh(ctx, []*Delivery{&d}); err != nil || d.Seq != seq {
		return false, err
	}
	s.onDamage(damagedf("delivery %s has no entry in its lane, and joins the tail", d.ID))
	return true, nil
}
