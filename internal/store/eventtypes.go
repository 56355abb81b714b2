package store

import (
	"cmp"
	"context"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

func eventTypeKey(name string) table.Key { return table.Key{Partition: typesPartition, Sort: name} }

const cachedTypeBytes = 16 << 20

// eventTypeBytes is about what an entry takes in memory. Nil stands for a type that has none.
func eventTypeBytes(entry *webhook.EventType) int {
	if entry == nil {
		return 0
	}
	notes := cmp.Or(entry.Notes, &webhook.TypeNotes{})
	return 160 + len(notes.Schemas) + len(entry.Name) + len(entry.Description) + len(entry.Example) + len(entry.Schema)
}

// EventType reads an entry of the catalogue.
func (s *Store) EventType(ctx context.Context, name string) (*webhook.EventType, error) {
	eventType, err := s.loadEventType(ctx, name)
	if err == nil && eventType == nil {
		return nil, notFound("event type")
	}
	return eventType, err
}

// CachedEventType is EventType for publishing: it may be 5 s old, and is nil if the type is not in the catalogue.
// The result is shared and must not be changed.
func (s *Store) CachedEventType(ctx context.Context, name string) (*webhook.EventType, error) {
	return s.eventTypes.get(name, func() (*webhook.EventType, error) { return s.soundEventType(ctx, name) })
}

// soundEventType takes a damaged entry for a missing one, so that its events are still published and it can be replaced.
func (s *Store) soundEventType(ctx context.Context, name string) (*webhook.EventType, error) {
	eventType, err := s.loadEventType(ctx, name)
	if err != nil {
		return nil, s.skipDamage(err)
	}
	return eventType, nil
}

func (s *Store) loadEventType(ctx context.Context, name string) (eventType *webhook.EventType, err error) {
	if webhook.CheckEventType("name", name) == nil {
		eventType, _, err = load[*webhook.EventType](ctx, s, eventTypeKey(name))
	}
	return eventType, err
}

// EventTypes lists the catalogue, by name.
func (s *Store) EventTypes(ctx context.Context, paging Paging) (Page[*webhook.EventType], error) {
	after, err := decodeCursor(paging.Cursor)
	if err != nil {
		return Page[*webhook.EventType]{}, err
	}
	page, err := s.EventTypesAfter(ctx, after, false, paging.limit())
	page.Next = encodeCursor(page.Next)
	return page, err
}

// EventTypesAfter is EventTypes in either direction, from after a name. Next is a name.
func (s *Store) EventTypesAfter(ctx context.Context, after string, descending bool, limit int) (Page[*webhook.EventType], error) {
	found, err := s.merge(ctx, []string{typesPartition}, following(after, descending, limit+1))
	if err != nil {
		return Page[*webhook.EventType]{}, err
	}
	if len(found.items) > limit {
		found.items, found.next = found.items[:limit], found.items[limit-1].Sort
	}
	page := Page[*webhook.EventType]{Next: found.next}
	for i := range found.items {
		if eventType := decodeOrZero[*webhook.EventType](s, &found.items[i]); eventType != nil {
			page.Items = append(page.Items, eventType)
		}
	}
	return page, nil
}

// PutEventType stores an entry of the catalogue, and sets its times. One without Notes keeps those that are stored.
func (s *Store) PutEventType(ctx context.Context, eventType *webhook.EventType) error {
	old, err := s.soundEventType(ctx, eventType.Name)
	if err != nil {
		return err
	}
	eventType.UpdatedAt = s.now()
	if eventType.CreatedAt = eventType.UpdatedAt; old != nil {
		eventType.CreatedAt, eventType.Notes = old.CreatedAt, cmp.Or(eventType.Notes, old.Notes)
	}
	defer s.eventTypes.forget(eventType.Name)
	return s.table.Write(ctx, table.Put(newItem(eventTypeKey(eventType.Name), eventType)))
}

// DeleteEventType removes an entry of the catalogue.
func (s *Store) DeleteEventType(ctx context.Context, name string) error {
	if _, err := s.EventType(ctx, name); s.skipDamage(err) != nil {
		return err
	}
	defer s.eventTypes.forget(name)
	return s.table.Write(ctx, table.Delete(eventTypeKey(name)))
}
