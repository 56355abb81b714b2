package sweep

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"time"

	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

const (
	// While any message waits in the quick pool, or the slow one is far behind, overdue work may be among them.
	// Repairs are then put off by patience, and for as long as the quick pool is far behind.
	patience = 10 * time.Minute

	parkedPass = "parked"
	repairPass = "repair"
)

func (r *run) wakeDue(ctx context.Context) error {
	parked, err := r.store.Progress(ctx, parkedPass)
	if err != nil {
		return err
	}
	return errors.Join(r.wakeParked(ctx, parked), r.repair(ctx, parked.At))
}

// wakeParked sends one delayed wake-up for all parked work that falls due before the next sweep but one.
// It writes to no row: its cursor says what it has woken, and progress.At how far in time that reaches.
func (r *run) wakeParked(ctx context.Context, progress store.Progress) error {
	horizon := r.began.Add(r.store.Timing().Horizon())
	for more := true; more && r.hasTime(); {
		var work []store.DueWork
		var err error
		if work, progress.Cursor, more, err = r.store.Due(ctx, progress.Cursor, horizon, stepSize); err != nil {
			return err
		}
		if progress.At = horizon; more {
			progress.At = work[len(work)-1].At
		}
		if err := r.wake(ctx, r.steer(ctx, only(work, func(w store.DueWork) bool { return w.Parked }))); err != nil {
			return err
		}
		if err := r.store.SaveProgress(ctx, parkedPass, progress); err != nil {
			return err
		}
	}
	return nil
}

// repair wakes overdue work again, ever more rarely, and not all at once.
// Parked work from wokenThrough on has only just been woken.
func (r *run) repair(ctx context.Context, wokenThrough time.Time) error {
	last, err := r.store.Progress(ctx, repairPass)
	waiting := r.depth.Visible > 0 || r.depth.SlowVisible > queue.FarBehind
	if err != nil || r.depth.Visible > queue.FarBehind || waiting && r.began.Sub(last.At).Abs() < patience {
		return err
	}
	if last.At.After(r.began) {
		last.At = time.Time{}
	}
	lost := func(w store.DueWork) bool {
		return (!w.Parked || w.At.Before(wokenThrough)) && repairsBy(r.began.Sub(w.At)) != repairsBy(last.At.Sub(w.At))
	}
	repaired := 0
	for cursor, more := "", true; more; {
		if !r.hasTime() {
			return nil
		}
		var work []store.DueWork
		if work, cursor, more, err = r.store.Due(ctx, cursor, r.began.Add(-store.RepairGrace), stepSize); err != nil {
			return err
		}
		var messages []queue.Message
		for _, w := range r.steer(ctx, only(work, lost)) {
			// What the slow pool owes is most likely still in it.
			if inSlowPool := w.Slow && !w.Parked && r.began.Sub(w.At) < store.LongOverdue; !inSlowPool {
				messages = append(messages, queue.MessageOf(w.Wakeup, time.Duration(repaired/drainRate)*time.Second))
				repaired++
			}
		}
		if err := r.send(ctx, messages); err != nil {
			return err
		}
	}
	if repaired > 0 {
		r.log.WarnContext(ctx, "overdue work woken again", "count", repaired)
	}
	return r.store.SaveProgress(ctx, repairPass, store.Progress{At: r.began})
}

// steer sends a slow receiver's mass of work straight to the slow pool, while that is far behind. The quick pool
// would only pass it on, with a crowd of deliverers each second.
func (r *run) steer(ctx context.Context, work []store.DueWork) []store.DueWork {
	if r.depth.SlowVisible <= queue.FarBehind {
		return work
	}
	var samples []webhook.Ref
	counts := map[webhook.ID]int{}
	for _, w := range work {
		if counts[w.Webhook]++; w.Lane == "" && counts[w.Webhook] == queue.MaxBatch {
			samples = append(samples, w.Ref)
		}
	}
	jobs, err := r.store.Jobs(ctx, samples...)
	if err != nil {
		r.log.WarnContext(ctx, "cannot tell which receivers are slow; their work passes through the quick pool", "error", err)
	}
	tenantOfSlow := map[webhook.ID]string{}
	for _, job := range jobs {
		if job.Delivery != nil && job.Webhook != nil && job.Webhook.Enabled && r.began.Before(job.Gate.SlowUntil) {
			tenantOfSlow[job.Webhook.ID] = job.SharingTenant()
		}
	}
	for i := range work {
		if tenant, slow := tenantOfSlow[work[i].Webhook]; slow && work[i].Lane == "" {
			work[i].Slow, work[i].Tenant = true, tenant
		}
	}
	return work
}

// repairsBy counts the repairs that work has had by the time it is so long overdue:
// at 1.5, 3, 6, 12 and 24 minutes, and every 24 minutes from then on.
func repairsBy(overdue time.Duration) int {
	const doublings = 4
	if overdue <= store.RepairGrace {
		return 0
	}
	graces := uint64(overdue / store.RepairGrace)
	if graces < 1<<doublings {
		return bits.Len64(graces)
	}
	return doublings + int(graces>>doublings)
}

// only filters work in place.
func only(work []store.DueWork, wanted func(store.DueWork) bool) []store.DueWork {
	return slices.DeleteFunc(work, func(w store.DueWork) bool { return !wanted(w) })
}

func (s *Sweeper) wake(ctx context.Context, work []store.DueWork) error {
	messages := make([]queue.Message, len(work))
	for i, w := range work {
		messages[i] = queue.MessageOf(w.Wakeup, w.At.Sub(s.store.Now()))
	}
	return s.send(ctx, messages)
}

// Refill gives an empty queue a message for all work that had one. It is for the start of a process whose queue
// lives in memory, before it accepts any event.
func (s *Sweeper) Refill(ctx context.Context) error {
	parked, err := s.store.Progress(ctx, parkedPass)
	if err != nil {
		return err
	}
	hadMessage := func(w store.DueWork) bool { return !w.Parked || !w.At.After(parked.At) }
	for cursor, more := "", true; more; {
		var work []store.DueWork
		if work, cursor, more, err = s.store.Due(ctx, cursor, s.store.Now().Add(queue.MaxDelay+time.Second), stepSize); err != nil {
			return err
		}
		if err := s.wake(ctx, only(work, hadMessage)); err != nil {
			return err
		}
	}
	return s.store.Unswept(ctx, func(wakeups []webhook.Wakeup) error { return s.send(ctx, queue.Messages(wakeups...)) })
}
