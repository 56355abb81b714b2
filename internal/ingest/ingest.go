// Package ingest accepts events: it checks each, matches it to webhooks, stores it once with its targets, and wakes them.
package ingest

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"hookline/internal/patience"
	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/webhook"
)

// publishTimeout lies well within the 30 s that an HTTP API waits.
const publishTimeout = 20 * time.Second

// Config is an Ingester's parts.
type Config struct {
	Store *store.Store
	Queue queue.Queue
	Log   *slog.Logger
}

// Ingester is safe for concurrent use.
type Ingester struct {
	store *store.Store
	queue queue.Queue
	log   *slog.Logger
}

// New returns an Ingester.
func New(config Config) *Ingester {
	return &Ingester{store: config.Store, queue: config.Queue, log: config.Log}
}

// Result is what became of one draft.
type Result struct {
	ID         webhook.EventID
	Deliveries int
	Duplicate  bool
	// Err is a *webhook.Error if the draft was refused. After any other error the event may yet be delivered;
	// publishing it again is safe, and with an idempotency key makes no second event.
	Err error
}

// publication is one draft on its way in.
type publication struct {
	draft    webhook.Draft
	event    webhook.Event
	prepared *store.NewEvent
	// stored is the event that stands for the draft: its own, or an earlier one under the same key.
	stored    *store.Event
	duplicate bool
	err       error
}

// Publish accepts or refuses each draft, and returns a Result for each, in order. An event whose Result
// has no Err is never lost. Ordered webhooks get the accepted events in the order given.
func (i *Ingester) Publish(ctx context.Context, drafts ...webhook.Draft) []Result {
	// A producer that hangs up must not leave an event stored but unwoken.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience.For(publishTimeout))
	defer cancel()

	all := make([]*publication, len(drafts))
	for n, draft := range drafts {
		if len(draft.Data) == 0 {
			draft.Data = []byte("null")
		}
		all[n] = &publication{draft: draft, err: draft.Check()}
	}
	i.route(ctx, standing(all))
	holdBackFollowers(all)
	i.save(ctx, standing(all))
	holdBackFollowers(all)
	queue.Wake(ctx, i.queue, i.log, i.secure(ctx, standing(all)))

	results := make([]Result, len(all))
	for n, p := range all {
		if results[n].Err = p.err; p.err == nil {
			results[n] = Result{ID: p.stored.ID, Deliveries: published(p.stored), Duplicate: p.duplicate}
		}
		i.report(ctx, p, results[n])
	}
	return results
}

// Announce publishes one of Hookline's own events.
func (i *Ingester) Announce(ctx context.Context, draft webhook.Draft) error {
	return i.Publish(ctx, draft)[0].Err
}

func standing(all []*publication) []*publication {
	return slices.DeleteFunc(slices.Clone(all), func(p *publication) bool { return p.err != nil })
}

func published(event *store.Event) (count int) {
	for _, target := range event.Targets {
		if !target.Recovered {
			count++
		}
	}
	return count
}

// holdBackFollowers fails the ordered events that come after one which Hookline failed on, so that a repeat of the batch
// lines them all up in order. That one's lanes are not known: it may be unrouted, or the duplicate of an event
// that had other targets.
func holdBackFollowers(batch []*publication) {
	var fault error
	for _, p := range batch {
		if p.err == nil && p.ordered() {
			p.err = fault
		} else if p.err != nil && webhook.CodeOf(p.err) == "" {
			fault = p.err
		}
	}
}

func (p *publication) ordered() bool {
	targets := p.event.Targets
	if p.stored != nil {
		targets = p.stored.Targets
	}
	return slices.ContainsFunc(targets, func(t webhook.Target) bool { return t.Ordering != "" })
}

// secure does what must be done, beyond storing them, before the events are acknowledged, and returns their wake-ups.
func (i *Ingester) secure(ctx context.Context, batch []*publication) (wakeups []webhook.Wakeup) {
	var inLanes, doubtful []*publication
	for _, p := range batch {
		if p.ordered() {
			inLanes = append(inLanes, p)
		}
		// The first publish of a duplicate may have died halfway, and sweep may have passed a late event's place.
		if p.duplicate || i.store.Late(p.stored.ID) {
			doubtful = append(doubtful, p)
		}
		for place, target := range p.stored.Targets {
			if !p.duplicate && target.Ordering == "" {
				wakeups = append(wakeups, webhook.Wakeup{Ref: webhook.Ref{ID: p.stored.ID.Delivery(place), Webhook: target.Webhook}, First: true})
			}
		}
	}
	join := i.store.JoinLanes
	if len(doubtful) > 0 {
		join = i.store.RejoinLanes
	}
	wakeups = append(wakeups, enqueue(ctx, inLanes, join)...)
	return append(spillFanOuts(batch, wakeups), enqueue(ctx, standing(doubtful), i.store.Adopt)...)
}

// spillFanOuts sends an event's wake-ups past the first batch to the slow pool, where a tenant's take turns with
// other tenants'. Otherwise one tenant's many webhooks could fill the quick pool before any is known to hang.
func spillFanOuts(batch []*publication, wakeups []webhook.Wakeup) []webhook.Wakeup {
	tenants, woken := map[webhook.EventID]string{}, map[webhook.EventID]int{}
	for _, p := range batch {
		tenants[p.stored.ID] = p.stored.Tenant
	}
	for n := range wakeups {
		event := wakeups[n].ID.Event()
		if woken[event]++; woken[event] > queue.MaxBatch {
			wakeups[n].Slow, wakeups[n].Tenant = true, tenants[event]
		}
	}
	return wakeups
}

func enqueue(ctx context.Context, batch []*publication, write func(context.Context, ...*store.Event) (store.Enqueued, error)) []webhook.Wakeup {
	var events []*store.Event
	for _, p := range batch {
		if !slices.ContainsFunc(events, func(event *store.Event) bool { return event.ID == p.stored.ID }) {
			events = append(events, p.stored)
		}
	}
	done, err := write(ctx, events...)
	for _, p := range batch {
		p.err = err
	}
	return done.Wakeups
}

func (i *Ingester) report(ctx context.Context, p *publication, result Result) {
	switch {
	case result.Err == nil:
		attrs := []slog.Attr{
			slog.String("event", result.ID.String()), slog.String("tenant", p.draft.Tenant),
			slog.String("type", p.draft.Type), slog.Int("deliveries", result.Deliveries),
		}
		if result.Duplicate {
			attrs = append(attrs, slog.Bool("duplicate", true))
		}
		i.log.LogAttrs(ctx, slog.LevelInfo, "publish", attrs...)
	case webhook.CodeOf(result.Err) == "":
		i.log.ErrorContext(ctx, "publish failed", "tenant", p.draft.Tenant, "type", p.draft.Type, "error", result.Err)
	}
}
