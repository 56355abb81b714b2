package sweep

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/metric"
	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// openGates lets go as much held work as each gate expects to pass before the next sweep,
// and wakes the pending deliveries of webhooks that were disabled or deleted, so that they fail.
func (r *run) openGates(ctx context.Context) error {
	const gatesAtOnce = 8
	ids, err := r.store.BusyGates(ctx)
	if err != nil {
		return err
	}
	gates, err := r.store.Gates(ctx, ids...)
	if err != nil {
		return err
	}
	waits := make([]time.Duration, len(ids))
	err = r.takeTurns(len(ids), gatesAtOnce, func(i int) error {
		heldSince, err := r.openGate(ctx, ids[i], &gates[i])
		if !heldSince.IsZero() {
			waits[i] = r.began.Sub(heldSince)
		}
		return err
	})
	if len(ids) > 0 {
		r.reportHeld(ctx, ids[slices.Index(waits, slices.Max(waits))], slices.Max(waits))
	}
	return err
}

// reportHeld names the webhook once an hour, so that whoever gets the alarm can find it.
func (r *run) reportHeld(ctx context.Context, id webhook.ID, wait time.Duration) {
	r.metrics.NoteWait(metric.Held, wait)
	if wait > time.Hour && wait%time.Hour < r.store.Timing().Sweep {
		r.log.WarnContext(ctx, "deliveries held", "webhook", id.String(), "hours", int(wait.Hours()))
	}
}

// openGate returns when the oldest event that is still held was accepted, or zero.
func (r *run) openGate(ctx context.Context, id webhook.ID, gate *webhook.Gate) (heldSince time.Time, err error) {
	// The deliveries of a webhook that is deleted or damaged are let go too, so that they fail.
	w, err := r.store.Webhook(ctx, id)
	if err != nil && webhook.CodeOf(err) != webhook.NotFound && !errors.Is(err, store.ErrDamaged) {
		return heldSince, err
	}
	if gate.Flush != nil {
		return heldSince, r.flush(ctx, id, *gate.Flush, w != nil && w.Enabled)
	}
	if gate.HoldingUntil.IsZero() {
		return heldSince, nil
	}
	return r.release(ctx, id, w, gate)
}

func (r *run) flush(ctx context.Context, id webhook.ID, flush webhook.Flush, enabledAgain bool) error {
	var next webhook.Position
	var err error
	for steps := 0; !enabledAgain && steps < 6 && r.hasTime(); steps++ {
		var refs []webhook.Ref
		if refs, next, err = r.store.PendingOf(ctx, id, flush.Tenant, flush.Through, stepSize); err != nil {
			return err
		}
		if err := r.send(ctx, wakeupsOf(refs)); err != nil {
			return err
		}
		if flush.Through = next; next == "" {
			break
		}
	}
	finished := enabledAgain || next == "" && r.hasTime()
	return r.store.UpdateGate(ctx, id, func(gate *webhook.Gate) {
		if gate.Flush == nil || !gate.Flush.AskedAt.Equal(flush.AskedAt) {
			return
		}
		if gate.Flush = &flush; finished {
			gate.Flush = nil
		}
	})
}

func wakeupsOf(refs []webhook.Ref) []queue.Message {
	messages := make([]queue.Message, len(refs))
	for i, ref := range refs {
		messages[i] = queue.MessageOf(webhook.Wakeup{Ref: ref}, 0)
	}
	return messages
}
