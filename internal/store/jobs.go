package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// Job is all that one attempt needs from the table.
type Job struct {
	// Delivery is nil if the event or the delivery has expired, or the delivery's row is damaged.
	Delivery *Delivery
	// Event may lack its Targets. The jobs of one event share it.
	Event *Event
	// Webhook is nil if it was deleted. The jobs of one webhook share it.
	Webhook *webhook.Webhook
	Gate    webhook.Gate
	// Damage says that the event or the webhook is nil because its record cannot be read.
	Damage error
}

// jobKeys returns two runs of keys: each ref's delivery and webhook, and each ref's event and gate.
func jobKeys(refs []webhook.Ref) (deciding, others []table.Key) {
	for _, ref := range refs {
		deciding = append(deciding, deliveryKey(ref), webhookKey(ref.Webhook))
		others = append(others, eventKey(ref.ID.Event()), gateKey(ref.Webhook))
	}
	return deciding, others
}

// Jobs reads a job for each ref, in one round trip.
func (s *Store) Jobs(ctx context.Context, refs ...webhook.Ref) ([]Job, error) {
	deciding, others := jobKeys(refs)
	items, err := s.get(ctx, append(deciding, others...))
	if err != nil {
		return nil, err
	}
	return s.jobsIn(ctx, refs, items[:len(deciding)], items[len(deciding):])
}

// FirstJobs is Jobs for deliveries that are not expected to have a row, and costs less. Their gates may be a moment old.
// So may their events, which does no harm: all that changes in one for a first try is an erasure, and that writes the row too.
func (s *Store) FirstJobs(ctx context.Context, refs ...webhook.Ref) ([]Job, error) {
	glancer, ok := s.table.(table.Glancer)
	if !ok || len(refs) == 0 || s.endsPause() {
		return s.Jobs(ctx, refs...)
	}
	decidingKeys, otherKeys := jobKeys(refs)
	var deciding, others []table.Item
	err := parallel.All(
		func() (err error) { deciding, err = s.table.Get(ctx, decidingKeys...); return err },
		func() (err error) { others, err = glancer.Glance(ctx, otherKeys...); return err },
	)
	if err != nil {
		return nil, err
	}
	// An event that is missing, or whose delivery has a row after all, is read again.
	var doubtful []table.Key
	for i := 0; i < len(others); i += 2 {
		if row, event := &deciding[i], &others[i]; row.Exists() || !event.Exists() {
			doubtful = append(doubtful, otherKeys[i])
		}
	}
	events, err := s.get(ctx, doubtful)
	if err != nil {
		return nil, err
	}
	for i := range others {
		if at := slices.Index(doubtful, otherKeys[i]); at >= 0 {
			others[i] = events[at]
		}
	}
	return s.jobsIn(ctx, refs, deciding, others)
}

// endsPause reports whether this is the process's first call of FirstJobs for a while. It then has one connection to the
// table at most, and the handshake for a second call beside it would cost more than the cheaper read saves.
func (s *Store) endsPause() bool {
	const pause = time.Minute
	now := s.now().Unix()
	return now-s.lastFirstJobs.Swap(now) >= int64(pause.Seconds())
}

// jobsIn decodes the items under jobKeys.
func (s *Store) jobsIn(ctx context.Context, refs []webhook.Ref, deciding, others []table.Item) (_ []Job, err error) {
	jobs := make([]Job, len(refs))
	for i, ref := range refs {
		job, row, hook, event, gate := &jobs[i], &deciding[2*i], &deciding[2*i+1], &others[2*i], &others[2*i+1]
		var eventErr, webhookErr error
		if same := slices.IndexFunc(refs[:i], func(r webhook.Ref) bool { return r.ID.Event() == ref.ID.Event() }); same >= 0 && jobs[same].Event != nil {
			job.Event = jobs[same].Event
		} else {
			job.Event, eventErr = eventIn(event)
		}
		if same := slices.IndexFunc(refs[:i], func(r webhook.Ref) bool { return r.Webhook == ref.Webhook }); same >= 0 && jobs[same].Webhook != nil {
			job.Webhook = jobs[same].Webhook
		} else {
			job.Webhook, webhookErr = webhookIn(hook)
		}
		job.Gate, job.Damage = decodeOrZero[webhook.Gate](s, gate), errors.Join(eventErr, webhookErr)
		if job.Delivery, err = deliveryIn(row); err == nil && job.Delivery == nil && event.Exists() {
			job.Delivery, err = s.unwrittenDelivery(ctx, ref, job)
		}
		if s.skipDamage(err) != nil {
			return nil, err
		}
	}
	return jobs, nil
}

func (s *Store) unwrittenDelivery(ctx context.Context, ref webhook.Ref, job *Job) (*Delivery, error) {
	// Only a published target is looked for before it has a row, so the webhook tells all about it but its lane.
	if job.Webhook != nil && s.now().Sub(ref.ID.Event().Time()) < day {
		event := &webhook.Event{ID: ref.ID.Event(), Tenant: job.Webhook.Tenant}
		if job.Event != nil {
			event = &job.Event.Event
		}
		return NewDelivery(event, ref.ID.Place(), webhook.NewTarget(ref.Webhook, job.Webhook.Tenant, "")), nil
	}
	delivery, _, err := s.Delivery(ctx, ref.ID)
	if webhook.CodeOf(err) == webhook.NotFound {
		err = nil
	}
	return delivery, err
}

// SharingTenant puts a tenant's failing webhooks into one group of the fair queue, so that they are served as one.
// It is empty for a webhook that works, which keeps a group of its own.
func (job *Job) SharingTenant() string {
	if job.Gate.HealthOf(job.Webhook).FailingSince.IsZero() {
		return ""
	}
	return job.Delivery.Tenant
}
