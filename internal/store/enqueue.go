package store

import (
	"context"
	"errors"
	"slices"
	"sync"

	"hookline/internal/parallel"
	"hookline/internal/webhook"
)

// Enqueued is what a call made outstanding. It is valid beside an error too.
type Enqueued struct {
	// Count is the number of deliveries written.
	Count int
	// Wakeups should be sent; sweep makes up for any that are not.
	Wakeups []webhook.Wakeup
}

func (e *Enqueued) add(more Enqueued) {
	e.Count, e.Wakeups = e.Count+more.Count, append(e.Wakeups, more.Wakeups...)
}

func ownLane(d *Delivery) string { return d.Lane }

// byLane runs do for the deliveries of each lane, in the order given, and for each other delivery alone, all in parallel.
func byLane(deliveries []*Delivery, laneOf func(*Delivery) string, do func(lane string, group []*Delivery) (Enqueued, error)) (all Enqueued, err error) {
	var groups [][]*Delivery
	lanes := map[string]int{}
	for _, d := range deliveries {
		lane := laneOf(d)
		if at, ok := lanes[lane]; ok && lane != "" {
			groups[at] = append(groups[at], d)
			continue
		}
		lanes[lane] = len(groups)
		groups = append(groups, []*Delivery{d})
	}
	var mu sync.Mutex
	err = parallel.Each(len(groups), parallelism, func(i int) error {
		done, err := do(laneOf(groups[i][0]), groups[i])
		mu.Lock()
		defer mu.Unlock()
		all.add(done)
		return err
	})
	return all, err
}

// JoinLanes puts the ordered deliveries of newly stored events into their lanes, in the order given.
// The log stands in for their rows, as it does for any other delivery's, and for the wake-ups that it returns.
func (s *Store) JoinLanes(ctx context.Context, events ...*Event) (Enqueued, error) {
	return byLane(orderedDeliveries(events), ownLane, func(lane string, group []*Delivery) (Enqueued, error) {
		if err := s.appendToLane(ctx, lane, group); err != nil {
			return Enqueued{}, err
		}
		// The read follows the write, so a holder that it shows will see the entry. A wake-up too many does no harm.
		if lanes, err := s.loadLanes(ctx, lane); err == nil && s.attended(lanes[0]) {
			return Enqueued{}, nil
		}
		return Enqueued{Wakeups: []webhook.Wakeup{{Lane: lane, Ref: group[0].Ref}}}, nil
	})
}

// RejoinLanes is JoinLanes for events among which some may have joined before, or been passed by sweep.
func (s *Store) RejoinLanes(ctx context.Context, events ...*Event) (Enqueued, error) {
	ordered := orderedDeliveries(events)
	if err := s.skipDamage(s.refresh(ctx, ordered)); err != nil {
		return Enqueued{}, err
	}
	return byLane(slices.DeleteFunc(ordered, (*Delivery).Stored), ownLane, func(lane string, group []*Delivery) (Enqueued, error) {
		wakeups, err := s.place(ctx, lane, group)
		return Enqueued{Wakeups: wakeups}, err
	})
}

func orderedDeliveries(events []*Event) []*Delivery {
	return slices.DeleteFunc(unwrittenDeliveries(events), func(d *Delivery) bool { return d.Lane == "" || !d.published() })
}

// reopen writes the deliveries for which open, which may run again on a fresher row, returns true.
// Those that need a place in a lane get it in the order given.
func (s *Store) reopen(ctx context.Context, deliveries []*Delivery, laneOf func(*Delivery) string, open func(*Delivery) bool) (Enqueued, error) {
	return byLane(deliveries, laneOf, func(lane string, group []*Delivery) (done Enqueued, err error) {
		var seq uint64
		if lane != "" {
			if seq, err = s.nextSeq(ctx, lane); err != nil {
				return done, err
			}
		}
		opened := make([]*Delivery, len(group))
		err = parallel.Each(len(group), parallelism, func(i int) error {
			changed, err := s.UpdateDeliveryIf(ctx, group[i], func(d *Delivery) bool {
				if !open(d) {
					return false
				}
				d.Lane, d.Seq, d.Joining = lane, seq, lane != ""
				return true
			})
			if changed {
				opened[i] = group[i]
			}
			return err
		})
		opened = slices.DeleteFunc(opened, func(d *Delivery) bool { return d == nil })
		if done.Count = len(opened); done.Count == 0 {
			return done, err
		}
		if lane == "" {
			return Enqueued{Count: 1, Wakeups: []webhook.Wakeup{{Ref: opened[0].Ref}}}, err
		}
		var placeErr error
		done.Wakeups, placeErr = s.FinishJoining(ctx, opened...)
		return done, errors.Join(err, placeErr)
	})
}

// place appends deliveries to a lane, and makes sure that a holder comes for them.
func (s *Store) place(ctx context.Context, lane string, deliveries []*Delivery) ([]webhook.Wakeup, error) {
	if err := s.appendToLane(ctx, lane, deliveries); err != nil {
		return nil, err
	}
	return s.secureLane(ctx, lane)
}

// FinishJoining gives reopened deliveries of one lane their entries, and then takes their Joining mark off.
// Should it die first, the mark has sweep wake them, and deliver calls it again.
func (s *Store) FinishJoining(ctx context.Context, deliveries ...*Delivery) ([]webhook.Wakeup, error) {
	wakeups, err := s.place(ctx, deliveries[0].Lane, deliveries)
	if err != nil {
		return nil, err
	}
	return wakeups, parallel.Each(len(deliveries), parallelism, func(i int) error {
		seq := deliveries[i].Seq
		_, err := s.UpdateDeliveryIf(ctx, deliveries[i], func(d *Delivery) bool {
			joining := d.Joining && d.Seq == seq
			d.Joining = false
			return joining
		})
		return err
	})
}
