package deliver

import (
	"context"
	"errors"
	"time"

	"hookline/internal/store"
	"hookline/internal/webhook"
)

const (
	// A lane that keeps a deliverer of the quick pool for longer than quickLaneTime goes on in the slow one.
	quickLaneTime = 3 * time.Second
	// A lane whose head is held is woken when that is let go. It also looks for itself after heldLaneTime.
	heldLaneTime = 24 * time.Hour
)

// drain works a wake-up that names a lane. It takes the lease and sends head after head, until the lane is empty,
// its head must wait, or the invocation's time is short.
func (t *task) drain(ctx context.Context) (next, error) {
	began := t.store.Now()
	for {
		lane, leased, err := t.store.LeaseLane(ctx, t.wakeup.Lane, t.lease(timeLeft(ctx)))
		if err != nil {
			return next{}, err
		}
		if !leased && lane.Lease.Message == t.holder() {
			// The holder's own message has come round again. It is the only wake-up, and must stay.
			return next{at: lane.Lease.Until}, nil
		}
		if !leased {
			return next{}, nil
		}
		if n, err := t.sendAndRelease(ctx, lane, began); err != nil || !n.at.IsZero() {
			return n, err
		}
		// A publish that saw the lease sent no wake-up.
		if entries, err := t.store.LaneEntries(ctx, lane.Name()); err != nil || len(entries) == 0 {
			return next{}, err
		}
	}
}

func (t *task) sendAndRelease(ctx context.Context, lane *store.Lane, began time.Time) (next, error) {
	for {
		n, fault := t.sendHeads(ctx, lane, began)
		if fault != nil {
			n, lane.Interrupted = next{at: t.store.Now()}, true
		}
		if n.waiting == webhook.Held {
			n.at = t.store.Now().Add(heldLaneTime)
		}
		if !n.at.IsZero() && !n.requeue {
			n.waiting = t.waitingUntil(n.at, t.mayHide(ctx))
		}
		if nudged, err := t.store.ReleaseLane(ctx, lane, n.at, n.waiting); err != nil || !nudged {
			return n, errors.Join(fault, err)
		}
	}
}

// sendHeads returns when the lane is next due, or the zero next if it is empty.
func (t *task) sendHeads(ctx context.Context, lane *store.Lane, began time.Time) (next, error) {
	// Only entries that an earlier read showed are sure to have none missing before them: see store.LaneEntries.
	for seen := lane.Seen; ; {
		entries, err := t.store.LaneEntries(ctx, lane.Name())
		if err != nil || len(entries) == 0 {
			return next{}, err
		}
		for _, entry := range entries {
			if entry.Seq > seen {
				break
			}
			if n, err := t.sendEntry(ctx, lane, entry, began); err != nil || !n.at.IsZero() {
				return n, err
			}
		}
		seen = max(seen, entries[len(entries)-1].Seq)
	}
}

// sendEntry returns the zero next once it has removed the entry, and else when the lane is next due.
func (t *task) sendEntry(ctx context.Context, lane *store.Lane, entry store.LaneEntry, began time.Time) (next, error) {
	for job, err := range t.store.EntryJobs(ctx, lane.Name(), entry) {
		if err != nil {
			return next{}, err
		}
		if timeLeft(ctx) < overhead {
			return next{at: t.store.Now()}, nil
		}
		if now := t.store.Now(); !t.wakeup.Slow && now.Sub(began) > quickLaneTime {
			return next{at: now, requeue: true}, nil
		}
		if n, err := t.sendHead(ctx, lane, entry, job); err != nil || !n.at.IsZero() {
			return n, err
		}
	}
	return next{}, t.store.RemoveLaneEntry(ctx, lane.Name(), entry)
}

// sendHead returns the zero next once the job's delivery has left the entry.
func (t *task) sendHead(ctx context.Context, lane *store.Lane, entry store.LaneEntry, job *store.Job) (next, error) {
	d := job.Delivery
	if d == nil {
		return next{}, nil
	}
	t.reportDamage(ctx, entry.Torn(d))
	if !entry.Places(lane.Name(), d) {
		// The last holder may have died between recording and announcing.
		return next{}, t.announce(ctx, job)
	}
	// The lease is the claim, unless its last holder may have sent this delivery: only claims count such repeats.
	t.unclaimed = !lane.Interrupted
	attempts := d.AttemptCount
	n, err := t.advance(ctx, job)
	if err == nil && d.AttemptCount > attempts {
		lane.Interrupted = false
	}
	if err != nil || !entry.Places(lane.Name(), d) {
		return next{}, err
	}
	n.at = webhook.Latest(n.at, t.store.Now())
	return n, nil
}

// tendInLane works a wake-up that names an ordered delivery. Only its lane sends it, but it may have to join or to end,
// or have been let go after it was held.
func (t *task) tendInLane(ctx context.Context, job *store.Job) error {
	d, reason := job.Delivery, obstacle(job)
	var wakeups []webhook.Wakeup
	var err error
	switch {
	case reason != "" && job.Damage == nil:
		// The nudge comes first: once the delivery has ended, nothing shows that it held up its lane.
		if d.NextAttemptAt.After(t.store.Now()) || d.Waiting == webhook.Held {
			wakeups, err = []webhook.Wakeup{{Lane: d.Lane}}, t.store.NudgeLane(ctx, d.Lane)
		}
		if err == nil {
			err = t.abandon(ctx, job, reason)
		}
	case d.Waiting == webhook.Held:
		wakeups, err = []webhook.Wakeup{{Lane: d.Lane, Turn: t.wakeup.Turn}}, t.store.NudgeLane(ctx, d.Lane)
	case d.Joining:
		wakeups, err = t.store.FinishJoining(ctx, d)
	}
	for _, wakeup := range wakeups {
		if err := t.handover.wake(ctx, wakeup, 0); err != nil {
			t.log.WarnContext(ctx, "wake-ups not sent; sweep will make up for them", "count", 1, "error", err)
		}
	}
	return err
}
