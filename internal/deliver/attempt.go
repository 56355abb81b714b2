package deliver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// attempt renders the request, takes a slot under the rate limits and a claim, sends, and records what came of it.
func (t *task) attempt(ctx context.Context, job *store.Job, request *send.Request) (next, error) {
	d := job.Delivery
	done, admitted := t.underWay.admit(d.Tenant, job.Event.DataSize(), t.wakeup.Slow)
	if !admitted {
		return t.stepAside(job), nil
	}
	defer done()

	// A read of the tenant's limits goes beside that of the secrets. Without one, a goroutine would only cost time.
	atOnce := 2
	if t.store.LimitsCached(job.Webhook.Tenant) {
		atOnce = 1
	}
	var lostSecrets string
	var pacer *pacer
	err := parallel.AtMost(atOnce,
		func() (err error) { lostSecrets, err = t.render(ctx, job, request); return err },
		func() (err error) { pacer, err = t.pacerFor(ctx, job, request.Policy); return err },
	)
	if err != nil {
		return next{}, err
	}
	if got, err := pacer.book(ctx, firstLead); err != nil {
		return next{}, err
	} else if !got {
		return t.awaitTurn(ctx, job, pacer)
	}
	if passed, err := t.passBreaker(ctx, job, request.Policy); err != nil {
		return next{}, err
	} else if !passed {
		return t.hold(ctx, job, job.Gate.NextProbe(job.Webhook, request.Policy))
	}
	if claimed, instead, err := t.claim(ctx, job, request.Policy); !claimed {
		return instead, err
	}
	if onTime, err := pacer.await(ctx); err != nil {
		return next{}, err
	} else if !onTime {
		return t.standDown(ctx, job, pacer)
	}

	now := t.store.Now()
	attempt := webhook.Attempt{AttemptedAt: now, Error: lostSecrets}
	outcome := webhook.Outcome{Delivery: d.ID, EndedAt: now}
	if lostSecrets == "" {
		if attempt, outcome, err = t.post(ctx, job, request); err != nil {
			return next{}, err
		}
	}
	outcome.BeganAt = attempt.AttemptedAt
	return t.record(ctx, job, request, attempt, outcome)
}

// render makes the request ready to send. If its secrets are lost it says why, and the attempt fails unsent.
func (t *task) render(ctx context.Context, job *store.Job, request *send.Request) (lostSecrets string, err error) {
	data, err := t.reads.data(ctx, job.Event)
	if err == nil {
		err = t.sender.Render(ctx, request, data)
	}
	if lost, ok := errors.AsType[send.SecretsError](err); ok {
		return lost.Reason, nil
	}
	return "", err
}

// passBreaker uses the probe of an open breaker up, unless another deliverer has.
func (t *task) passBreaker(ctx context.Context, job *store.Job, policy webhook.Policy) (passed bool, err error) {
	if job.Delivery.Forced {
		return true, nil
	}
	err = t.changeGate(ctx, job, func(gate *webhook.Gate) { passed = gate.TakeProbe(job.Webhook, policy, t.store.Now()) })
	return passed, err
}

// claim takes the sole right to send, which is what makes two wake-ups collapse into one.
func (t *task) claim(ctx context.Context, job *store.Job, policy webhook.Policy) (claimed bool, instead next, err error) {
	if t.unclaimed && !job.Delivery.Stored() {
		return true, next{}, nil
	}
	return t.ifStillDue(ctx, job, func(d *store.Delivery) {
		d.Claim = t.lease(policy.Timeout + overhead)
		d.Unrecorded++
	})
}

// standDown gives back the claim of a delivery that has missed its slots, and has it wait for a turn.
func (t *task) standDown(ctx context.Context, job *store.Job, pacer *pacer) (next, error) {
	own := job.Delivery.Claim
	_, err := t.store.UpdateDeliveryIf(ctx, job.Delivery, func(d *store.Delivery) bool {
		claimed := t.store.Live(own) && d.Claim.From.Equal(own.From)
		d.Claim, d.Unrecorded = webhook.Lease{}, d.Unrecorded-1
		return claimed
	})
	if err != nil {
		return next{}, err
	}
	return t.awaitTurn(ctx, job, pacer)
}

// post sends the request. It marks a slow receiver without waiting for the answer, so that others can keep out of the quick pool.
func (t *task) post(ctx context.Context, job *store.Job, request *send.Request) (webhook.Attempt, webhook.Outcome, error) {
	marked := make(chan struct{})
	slow := time.AfterFunc(webhook.SlowAfter, func() {
		defer close(marked)
		// Should this fail, the next slow request marks it.
		_ = parallel.Contained(func() error {
			return t.changeGate(ctx, job, func(gate *webhook.Gate) { gate.MarkSlow(t.store.Now(), webhook.SlowAfter) })
		})
	})
	defer func() {
		if !slow.Stop() {
			<-marked
		}
	}()
	return t.sender.Post(ctx, request)
}

// record writes an attempt with the decision that follows it, and acts on that.
func (t *task) record(ctx context.Context, job *store.Job, request *send.Request, attempt webhook.Attempt, outcome webhook.Outcome) (next, error) {
	d, countBefore, ownClaim := job.Delivery, job.Delivery.AttemptCount, job.Delivery.Claim
	mayHide := attempt.Error == "" || d.Lane != "" || t.mayHide(ctx)
	var decision webhook.Decision
	write := func() error {
		return t.store.UpdateDelivery(ctx, d, func(d *store.Delivery) error {
			if d.AttemptCount > countBefore && hasAttempt(d, attempt, countBefore) {
				// A write that reported an error had succeeded.
				return store.ErrUnchanged
			}
			outcome.Try, outcome.Spared = d.Tries+1, d.Spared
			if decision = request.Policy.Decide(outcome); decision.Status == webhook.Pending && d.Outstanding() {
				d.Waiting = t.waitingUntil(decision.RetryAt, mayHide)
			}
			// A doubled or stalled attempt can end while a later one is under way. Without that one's claim, a third would begin.
			if !t.store.Live(d.Claim) || d.Claim.From.Equal(ownClaim.From) {
				d.Claim, d.Unrecorded = webhook.Lease{}, 0
			}
			return request.Record(d, attempt, decision, outcome)
		})
	}
	// An attempt that is not recorded is sent again, so the write is worth some patience.
	err := write()
	for pause := 100 * time.Millisecond; err != nil && pause < 2*time.Second && sleep(ctx, pause) == nil; pause *= 3 {
		err = write()
	}
	t.report(ctx, d, attempt, err == nil)
	if err != nil {
		return next{}, fmt.Errorf("record an attempt: %w", err)
	}
	return next{at: d.NextAttemptAt, waiting: d.Waiting}, errors.Join(t.observe(ctx, job, request, outcome, decision), t.announce(ctx, job))
}

func hasAttempt(d *store.Delivery, attempt webhook.Attempt, after int) bool {
	attempts, _ := d.Attempts()
	return slices.ContainsFunc(attempts, func(stored webhook.Attempt) bool {
		return stored.Number > after && stored.AttemptedAt.Equal(attempt.AttemptedAt) && stored.StatusCode == attempt.StatusCode
	})
}

func (t *task) report(ctx context.Context, d *store.Delivery, attempt webhook.Attempt, recorded bool) {
	attrs := []slog.Attr{
		slog.String("delivery", d.ID.String()), slog.String("webhook", d.Webhook.String()), slog.String("tenant", d.Tenant),
		slog.String("type", d.EventType), slog.Int("attempt", d.AttemptCount), slog.Int("code", attempt.StatusCode),
		slog.Int64("ms", attempt.DurationMS), slog.String("status", string(d.Status)),
	}
	if attempt.StatusCode == 0 {
		attrs = append(attrs, slog.String("error", attempt.Error))
	}
	if !recorded {
		attrs = append(attrs, slog.Bool("unrecorded", true))
	} else if d.Outstanding() {
		attrs = append(attrs, slog.Time("next", d.NextAttemptAt))
	}
	t.log.LogAttrs(ctx, slog.LevelInfo, "attempt", attrs...)
}
