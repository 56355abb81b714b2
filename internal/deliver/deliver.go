// Package deliver works through wake-ups. For each it loads the delivery, decides on the next step, sends,
// records the attempt, and schedules what follows. docs/architecture.md draws the states.
package deliver

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"hookline/internal/metric"
	"hookline/internal/parallel"
	"hookline/internal/queue"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/vault"
	"hookline/internal/webhook"
)

// Announcer publishes Hookline's own events. Each has an idempotency key, and may be announced twice.
type Announcer interface {
	Announce(ctx context.Context, draft webhook.Draft) error
}

// Config is a Deliverer's parts.
type Config struct {
	Store     *store.Store
	Queue     queue.Queue
	Vault     vault.Vault
	Poster    send.Poster
	Announcer Announcer
	Log       *slog.Logger
	// Metrics may be nil.
	Metrics *metric.Emitter
}

// Deliverer is safe for concurrent use.
type Deliverer struct {
	store      *store.Store
	sender     *send.Sender
	queue      queue.Queue
	announcer  Announcer
	log        *slog.Logger
	metrics    *metric.Emitter
	depth      depthCache
	underWay   underWay
	filterTurn filterTurn
}

// New returns a Deliverer.
func New(config Config) *Deliverer {
	return &Deliverer{
		store: config.Store, sender: send.New(config.Store, config.Vault, config.Poster),
		queue: config.Queue, announcer: config.Announcer, log: config.Log, metrics: config.Metrics, filterTurn: newFilterTurn(),
	}
}

// task is the work on one message.
type task struct {
	*Deliverer
	reads    *sharedReads
	handover *handover
	message  queue.Received
	wakeup   webhook.Wakeup
	// job is read ahead for a wake-up that names a delivery. It is nil if that failed.
	job *store.Job
	// unclaimed says that a delivery with no row may be sent without a claim, since no one else can be sending it.
	unclaimed bool
	// late is how long past its time the delivery was when its message came.
	late time.Duration
	err  error
}

// Handle is a queue.Handler. It works the messages concurrently, and one that fails holds up no other.
// It keeps a message either to wake a retry, or because Hookline itself failed on it.
func (d *Deliverer) Handle(ctx context.Context, messages []queue.Received) (keep []string) {
	tasks, reads := make([]task, len(messages)), &sharedReads{store: d.store}
	slowPool := &handover{queue: d.queue, parcelSize: min(len(messages), queue.MaxBatch)}
	for i, message := range messages {
		wakeup, err := queue.ParseWakeup(message.Body)
		tasks[i] = task{
			Deliverer: d, reads: reads, handover: slowPool,
			message: message, wakeup: wakeup, unclaimed: wakeup.First && message.Receives == 1, err: err,
		}
	}
	d.readAhead(ctx, tasks)

	kept := make([]bool, len(tasks))
	panicked := parallel.Each(len(tasks), len(tasks), func(i int) error {
		// Two copies of a first wake-up would both send, since neither claims.
		if t := &tasks[i]; !t.wakeup.First || !slices.ContainsFunc(messages[:i], func(m queue.Received) bool { return m.Body == t.message.Body }) {
			kept[i] = t.run(ctx)
		}
		return nil
	})
	if panicked != nil {
		// Not even the handling of a failure works. The whole batch comes back.
		panic(panicked)
	}

	faults, latest := 0, time.Duration(0)
	for i := range tasks {
		if latest = max(latest, tasks[i].late); kept[i] {
			keep = append(keep, tasks[i].message.ID)
		}
		if tasks[i].err != nil {
			faults++
		}
	}
	d.metrics.AddFaults(faults)
	d.metrics.NoteWait(metric.QueueWait, latest)
	return keep
}

// readAhead reads the whole batch's jobs in one round trip. If that fails, each task reads its own.
func (d *Deliverer) readAhead(ctx context.Context, tasks []task) {
	var readers []*task
	var refs []webhook.Ref
	for i := range tasks {
		if t := &tasks[i]; t.err == nil && t.wakeup.Lane == "" {
			readers, refs = append(readers, t), append(refs, t.wakeup.Ref)
		}
	}
	read := d.store.FirstJobs
	if slices.ContainsFunc(readers, func(t *task) bool { return !t.unclaimed }) {
		read = d.store.Jobs
	}
	_ = parallel.Contained(func() error {
		jobs, err := read(ctx, refs...)
		for i := range jobs {
			readers[i].job = &jobs[i]
		}
		return err
	})
}

// run works the message, and reports whether it must stay in the queue.
func (t *task) run(ctx context.Context) (keep bool) {
	if t.err == nil {
		t.err = parallel.Contained(func() error {
			work := t.deliver
			if t.wakeup.Lane != "" {
				work = t.drain
			}
			next, err := work(ctx)
			if err == nil {
				keep, err = t.schedule(ctx, next)
			}
			return err
		})
	}
	if t.err != nil {
		t.log.ErrorContext(ctx, "wake-up failed", "message", t.message.ID, "receives", t.message.Receives,
			"delivery", t.wakeup.ID.String(), "lane", t.wakeup.Lane, "error", t.err)
		t.hide(ctx, min(time.Second<<min(t.message.Receives, 6), time.Minute))
	}
	return keep || t.err != nil
}

// deliver works a wake-up that names a delivery.
func (t *task) deliver(ctx context.Context) (next, error) {
	job := t.job
	if job == nil {
		jobs, err := t.store.Jobs(ctx, t.wakeup.Ref)
		if err != nil {
			return next{}, err
		}
		job = &jobs[0]
	}
	switch d := job.Delivery; {
	case d == nil || !d.Outstanding() && t.message.Receives == 1:
		return next{}, nil
	case !d.Outstanding():
		// The last holder of this message may have died between recording and announcing.
		return next{}, t.announce(ctx, job)
	case d.Lane != "":
		return next{}, t.tendInLane(ctx, job)
	case d.Waiting != webhook.Held || !t.wakeup.Turn.IsZero():
		t.late = t.store.Now().Sub(webhook.Latest(d.NextAttemptAt, t.wakeup.Turn))
	}
	return t.advance(ctx, job)
}
