package deliver

import (
	"context"
	"errors"
	"hash/fnv"
	"time"

	"hookline/internal/queue"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// advance takes a delivery one step on, whether it stands alone or at the head of a lane that this task holds.
func (t *task) advance(ctx context.Context, job *store.Job) (next, error) {
	if taken, instead, err := t.applyFilter(ctx, job); !taken {
		return instead, err
	}
	request, err := t.prepare(ctx, job)
	if err != nil {
		return next{}, t.endIfHopeless(ctx, job, err)
	}
	switch step := decide(t.situation(ctx, job, request.Policy)); step.action {
	case abandon:
		return next{}, t.abandon(ctx, job, step.reason)
	case fail:
		t.reportDamage(ctx, job.Damage)
		return next{}, t.fail(ctx, job, step.reason)
	case wait:
		return t.wait(job, step.next), nil
	case hold:
		return t.hold(ctx, job, step.next.at)
	case move:
		return t.move(ctx, job), nil
	case attempt:
		next, err := t.attempt(ctx, job, request)
		return next, t.endIfHopeless(ctx, job, err)
	default:
		return step.next, nil
	}
}

// prepare returns an empty request for a job that has an obstacle.
func (t *task) prepare(ctx context.Context, job *store.Job) (*send.Request, error) {
	if obstacle(job) != "" {
		return &send.Request{}, nil
	}
	request, err := t.sender.Prepare(ctx, job.Webhook, &job.Event.Event, job.Delivery.ID)
	if err != nil {
		return nil, err
	}
	if request.Attempt = job.Delivery.AttemptCount + 1; job.Delivery.Test {
		request.Policy.MaxAttempts = 1
	}
	return request, nil
}

func (t *task) situation(ctx context.Context, job *store.Job, policy webhook.Policy) situation {
	claim := job.Delivery.Claim
	return situation{
		Job: *job, Policy: policy, Now: t.store.Now(), InSlowPool: t.wakeup.Slow, TimeLeft: timeLeft(ctx),
		Claimed: t.store.Live(claim), OwnClaim: claim.Message == t.holder(),
	}
}

// endIfHopeless ends a delivery that has met an error which trying again cannot cure. It returns any other error.
func (t *task) endIfHopeless(ctx context.Context, job *store.Job, err error) error {
	if unsendable, ok := errors.AsType[send.UnsendableError](err); ok {
		return t.fail(ctx, job, unsendable.Reason)
	}
	switch {
	case errors.Is(err, store.ErrErased):
		return t.abandon(ctx, job, webhook.ReasonErased)
	case errors.Is(err, store.ErrDamaged):
		t.reportDamage(ctx, err)
		return t.fail(ctx, job, "Hookline cannot read one of its own records that this delivery needs")
	default:
		return err
	}
}

func (t *task) reportDamage(ctx context.Context, err error) {
	if err != nil {
		t.log.ErrorContext(ctx, "damaged record", "error", err)
		t.metrics.AddFaults(1)
	}
}

func (t *task) abandon(ctx context.Context, job *store.Job, reason string) error {
	d := job.Delivery
	// Its last attempt may have disabled the webhook, and failed to announce that.
	if d.Tries+d.Spared > 0 && (t.message.Receives > 1 || d.Lane != "") {
		if err := t.announce(ctx, job); err != nil {
			return err
		}
	}
	return t.end(ctx, d, func(d *store.Delivery) { d.Abandon(reason, t.store.Now()) })
}

func (t *task) fail(ctx context.Context, job *store.Job, reason string) error {
	if err := t.end(ctx, job.Delivery, func(d *store.Delivery) { d.Fail(reason, t.store.Now()) }); err != nil {
		return err
	}
	return t.announce(ctx, job)
}

// end ends a delivery without an attempt, unless it has ended or been given a fresh budget meanwhile.
func (t *task) end(ctx context.Context, d *store.Delivery, end func(*store.Delivery)) error {
	round := d.Round
	_, err := t.store.UpdateDeliveryIf(ctx, d, func(d *store.Delivery) bool {
		if !d.Outstanding() || d.Round != round {
			return false
		}
		end(d)
		return true
	})
	return err
}

// ifStillDue writes a change, unless the delivery has moved on since it was read. It then returns what the message does instead.
func (t *task) ifStillDue(ctx context.Context, job *store.Job, change func(*store.Delivery)) (changed bool, instead next, err error) {
	d := job.Delivery
	lane, seq := d.Lane, d.Seq
	changed, err = t.store.UpdateDeliveryIf(ctx, d, func(d *store.Delivery) bool {
		if !d.Outstanding() || t.store.Live(d.Claim) || !due(d, t.store.Now()) || d.Lane != lane || d.Seq != seq {
			return false
		}
		change(d)
		return true
	})
	if !changed {
		instead = decide(t.situation(ctx, job, webhook.Policy{})).next
	}
	return changed, instead, err
}

// holder names this message in a lease.
func (t *task) holder() uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(t.message.ID))
	return hash.Sum64()
}

// lease returns a lease for this message that lasts the given time by anyone's clock.
func (t *task) lease(length time.Duration) webhook.Lease {
	now := t.store.Now()
	return webhook.Lease{Message: t.holder(), From: now, Until: now.Add(length + t.store.Timing().Skew())}
}

// timeLeft returns how long the invocation may still run.
func timeLeft(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return time.Until(deadline)
	}
	return queue.InvocationTimeout
}
