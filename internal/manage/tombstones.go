package manage

import (
	"context"
	"strings"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/webhook"
)

// tombstone is a fact that outlives a webhook. It is written before the webhook is deleted, so whoever misses the one
// finds the other. It is stored as a counter, which stands at the time when it was first written.
type tombstone string

const (
	// deletedByID says that the id was a webhook's, and is not only somebody's external id.
	deletedByID tombstone = "deleted#"
	// hadSecretURL says that the webhook's log may hold a URL that became secret later.
	hadSecretURL tombstone = "secret-url#"
)

const (
	// repeatWindow is how long after a delete the same request counts as its repeat.
	repeatWindow = 24 * time.Hour
	// lastDeliveryEnds is far more than a deleted webhook's pending deliveries take to fail. Their retention counts from then.
	lastDeliveryEnds = 365 * 24 * time.Hour
)

func (m *Manager) leave(ctx context.Context, stone tombstone, id webhook.ID, life time.Duration) error {
	now := m.store.Now()
	_, err := m.store.AddToCounter(ctx, string(stone)+id.String(), uint64(now.UnixMilli()), 1, now.Add(life))
	return err
}

// leftAt returns the zero time if there is no such tombstone.
func (m *Manager) leftAt(ctx context.Context, stone tombstone, id webhook.ID) (time.Time, error) {
	counts, err := m.store.Counters(ctx, string(stone)+id.String())
	if err != nil || counts[0] == 0 {
		return time.Time{}, err
	}
	return time.UnixMilli(int64(counts[0])), nil
}

// keepURLsMasked is called before the webhooks are deleted.
func (m *Manager) keepURLsMasked(ctx context.Context, webhooks ...*webhook.Webhook) error {
	const atOnce = 16
	return parallel.Over(webhooks, atOnce, func(w *webhook.Webhook) error {
		if !w.SecretURL && w.URLSecretUntil.IsZero() {
			return nil
		}
		return m.leave(ctx, hadSecretURL, w.ID, m.store.Retention()+lastDeliveryEnds)
	})
}

// refuseRepeat answers a repeated delete by id as not found, where that id has since led to another webhook's external id.
func (m *Manager) refuseRepeat(ctx context.Context, name string, found webhook.ID) error {
	id, isID := webhook.ParseID(strings.TrimSpace(name))
	if !isID || id == found {
		return nil
	}
	deletedAt, err := m.leftAt(ctx, deletedByID, id)
	if err == nil && m.store.Now().Sub(deletedAt) < repeatWindow {
		return notFound("webhook")
	}
	return err
}
