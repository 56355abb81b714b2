package send

import (
	"context"
	"errors"

	"hookline/internal/store"
	"hookline/internal/webhook"
)

// TestResult is what came of a test send.
type TestResult struct {
	Delivery webhook.DeliveryID
	// Attempt is masked. Its Error is empty for a success.
	Attempt webhook.Attempt
	Body    []byte
}

// Test sends one event to w now, once, even if w is disabled, and logs it as a test. Its data is not empty.
// It passes no gate and counts toward nothing.
func (s *Sender) Test(ctx context.Context, w *webhook.Webhook, draft *webhook.Draft) (TestResult, error) {
	target := webhook.NewTarget(w.ID, w.Tenant, webhook.OrderingNone)
	event := webhook.Event{
		ID: s.store.NewEventID(), Tenant: w.Tenant, Type: draft.Type, Subject: draft.Subject, Attributes: draft.Attributes,
		Targets: []webhook.Target{target}, Test: true,
	}
	event.OccurredAt = event.ID.Time()
	delivery := store.NewDelivery(&event, 0, target)

	r, err := s.Prepare(ctx, w, &event, delivery.ID)
	if err != nil {
		return TestResult{}, err
	}
	r.Policy.Timeout, r.Policy.MaxAttempts = min(r.Policy.Timeout, webhook.MaxTestTimeout), 1
	var attempt webhook.Attempt
	var outcome webhook.Outcome
	if err = s.Render(ctx, r, draft.Data); err == nil {
		attempt, outcome, err = s.Post(ctx, r)
	}
	if unsendable, ok := errors.AsType[UnsendableError](err); ok {
		return TestResult{}, webhook.Invalidf("data", "cannot be sent: %s", unsendable.Reason)
	}
	if unreadable, ok := errors.AsType[SecretsError](err); ok {
		outcome.EndedAt = s.store.Now()
		attempt, err = webhook.Attempt{AttemptedAt: outcome.EndedAt, OtherMethod: w.OtherMethod, URL: w.URL, Error: unreadable.Reason}, nil
	}
	if err != nil {
		return TestResult{}, err
	}
	outcome.Try = 1
	if err := r.Record(delivery, attempt, r.Policy.Decide(outcome), outcome); err != nil {
		return TestResult{}, err
	}
	return TestResult{Delivery: delivery.ID, Attempt: attempt, Body: r.body}, s.store.AddTest(ctx, s.store.Prepare(event, draft.Data), delivery)
}
