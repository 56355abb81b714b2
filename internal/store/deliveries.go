package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

// Delivery is a delivery as it was read, or as it stands before its row is first written.
type Delivery struct {
	webhook.Delivery
	// attempts is a packed list. It is opened only on demand, because lists and sweep never need it.
	attempts []byte
	headers  *shortHeaders
	first    *outcome
	// recovered is its target's Recovered and belated its event's. Both matter only until the row is written.
	recovered, belated bool

	revision uint64
	was      webhook.Delivery
	due      table.Key
}

type deliveryRecord struct {
	Delivery webhook.Delivery `cbor:"1,keyasint"`
	Attempts []byte           `cbor:"2,keyasint,omitempty"`
	// First is the outcome that the row was first written with, once it has another. Sweep counts that one
	// as it follows the log; each change since has left a correction.
	First *outcome `cbor:"3,keyasint,omitempty"`
	// Headers, if set, are those of the only attempt, which Attempts holds without them.
	Headers *shortHeaders `cbor:"4,keyasint,omitempty"`
}

// NewDelivery returns the unwritten delivery to the event's target at index place.
func NewDelivery(event *webhook.Event, place int, target webhook.Target) *Delivery {
	return &Delivery{Delivery: webhook.NewDelivery(event, place, target), recovered: target.Recovered, belated: event.Belated}
}

// Stored reports whether the delivery has a row.
func (d *Delivery) Stored() bool { return d.revision != 0 }

// ShowsPayloads reports whether the log may show what was sent. current is the webhook, or nil if that was deleted.
func (d *Delivery) ShowsPayloads(current *webhook.Webhook) bool {
	return !d.Unlogged && (current == nil || current.LogPayloads)
}

// Attempts returns the kept attempts, oldest first.
func (d *Delivery) Attempts() ([]webhook.Attempt, error) {
	if len(d.attempts) == 0 {
		return nil, nil
	}
	plain, err := unpack(d.attempts)
	if err != nil {
		return nil, err
	}
	var attempts []webhook.Attempt
	if err := decoding.Unmarshal(plain, &attempts); err != nil {
		return nil, damagedf("the attempts of delivery %s cannot be read (%v)", d.ID, err)
	}
	if d.headers != nil && (len(attempts) == 0 || !d.headers.giveTo(&attempts[0])) {
		return nil, damagedf("the headers of delivery %s cannot be read", d.ID)
	}
	return attempts, nil
}

// SetAttempts replaces the attempts, keeping the first and the latest webhook.KeptAttempts.
// They share an item, so in the worst case the oldest lose their headers.
func (d *Delivery) SetAttempts(attempts []webhook.Attempt) {
	const maxBytes = table.MaxItemBytes - 16<<10
	if surplus := len(attempts) - 1 - webhook.KeptAttempts; surplus > 0 {
		attempts = slices.Delete(attempts, 1, 1+surplus)
	}
	if d.Erased {
		for i := range attempts {
			attempts[i].ResponseBody = nil
		}
	}
	if d.headers = nil; len(attempts) == 1 {
		attempts = slices.Clone(attempts)
		d.headers = takeHeaders(&attempts[0])
	}
	d.attempts = pack(must(encoding.Marshal(attempts)))
	for i := 1; len(d.attempts) > maxBytes && i < len(attempts); i++ {
		attempts[i].URL, attempts[i].RequestHeaders, attempts[i].ResponseHeaders = "", nil, nil
		d.attempts = pack(must(encoding.Marshal(attempts)))
	}
}

// deliveryIn returns nil for a missing item.
func deliveryIn(item *table.Item) (*Delivery, error) {
	record, err := decode[deliveryRecord](item)
	if err != nil || !item.Exists() {
		return nil, err
	}
	record.Delivery.Ref = refOf(item.Key)
	return &Delivery{
		Delivery: record.Delivery, attempts: record.Attempts, headers: record.Headers, first: record.First,
		revision: item.Revision, was: record.Delivery, due: item.Due,
	}, nil
}

// refresh replaces each delivery that has a row with that row, in place.
// One whose row is damaged is left with no outstanding work, and the error is ErrDamaged.
func (s *Store) refresh(ctx context.Context, deliveries []*Delivery) error {
	keys := make([]table.Key, len(deliveries))
	for i, delivery := range deliveries {
		keys[i] = deliveryKey(delivery.Ref)
	}
	items, err := s.get(ctx, keys)
	if err != nil {
		return err
	}
	for i := range items {
		err = errors.Join(err, deliveries[i].read(&items[i]))
	}
	return err
}

// read replaces d with its row, if it has one.
func (d *Delivery) read(item *table.Item) error {
	stored, err := deliveryIn(item)
	if err != nil {
		d.revision, d.NextAttemptAt, d.FinishedAt = item.Revision, time.Time{}, time.Time{}
	} else if stored != nil {
		*d = *stored
	}
	return err
}

// loadDeliveries returns a delivery for each target of the events, in order, written or not.
func (s *Store) loadDeliveries(ctx context.Context, events ...*Event) ([]*Delivery, error) {
	deliveries := unwrittenDeliveries(events)
	return deliveries, s.skipDamage(s.refresh(ctx, deliveries))
}

func unwrittenDeliveries(events []*Event) (deliveries []*Delivery) {
	for _, event := range events {
		for place, target := range event.Targets {
			deliveries = append(deliveries, NewDelivery(&event.Event, place, target))
		}
	}
	return deliveries
}

// published reports whether the delivery is owed from its event's 202 on, with or without a row.
func (d *Delivery) published() bool { return !d.recovered && !d.Test }

// shows reports whether reads show the delivery. Sweep writes the row of every published target
// as it passes, so one that is missing below the watermark has expired.
func (s *Store) shows(d *Delivery, watermark webhook.Position) bool {
	if !d.Stored() {
		return d.published() && (d.ID.Event().Position() > watermark || s.now().Sub(d.ID.Event().Time()) < day)
	}
	return d.Outstanding() || d.Status != webhook.Filtered && s.now().Before(d.FinishedAt.Add(s.retention))
}

// visible leaves out the deliveries that reads do not show.
func (s *Store) visible(ctx context.Context, deliveries []*Delivery) ([]*Delivery, error) {
	var watermark webhook.Position
	if slices.ContainsFunc(deliveries, func(d *Delivery) bool { return !d.Stored() && s.now().Sub(d.ID.Event().Time()) >= day }) {
		var err error
		if watermark, err = s.Watermark(ctx); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(deliveries, func(d *Delivery) bool { return !s.shows(d, watermark) }), nil
}

// DeliveriesOf returns every delivery of an event, of every tenant, in the order of its targets.
func (s *Store) DeliveriesOf(ctx context.Context, event *Event) ([]*Delivery, error) {
	deliveries, err := s.loadDeliveries(ctx, event)
	if err != nil {
		return nil, err
	}
	return s.visible(ctx, deliveries)
}

// Delivery reads a delivery and its event.
func (s *Store) Delivery(ctx context.Context, id webhook.DeliveryID) (*Delivery, *Event, error) {
	event, err := s.loadEvent(ctx, id.Event())
	if webhook.CodeOf(err) == webhook.NotFound || err == nil && (id.Place() < 0 || id.Place() >= len(event.Targets)) {
		return nil, nil, notFound("delivery")
	}
	if err != nil {
		return nil, nil, err
	}
	deliveries := []*Delivery{NewDelivery(&event.Event, id.Place(), event.Targets[id.Place()])}
	if err := s.refresh(ctx, deliveries); err != nil {
		return nil, nil, err
	}
	if deliveries, err = s.visible(ctx, deliveries); err != nil {
		return nil, nil, err
	}
	if len(deliveries) == 0 {
		return nil, nil, notFound("delivery")
	}
	return deliveries[0], event, nil
}

// ErrUnchanged is what a change returns to leave its record as it is. The call that ran the change succeeds.
var ErrUnchanged = errors.New("nothing to change")

// UpdateDelivery applies change to d and writes it. If the row has changed since d was read, change runs again
// on the current row. After any other error d is as it was. It never puts a delivery into a lane.
func (s *Store) UpdateDelivery(ctx context.Context, d *Delivery, change func(*Delivery) error) error {
	stale := false
	err := s.retrying(ctx, string(d.ID.Position()), func() error {
		if stale {
			if err := s.refresh(ctx, []*Delivery{d}); err != nil {
				return err
			}
		}
		stale = true
		changed := *d
		if err := change(&changed); err != nil {
			return err
		}
		if err := s.table.Write(ctx, s.deliveryWrites(&changed)...); err != nil {
			return err
		}
		*d = changed
		return nil
	})
	if errors.Is(err, ErrUnchanged) {
		return nil
	}
	return err
}

// UpdateDeliveryIf is UpdateDelivery for a change that reports whether it applies.
func (s *Store) UpdateDeliveryIf(ctx context.Context, d *Delivery, change func(*Delivery) bool) (changed bool, err error) {
	err = s.UpdateDelivery(ctx, d, func(d *Delivery) error {
		if changed = change(d); !changed {
			return ErrUnchanged
		}
		return nil
	})
	return changed && err == nil, err
}

// deliveryWrites returns the writes that store d, with all that must change with it, and notes in d that they did.
func (s *Store) deliveryWrites(d *Delivery) []table.Write {
	var also []table.Write
	if correction, ok := s.correctionFor(d); ok {
		also = append(also, table.Put(correction))
	}

	item := newItem(deliveryKey(d.Ref), deliveryRecord{Delivery: d.Delivery, Attempts: d.attempts, First: d.first, Headers: d.headers})
	if d.Status == webhook.Pending || d.Status == webhook.Failed {
		item.Status = sharded(string(d.Status), shards, item.Sort)
		item.Tenant = sharded(tenantDeliveries(d.Status, d.Tenant), shards, item.Sort)
	}
	switch {
	case !d.Outstanding():
		item.ExpiresAt = d.FinishedAt.Add(s.retention + time.Second)
	case d.Waiting == webhook.Held:
		item.Due = sharded(heldAt(d.Webhook), heldShards, item.Sort)
	case d.Lane != "" && !d.Joining:
	case d.due != table.Key{} && d.Waiting == d.was.Waiting && d.NextAttemptAt.Equal(d.was.NextAttemptAt):
		item.Due = d.due
	default:
		item.Due = s.dueKey(d.NextAttemptAt, d.Waiting, item.Sort)
	}
	write := table.Replace(item, d.revision)
	d.revision, d.was, d.due = item.Revision, d.Delivery, item.Due
	return append([]table.Write{write}, also...)
}

// AddTest stores a test send that has ended: its event, which has one target, and its delivery.
func (s *Store) AddTest(ctx context.Context, event *NewEvent, d *Delivery) error {
	return s.table.Write(ctx, append(s.eventWrites(&event.Event, event.parts), s.deliveryWrites(d)...)...)
}
