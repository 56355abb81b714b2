package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/webhook"
)

// Recover makes each event outstanding for target, unless that webhook has received it or has it pending.
// target is made with webhook.NewTarget, and events are as Replay returned them. Those named in undecided
// are left to the filter, before they are sent.
func (s *Store) Recover(ctx context.Context, target webhook.Target, events []*Event, undecided ...webhook.EventID) (Enqueued, error) {
	target.Recovered = true
	placeIn := func(event *Event) int {
		return slices.IndexFunc(event.Targets, func(t webhook.Target) bool { return t.Webhook == target.Webhook })
	}
	missed := func(d *Delivery) bool {
		return d.Status == webhook.Failed || d.Status == webhook.Filtered || !d.Stored() && d.recovered
	}

	deliveries := make([]*Delivery, len(events))
	var known []*Delivery
	for i, event := range events {
		if place := placeIn(event); place >= 0 {
			deliveries[i] = NewDelivery(&event.Event, place, event.Targets[place])
			known = append(known, deliveries[i])
		}
	}
	if err := s.skipDamage(s.refresh(ctx, known)); err != nil {
		return Enqueued{}, err
	}
	err := parallel.Each(len(events), parallelism, func(i int) error {
		if deliveries[i] != nil && !missed(deliveries[i]) {
			return nil
		}
		err := s.changeEvent(ctx, events[i], func(event *Event) (bool, error) {
			pinned := s.old(event) && s.pin(event)
			if placeIn(event) >= 0 {
				return pinned, nil
			}
			if len(event.Targets) >= maxTargets {
				return false, webhook.Errorf(webhook.Conflict, "%s already has %d deliveries, the most allowed", event.ID, maxTargets)
			}
			event.Targets = append(event.Targets, target)
			return true, nil
		})
		if err == nil && deliveries[i] == nil {
			deliveries[i] = NewDelivery(&events[i].Event, placeIn(events[i]), target)
		}
		return err
	})
	if err != nil {
		return Enqueued{}, err
	}

	lanes := map[webhook.DeliveryID]string{}
	for i, event := range events {
		lanes[deliveries[i].ID] = event.LaneOf(target)
	}
	laneOf := func(d *Delivery) string { return lanes[d.ID] }
	deliveries = slices.DeleteFunc(deliveries, func(d *Delivery) bool { return !missed(d) })
	return s.reopen(ctx, deliveries, laneOf, func(d *Delivery) bool {
		if !missed(d) {
			return false
		}
		d.Lane, d.Undecided = laneOf(d), slices.Contains(undecided, d.ID.Event())
		d.Reopen(d.Lane, s.now())
		return true
	})
}

// Retry makes a delivery due now, with a fresh budget, and leaves d as it then stands. A finished one joins the tail
// of the lane that target, made with webhook.NewTarget, gives it. One that waits behind its lane's head is a Conflict.
func (s *Store) Retry(ctx context.Context, event *Event, d *Delivery, target webhook.Target) (Enqueued, error) {
	// Even a young event is pinned here: a success that is sent again is in no index for PinPending to find.
	err := s.changeEvent(ctx, event, func(event *Event) (bool, error) { return s.pin(event), nil })
	if err != nil {
		return Enqueued{}, err
	}
	force := func(d *Delivery, lane string, now time.Time) {
		d.Reopen(lane, now)
		d.Forced = true
	}
	if d.Lane != "" {
		if done, err := s.retryInLane(ctx, d, force); !errors.Is(err, errLeftLane) {
			return done, err
		}
	}
	lane := event.LaneOf(target)
	if d.Outstanding() {
		lane = d.Lane
	}
	done, err := s.reopen(ctx, []*Delivery{d}, func(*Delivery) string { return lane }, func(d *Delivery) bool {
		// It has been reopened meanwhile, in or out of a lane, which is all that was asked.
		if d.Stored() && d.Outstanding() && (lane != "" || d.Lane != "") {
			return false
		}
		force(d, lane, s.now())
		return true
	})
	if err != nil {
		return done, err
	}
	return done, s.refresh(ctx, []*Delivery{d})
}

var errLeftLane = errors.New("the delivery has left its lane")

func (s *Store) retryInLane(ctx context.Context, d *Delivery, force func(*Delivery, string, time.Time)) (Enqueued, error) {
	lane := d.Lane
	err := s.UpdateDelivery(ctx, d, func(d *Delivery) error {
		if d.Lane != lane {
			return errLeftLane
		}
		head, err := s.laneHead(ctx, lane)
		switch {
		case err != nil:
			return err
		case head != nil && head.ID != d.ID:
			return webhook.Errorf(webhook.Conflict, "the delivery waits behind %s in an ordered lane; retry that one, and this follows", head.ID)
		case head == nil && !d.Stored():
			// Its publish is under way or failed halfway. Joining now could put it ahead of earlier events of its batch.
			return webhook.Errorf(webhook.Conflict, "the delivery is about to join its ordered lane, and is sent in its turn")
		}
		force(d, lane, s.now())
		return nil
	})
	if err != nil {
		return Enqueued{}, err
	}
	return Enqueued{Count: 1, Wakeups: []webhook.Wakeup{{Lane: lane}}}, s.NudgeLane(ctx, lane)
}
