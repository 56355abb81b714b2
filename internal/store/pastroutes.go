package store

import (
	"bytes"
	"context"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// A route that is replaced is kept for as long as the events that it judged, so that it can be told afterwards
// why a webhook did not get one. Its sort key is an id made when it was replaced.

func pastRoutesOf(id webhook.ID) string { return "h#" + idSort(id) }

// keepRoute returns the write that keeps old's route, if changed has another.
func (s *Store) keepRoute(old, changed *webhook.Webhook) []table.Write {
	route := old.Route()
	if bytes.Equal(encode(route), encode(changed.Route())) {
		return nil
	}
	item := newItem(listed(pastRoutesOf(old.ID), s.NewID()), route)
	item.ExpiresAt = s.now().Add(s.retention + expirySlack)
	return []table.Write{table.Put(item)}
}

// RoutesAt returns the route that each webhook had when the event was accepted.
func (s *Store) RoutesAt(ctx context.Context, event webhook.EventID, webhooks []*webhook.Webhook) ([]webhook.Route, error) {
	routes := make([]webhook.Route, len(webhooks))
	err := parallel.Each(len(webhooks), parallelism, func(i int) error {
		w := webhooks[i]
		if routes[i] = w.Route(); w.UpdatedAt.Before(event.Time().Add(-time.Minute)) {
			return nil
		}
		page, err := s.table.Query(ctx, table.Query{Partition: pastRoutesOf(w.ID), After: string(event.Position()), Limit: 1})
		if err == nil && len(page.Items) > 0 {
			routes[i], err = decode[webhook.Route](&page.Items[0])
		}
		return err
	})
	return routes, err
}
