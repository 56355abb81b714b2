package store

import (
	"context"
	"slices"

	"hookline/internal/parallel"
	"hookline/internal/webhook"
)

// Erase removes an event's data and its deliveries' stored responses, and fails what was pending.
// Repeating it finishes what an error left. The wake-ups are for lanes that may have lost their head.
func (s *Store) Erase(ctx context.Context, event *Event) ([]webhook.Wakeup, error) {
	err := s.changeEvent(ctx, event, func(event *Event) (bool, error) {
		erased := event.Erased
		event.Erased, event.storage.Data, event.storage.Parts = true, nil, 0
		return !erased, nil
	})
	if err != nil {
		return nil, err
	}
	deliveries, err := s.DeliveriesOf(ctx, event)
	if err != nil {
		return nil, err
	}
	wakeups := make([]webhook.Wakeup, len(deliveries))
	err = parallel.Each(len(deliveries), parallelism, func(i int) error {
		// The nudge comes first: once the delivery has ended, a repeat could not tell its lane.
		if lane := deliveries[i].Lane; lane != "" {
			if err := s.NudgeLane(ctx, lane); err != nil {
				return err
			}
			wakeups[i].Lane = lane
		}
		// The mark is in the row, so that an attempt which is under way stores no response either.
		return s.UpdateDelivery(ctx, deliveries[i], func(d *Delivery) error {
			if d.Erased {
				return ErrUnchanged
			}
			attempts, err := d.Attempts()
			d.Erased = true
			d.SetAttempts(attempts)
			if d.Outstanding() {
				d.Abandon(webhook.ReasonErased, s.now())
			}
			return err
		})
	})
	return slices.DeleteFunc(wakeups, func(w webhook.Wakeup) bool { return w.Lane == "" }), err
}
