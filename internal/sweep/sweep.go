// Package sweep does what no message prompts: it wakes parked and held work, repairs work whose wake-up was lost,
// rolls statistics up, and keeps what pending work needs from expiring. Its cost follows the work that is due.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"hookline/internal/keylock"
	"hookline/internal/mail"
	"hookline/internal/metric"
	"hookline/internal/notice"
	"hookline/internal/parallel"
	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/vault"
	"hookline/internal/webhook"
)

const (
	// budget is how long a pass goes on taking new steps. What is left waits for the next sweep.
	budget = 40 * time.Second
	// stepSize is how much a pass reads between saving its progress.
	stepSize = 5000
)

// Config is a Sweeper's parts.
type Config struct {
	Store *store.Store
	Queue queue.Queue
	Vault vault.Vault
	Log   *slog.Logger
	// Announcer and Mailer tell people of failing webhooks. Either may be nil.
	Announcer notice.Announcer
	Mailer    mail.Mailer
	// Metrics may be nil.
	Metrics *metric.Emitter
}

// Sweeper is run once each Timing.Sweep. Runs may overlap, and may die at any point.
type Sweeper struct {
	store   *store.Store
	queue   queue.Queue
	vault   vault.Vault
	log     *slog.Logger
	metrics *metric.Emitter

	notifier         *notice.Notifier
	subjectsSurveyed atomic.Bool
	// underWay has the names of the passes that are running.
	underWay sync.Map
}

// New returns a Sweeper.
func New(config Config) *Sweeper {
	return &Sweeper{
		store: config.Store, queue: config.Queue, vault: config.Vault, log: config.Log, metrics: config.Metrics,
		notifier: notice.New(notice.Config{Store: config.Store, Announcer: config.Announcer, Mailer: config.Mailer, Log: config.Log}),
	}
}

// run is one sweep.
type run struct {
	*Sweeper
	began time.Time
	// depth is the queue's before this sweep added to it.
	depth queue.Depth
	// limits has a lock for each rate limit under which held work is let go.
	limits keylock.Locks
}

// Run sweeps once. Its passes run side by side, so that one that fails or has much to do holds up no other.
// It leaves out a pass that an earlier run of this Sweeper is still in.
func (s *Sweeper) Run(ctx context.Context) error {
	r := &run{Sweeper: s, began: s.store.Now()}
	var depthErr error
	if r.depth, depthErr = s.queue.Depth(ctx); depthErr != nil {
		// Unknown counts as behind, which only puts repairs off.
		r.depth.Visible, depthErr = queue.FarBehind+1, fmt.Errorf("read the queue's depth: %w", depthErr)
	}
	passes := []struct {
		name string
		run  func(context.Context) error
	}{
		{"wake due work", r.wakeDue},
		{"follow the log", r.followLog},
		{"open gates", r.openGates},
		{"keep events", r.keepEvents},
		{"remove stranded secrets", r.removeStrandedSecrets},
		{"delete tenants", r.deleteTenants},
		{"continue resumptions", r.continueResumptions},
		{"tell of trouble", r.tellOfTrouble},
		{"survey subjects", r.surveySubjects},
	}
	errs := make([]error, len(passes))
	var group sync.WaitGroup
	for i, pass := range passes {
		if _, running := s.underWay.LoadOrStore(pass.name, true); running {
			continue
		}
		group.Go(func() {
			defer s.underWay.Delete(pass.name)
			if err := parallel.Contained(func() error { return pass.run(ctx) }); err != nil {
				errs[i] = fmt.Errorf("%s: %w", pass.name, err)
			}
		})
	}
	group.Wait()
	return errors.Join(errors.Join(errs...), depthErr)
}

func (r *run) timeLeft() time.Duration { return budget - r.store.Now().Sub(r.began) }
func (r *run) hasTime() bool           { return r.timeLeft() > 0 }

// takeTurns is parallel.Each for as long as there is time. It begins anywhere, so that over several sweeps all get a turn.
func (r *run) takeTurns(count, atOnce int, do func(i int) error) error {
	start := int(webhook.Token() >> 33)
	return parallel.Each(count, atOnce, func(n int) error {
		if !r.hasTime() {
			return nil
		}
		return do((start + n) % count)
	})
}

func (s *Sweeper) send(ctx context.Context, messages []queue.Message) error {
	if len(messages) == 0 {
		return nil
	}
	return s.queue.Send(ctx, messages...)
}

func (r *run) followLog(ctx context.Context) error {
	for {
		step, err := r.store.FollowLog(ctx, r.timeLeft(), r.depth.Visible+r.depth.SlowVisible > 0)
		if err = errors.Join(err, r.send(ctx, queue.Messages(step.Adopted.Wakeups...))); err != nil {
			return err
		}
		if step.More && r.hasTime() {
			continue
		}
		if step.Through != "" {
			r.metrics.SetSweepLag(r.store.Now().Sub(step.Through.Time()))
		}
		return nil
	}
}

// keepEvents pins and unpins events, once an hour unless it is behind.
func (r *run) keepEvents(ctx context.Context) error {
	// Whole events are read, so a step is smaller here.
	const pass, stepSize = "pins", 500
	progress, err := r.store.Progress(ctx, pass)
	if err != nil || r.began.Sub(progress.At).Abs() < time.Hour {
		return err
	}
	for more := true; more && r.hasTime(); {
		next, morePending, err := r.store.PinPending(ctx, webhook.Position(progress.Cursor), stepSize)
		if err != nil {
			return err
		}
		morePinned, err := r.store.Unpin(ctx, stepSize)
		if err != nil {
			return err
		}
		progress.Cursor = string(next)
		if more = morePending || morePinned; !more {
			progress.At = r.began
		}
		if err := r.store.SaveProgress(ctx, pass, progress); err != nil {
			return err
		}
	}
	return nil
}

// removeStrandedSecrets finishes the creates and deletes of webhooks that died halfway.
func (r *run) removeStrandedSecrets(ctx context.Context) error {
	const longerThanAnyRequest = 10 * time.Minute
	ids, err := r.store.Chores(ctx, r.began.Add(-longerThanAnyRequest))
	errs := []error{err}
	for _, id := range ids {
		_, err := r.store.Webhook(ctx, id)
		if webhook.CodeOf(err) == webhook.NotFound {
			err = r.vault.Delete(ctx, id)
		}
		if err == nil {
			err = r.store.EndChore(ctx, id)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
