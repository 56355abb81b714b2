package resend

import (
	"context"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// parallelism bounds the writes that one step has under way.
const parallelism = 16

// hastenPending takes one step through the deliveries that were pending when the job began.
func (t *turn) hastenPending(ctx context.Context) error {
	refs, next, err := t.store.PendingOf(ctx, t.webhook.ID, t.webhook.Tenant, t.job.Through, pageSize)
	if err != nil {
		return err
	}
	end := webhook.PositionAt(t.job.StartedAt.Add(time.Millisecond))
	refs = slices.DeleteFunc(refs, func(ref webhook.Ref) bool { return ref.ID.Position() > end })
	for len(refs) > 0 {
		chunk := refs[:min(len(refs), chunkSize, t.room())]
		if len(chunk) == 0 {
			return nil
		}
		if err := t.hasten(ctx, chunk); err != nil {
			return err
		}
		t.job.Through, refs = chunk[len(chunk)-1].ID.Position(), refs[len(chunk):]
	}
	t.job.Through, t.job.PastPending = next, next == "" || next > end
	return nil
}

// hasten makes deliveries due now, and wakes them or their lanes. Each keeps its place in its lane.
func (t *turn) hasten(ctx context.Context, refs []webhook.Ref) error {
	deliveries, err := t.store.Rows(ctx, refs)
	if err != nil {
		return err
	}
	deliveries = slices.DeleteFunc(deliveries, func(d *store.Delivery) bool { return !t.untried(d) })
	err = parallel.Over(deliveries, parallelism, func(d *store.Delivery) error {
		return t.store.UpdateDelivery(ctx, d, func(d *store.Delivery) error {
			if !t.untried(d) || d.Waiting == webhook.Held || !d.NextAttemptAt.After(t.store.Now()) {
				return store.ErrUnchanged
			}
			// With a fresh budget, resuming too early costs no delivery its last attempt, and opens the breaker again.
			d.Reopen(d.Lane, t.store.Now())
			return nil
		})
	})
	if err != nil {
		return err
	}

	// What is already due is woken too, in case an earlier try of this step died here.
	var wakeups []webhook.Wakeup
	var lanes []string
	for _, d := range deliveries {
		switch {
		case d.Lane == "" && t.wakes(d):
			wakeups = append(wakeups, webhook.Wakeup{Ref: d.Ref})
		case d.Lane != "" && !slices.Contains(lanes, d.Lane):
			wakeups, lanes = append(wakeups, webhook.Wakeup{Lane: d.Lane}), append(lanes, d.Lane)
		}
	}
	if err := parallel.Over(lanes, parallelism, func(lane string) error { return t.store.NudgeLane(ctx, lane) }); err != nil {
		return err
	}
	if err := t.wake(ctx, wakeups, len(wakeups)); err != nil {
		return err
	}
	t.job.Queued.Waiting += len(deliveries)
	return nil
}

// wakes reports whether a delivery in no lane needs a wake-up. A first try has its own, and may be under way unclaimed.
func (t *turn) wakes(d *store.Delivery) bool {
	if d.Waiting == webhook.Held {
		return t.wakesHeld
	}
	return d.AttemptCount > 0 || d.Round > 0
}

// untried reports whether a delivery is pending, and has had no attempt since the job began, nor has one under way.
func (t *turn) untried(d *store.Delivery) bool {
	if !d.Outstanding() || t.store.Live(d.Claim) {
		return false
	}
	attempts, _ := d.Attempts()
	return len(attempts) == 0 || !attempts[len(attempts)-1].AttemptedAt.After(t.job.StartedAt)
}
