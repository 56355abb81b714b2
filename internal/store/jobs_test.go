package store_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/memtable"
	"hookline/internal/webhook"
)

// laggingTable glances at a replica that moves only when the test says so.
type laggingTable struct {
	*watchedTable
	replica *memtable.Table
}

func (l laggingTable) Glance(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	return l.replica.Get(ctx, keys...)
}

func TestAFirstTryIsNotMisledByAReplicaThatLags(t *testing.T) {
	t.Parallel()
	b, ctx := newBench(t), t.Context()
	items := laggingTable{b.table, memtable.New()}
	deliverer := store.New(store.Config{Table: items, Clock: b.Now})
	w := b.addWebhook("acme")
	event := b.addEvent([]byte("1"), w.ID)
	read := func() store.Job {
		jobs, err := deliverer.FirstJobs(ctx, webhook.Ref{ID: event.ID.Delivery(0), Webhook: w.ID})
		require.NoError(t, err)
		require.NotNil(t, jobs[0].Event)
		return jobs[0]
	}
	read() // A process's first read does not glance.
	assert.True(t, read().Delivery.Outstanding(), "the replica lacks the event")

	require.NoError(t, items.replica.PutAll(ctx, b.table.Items()...))
	b.table.reads()
	read()
	assert.Len(t, b.table.reads(), 2, "only the delivery and the webhook are read at the full price")

	_, err := b.UpdateWebhook(ctx, w.ID, func(w *webhook.Webhook) error {
		w.Enabled = false
		return nil
	})
	require.NoError(t, err)
	assert.False(t, read().Webhook.Enabled)

	_, err = b.Erase(ctx, event)
	require.NoError(t, err)
	assert.True(t, read().Event.Erased)
	assert.False(t, read().Delivery.Outstanding())
}

func TestAFirstTryAfterAPauseTakesOneCall(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	items := laggingTable{b.table, memtable.New()}
	deliverer := store.New(store.Config{Table: items, Clock: b.Now})
	w := b.addWebhook("acme")
	ref := webhook.Ref{ID: b.addEvent([]byte("1"), w.ID).ID.Delivery(0), Webhook: w.ID}
	require.NoError(t, items.replica.PutAll(t.Context(), b.table.Items()...))

	var atFullPrice []int
	for _, pause := range []time.Duration{0, 0, 59 * time.Second, 59 * time.Second, time.Minute, 0} {
		b.advance(pause)
		b.table.reads()
		_, err := deliverer.FirstJobs(t.Context(), ref)
		require.NoError(t, err)
		atFullPrice = append(atFullPrice, len(b.table.reads()))
	}
	assert.Equal(t, []int{4, 2, 2, 2, 4, 2}, atFullPrice)
}
