package deliver

import (
	"context"
	"fmt"

	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// changeGate reads and writes the gate only if change would alter it as the job has it, and keeps the job's copy current.
func (t *task) changeGate(ctx context.Context, job *store.Job, change func(*webhook.Gate)) error {
	changed := job.Gate
	if change(&changed); changed == job.Gate {
		return nil
	}
	// The cue comes first, so that no lasting failure goes untold.
	if changed.Health.Noteworthy(job.Gate.Health) {
		if err := t.store.CueGateChange(ctx, job.Delivery.Webhook); err != nil {
			return err
		}
	}
	err := t.store.UpdateGate(ctx, job.Delivery.Webhook, func(gate *webhook.Gate) {
		change(gate)
		changed = *gate
	})
	if err == nil {
		job.Gate = changed
	}
	return err
}

// observe tells the gate how an attempt went, and disables the webhook if its profile says so.
// It leaves job.Webhook as it then stands.
func (t *task) observe(ctx context.Context, job *store.Job, r *send.Request, outcome webhook.Outcome, decision webhook.Decision) error {
	// Sending a success again, like a test, says nothing that should disable a webhook.
	if d := job.Delivery; d.Test || d.Status == webhook.Success && decision.Status != webhook.Success {
		return nil
	}
	var reason string
	err := t.changeGate(ctx, job, func(gate *webhook.Gate) {
		gate.MarkSlow(outcome.EndedAt, outcome.EndedAt.Sub(outcome.BeganAt))
		reason = gate.Observe(r.Webhook, r.Policy, outcome, decision)
	})
	if err != nil {
		// The attempt is recorded, and the gate hears of the next one.
		t.log.WarnContext(ctx, "gate not updated", "webhook", r.Webhook.ID.String(), "error", err)
		reason = ""
	}
	if decision.Disable {
		reason = fmt.Sprintf("the receiver answered %d", outcome.StatusCode)
	}
	if reason == "" {
		return nil
	}
	w, err := t.store.UpdateWebhook(ctx, r.Webhook.ID, func(w *webhook.Webhook) error {
		if w.Enabled && w.Epoch == r.Webhook.Epoch {
			w.Enabled, w.DisabledReason, w.DisabledAt = false, reason, t.store.Now()
		}
		return nil
	})
	if err == nil {
		job.Webhook = w
	} else if webhook.CodeOf(err) != webhook.NotFound {
		return fmt.Errorf("disable the webhook: %w", err)
	}
	return nil
}
