package deliver

import (
	"context"
	"sync"
	"time"

	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

const (
	// Past maxHidden messages in flight, every wait is parked. SQS stops handing out messages at 120,000.
	maxHidden = 10_000
	// A message is replaced after maxHides receives, before it could be taken for a dead letter.
	maxHides = queue.MaxReceives * 4 / 5
	depthTTL = 5 * time.Second
)

// next is when work is next due, and what wakes it then. The zero value says that nothing is left to do.
type next struct {
	at time.Time
	// Woken work keeps its message, hidden until then. Sweep wakes the rest.
	waiting webhook.Waiting
	// requeue replaces the message with a delayed one in the slow pool, which has the turn and the tenant given.
	requeue bool
	turn    time.Time
	tenant  string
}

// schedule does with the message what next says, and reports whether it stays in the queue.
func (t *task) schedule(ctx context.Context, n next) (keep bool, err error) {
	wait := max(n.at.Sub(t.store.Now()), 0)
	switch {
	case n.at.IsZero() || n.waiting != webhook.Woken:
		return false, nil
	case n.requeue:
		wakeup := t.wakeup
		wakeup.First, wakeup.Turn, wakeup.Tenant = wakeup.First && t.unclaimed, n.turn, n.tenant
		return false, t.handover.wake(ctx, wakeup, wait)
	default:
		t.hide(ctx, wait)
		return true, nil
	}
}

func (t *task) hide(ctx context.Context, wait time.Duration) {
	if err := t.queue.Hide(ctx, t.message, wait); err != nil {
		t.log.WarnContext(ctx, "message not hidden; it returns late, or sweep replaces it", "message", t.message.ID, "error", err)
	}
}

// wait has the slow pool delay a wake-up that came early, and not hide it. Repairs of a long backlog leave several
// for each delivery, which come far faster than the count of messages in flight is brought up to date.
func (t *task) wait(job *store.Job, n next) next {
	if d := job.Delivery; t.wakeup.Slow && d.Lane == "" && !t.store.Live(d.Claim) && !due(d, t.store.Now()) {
		n.requeue, n.turn, n.tenant = true, t.wakeup.Turn, job.SharingTenant()
	}
	return n
}

// move sends a delivery on to the slow pool.
func (t *task) move(ctx context.Context, job *store.Job) next {
	// What is overdue was woken by a repair, and most likely waits in the slow pool already. In case it does not,
	// the rare repairs of what is long overdue go through.
	d := job.Delivery
	if repair := d.Stored() && d.Waiting == webhook.Woken && t.late > store.RepairGrace; repair && t.late < store.LongOverdue &&
		t.queueDepth(ctx).SlowVisible > queue.FarBehind {
		return next{}
	}
	return next{at: t.store.Now(), requeue: true, tenant: job.SharingTenant()}
}

// stepAside has a delivery come back shortly, when its process has less under way.
func (t *task) stepAside(job *store.Job) next {
	n := next{at: t.store.Now(), requeue: true, tenant: job.Delivery.Tenant}
	if t.wakeup.Slow {
		n.at = n.at.Add(2 * time.Second)
	}
	return n
}

// hold leaves a delivery at its gate, for sweep to let go. until is when that is first expected.
func (t *task) hold(ctx context.Context, job *store.Job, until time.Time) (next, error) {
	held := next{at: webhook.Latest(until, t.store.Now()), waiting: webhook.Held}
	err := t.changeGate(ctx, job, func(gate *webhook.Gate) { gate.ExpectHeld(t.store.Now()) })
	if err != nil || job.Delivery.Waiting == webhook.Held {
		return held, err
	}
	return t.postpone(ctx, job, held)
}

// postpone writes a wait into the delivery's row.
func (t *task) postpone(ctx context.Context, job *store.Job, n next) (next, error) {
	postponed, instead, err := t.ifStillDue(ctx, job, func(d *store.Delivery) {
		d.NextAttemptAt, d.Waiting, d.Queued, d.Joining = n.at, n.waiting, true, false
	})
	if !postponed {
		return instead, err
	}
	return n, nil
}

// waitingUntil says how a backoff is waited out: hidden if it is short and the message may be, and else parked.
func (t *task) waitingUntil(until time.Time, mayHide bool) webhook.Waiting {
	if mayHide && until.Sub(t.store.Now()) <= queue.MaxDelay {
		return webhook.Woken
	}
	return webhook.Parked
}

func (t *task) mayHide(ctx context.Context) bool {
	return t.message.Receives < maxHides && t.queueDepth(ctx).InFlight <= maxHidden
}

type depthCache struct {
	mu      sync.Mutex
	askedAt time.Time
	depth   queue.Depth
}

// queueDepth keeps its last answer while the queue is being asked, or cannot be.
func (d *Deliverer) queueDepth(ctx context.Context) queue.Depth {
	c, now := &d.depth, d.store.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if now.Sub(c.askedAt).Abs() >= depthTTL {
		c.askedAt = now
		if depth, err := c.unlocked(func() (queue.Depth, error) { return d.queue.Depth(ctx) }); err == nil {
			c.depth = depth
		}
	}
	return c.depth
}

func (c *depthCache) unlocked(ask func() (queue.Depth, error)) (queue.Depth, error) {
	c.mu.Unlock()
	defer c.mu.Lock()
	return ask()
}
