package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

const (
	// Larger data is kept in parts, apart from the event, so that following the log stays cheap.
	maxInlineData = 16 << 10
	maxPartBytes  = 350 << 10
	// More targets are kept apart too, so that no delivery reads the list of all the others.
	maxInlineTargets = 32
	// maxTargets of about 35 bytes each fit one item.
	maxTargets = 10_000
)

// Event is a stored event.
type Event struct {
	webhook.Event
	storage  eventStorage
	revision uint64
}

type eventRecord struct {
	Event   webhook.Event `cbor:"1,keyasint"`
	Storage eventStorage  `cbor:"2,keyasint"`
}

type eventStorage struct {
	// Data is packed. If it is large, it is in so many Parts instead.
	Data  []byte `cbor:"1,keyasint,omitempty"`
	Parts int    `cbor:"2,keyasint,omitempty"`
	// Spilled says that the targets are in an item of their own.
	Spilled bool `cbor:"3,keyasint,omitempty"`
	// PinnedUntil is set while outstanding work keeps the event from expiring. It is when to look again.
	PinnedUntil time.Time `cbor:"4,keyasint,omitzero"`
	// SettledAt is when the last delivery of an event that was pinned finished. Retention counts from it.
	SettledAt time.Time `cbor:"5,keyasint,omitzero"`
}

// NewEvent is an event with its data, ready to be stored.
type NewEvent struct {
	Event
	parts [][]byte
}

// Prepare packs an event's data, which is not empty.
func (s *Store) Prepare(event webhook.Event, data []byte) *NewEvent {
	prepared := &NewEvent{Event: Event{Event: event}}
	if s.tableCompresses && len(data) < maxInlineData {
		prepared.storage.Data = packPlain(data)
	} else if packed := pack(data); len(packed) <= maxInlineData {
		prepared.storage.Data = packed
	} else {
		prepared.parts = slices.Collect(slices.Chunk(packed, maxPartBytes))
		prepared.storage.Parts = len(prepared.parts)
	}
	return prepared
}

// AddEvents stores events. After an error, any of them may have been stored, but none in part.
func (s *Store) AddEvents(ctx context.Context, events ...*NewEvent) error {
	var heads, spills []table.Item
	for _, event := range events {
		head, spill := s.eventItems(&event.Event, event.parts)
		heads, spills = append(heads, head), append(spills, spill...)
	}
	if len(spills) > 0 {
		if err := s.table.PutAll(ctx, spills...); err != nil {
			return err
		}
	}
	return s.table.PutAll(ctx, heads...)
}

// eventItems returns the event's item, and those for its targets, if they spill, and for the given parts.
func (s *Store) eventItems(event *Event, parts [][]byte) (head table.Item, spills []table.Item) {
	event.storage.Spilled = len(event.Targets) > maxInlineTargets
	record := eventRecord{Event: event.Event, Storage: event.storage}
	if event.storage.Spilled {
		record.Event.Targets = nil
		spills = append(spills, newItem(targetsKey(event.ID), event.Targets))
	}
	for i, part := range parts {
		spills = append(spills, newItem(partKey(event.ID, i), part))
	}
	head = newItem(eventKey(event.ID), record)
	head.Tenant = sharded(tenantEvents(event.Tenant), shards, head.Sort)
	head.Status = subjectKey(&event.Event)
	if until := event.storage.PinnedUntil; until.IsZero() {
		head.ExpiresAt = s.retainedUntil(event).Add(expirySlack)
	} else {
		head.Due = sharded(pinnedEvents, shards, timeSort(until)+head.Sort)
	}
	for i := range spills {
		spills[i].ExpiresAt = head.ExpiresAt
	}
	return head, spills
}

// eventWrites is eventItems for a transaction, which holds only if the event is as it was read.
func (s *Store) eventWrites(event *Event, parts [][]byte) []table.Write {
	head, spills := s.eventItems(event, parts)
	writes := []table.Write{table.Replace(head, event.revision)}
	for _, spill := range spills {
		writes = append(writes, table.Put(spill))
	}
	return writes
}

func (s *Store) retainedUntil(event *Event) time.Time {
	return webhook.Latest(event.ID.Time(), event.storage.SettledAt).Add(s.retention)
}

func (s *Store) retains(event *Event) bool {
	return !event.storage.PinnedUntil.IsZero() || s.now().Before(s.retainedUntil(event))
}

// eventIn returns nil for a missing item. Spilled targets are not loaded.
func eventIn(item *table.Item) (*Event, error) {
	record, err := decode[eventRecord](item)
	if err != nil || !item.Exists() {
		return nil, err
	}
	record.Event.ID = idIn(item.Sort)
	return &Event{Event: record.Event, storage: record.Storage, revision: item.Revision}, nil
}

// eventsIn decodes items that exist, with all their targets. It leaves damaged events out.
func (s *Store) eventsIn(ctx context.Context, items []table.Item) ([]*Event, error) {
	events, err := s.decodeEvents(ctx, items)
	return events, s.skipDamage(err)
}

// decodeEvents returns the sound events beside ErrDamaged.
func (s *Store) decodeEvents(ctx context.Context, items []table.Item) (events []*Event, damage error) {
	var keys []table.Key
	for i := range items {
		event, err := eventIn(&items[i])
		if damage = errors.Join(damage, err); err != nil {
			continue
		}
		if events = append(events, event); event.storage.Spilled {
			keys = append(keys, targetsKey(event.ID))
		}
	}
	lists, err := s.get(ctx, keys)
	if err != nil {
		return nil, err
	}
	events = slices.DeleteFunc(events, func(event *Event) bool {
		if !event.storage.Spilled {
			return false
		}
		list := &lists[0]
		lists = lists[1:]
		if event.Targets, err = decode[[]webhook.Target](list); !list.Exists() && s.retains(event) {
			err = damagedf("the targets of %s are missing", event.ID)
		}
		damage = errors.Join(damage, err)
		return err != nil
	})
	return events, damage
}

// Event reads an event.
func (s *Store) Event(ctx context.Context, id webhook.EventID) (*Event, error) {
	event, err := s.loadEvent(ctx, id)
	if err == nil && !s.retains(event) {
		return nil, notFound("event")
	}
	return event, err
}

// loadEvent also returns an event that is past its retention but still in the table.
func (s *Store) loadEvent(ctx context.Context, id webhook.EventID) (*Event, error) {
	items, err := s.table.Get(ctx, eventKey(id))
	if err != nil {
		return nil, err
	}
	if !items[0].Exists() {
		return nil, notFound("event")
	}
	events, err := s.decodeEvents(ctx, items)
	if err != nil {
		return nil, err
	}
	return events[0], nil
}

// ErrErased says that an event's data was erased, perhaps since the event was read.
var ErrErased = errors.New(webhook.ReasonErased)

// Data returns an event's data, byte for byte as published.
func (s *Store) Data(ctx context.Context, event *Event) ([]byte, error) {
	if event.Erased {
		return nil, ErrErased
	}
	if event.storage.Parts == 0 {
		return unpack(event.storage.Data)
	}
	parts, err := s.loadParts(ctx, event)
	if err != nil {
		return nil, err
	}
	if len(parts) < event.storage.Parts {
		if current, err := s.loadEvent(ctx, event.ID); err == nil && current.Erased {
			return nil, ErrErased
		}
		return nil, damagedf("a part of the data of %s is missing", event.ID)
	}
	return unpack(slices.Concat(parts...))
}

// DataSize returns the most bytes that Data can return, without reading it.
func (e *Event) DataSize() int { return unpackedSize(e.storage.Data, webhook.MaxDataBytes) }

// loadParts returns those of an event's parts that exist.
func (s *Store) loadParts(ctx context.Context, event *Event) ([][]byte, error) {
	wanted := make([]table.Item, event.storage.Parts)
	for i := range wanted {
		wanted[i].Key = partKey(event.ID, i)
	}
	items, err := s.whole(ctx, wanted)
	if err != nil {
		return nil, err
	}
	return decodeAll[[]byte](items)
}
