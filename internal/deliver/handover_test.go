package deliver_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/deliver"
	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/table/memtable"
	"hookline/internal/webhook"
)

type sendingBy struct {
	queue.Queue
	send func([]queue.Message) error
}

func (s sendingBy) Send(_ context.Context, messages ...queue.Message) error { return s.send(messages) }

// handleMixedBatch handles the wake-ups of three receivers that are marked as slow, and of one more at path.
func handleMixedBatch(t *testing.T, path string, send func([]queue.Message) error) (keep []string) {
	t.Helper()
	l := newLaptop(t, store.Config{Table: memtable.New()})
	l.register("acme", path, 1, "")
	for range 3 {
		require.NoError(t, l.store.UpdateGate(t.Context(), l.register("acme", "ok", 1, ""), func(gate *webhook.Gate) { gate.MarkSlow(time.Now(), time.Minute) }))
	}
	l.publish("acme", 1)
	batch := l.pools[0].TryReceive()
	require.Len(t, batch, 4)
	ctx, cancel := context.WithTimeout(t.Context(), queue.InvocationTimeout)
	defer cancel()
	return deliver.New(deliver.Config{
		Store: l.store, Queue: sendingBy{l.queue(), send}, Vault: l.vault, Poster: l, Announcer: l.ingester, Log: slog.New(slog.DiscardHandler),
	}).Handle(ctx, batch)
}

func TestAHandoverDoesNotWaitForTheRestOfItsBatch(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var requests []int
		handleMixedBatch(t, "hang", func(messages []queue.Message) error {
			assert.Less(t, time.Since(began), 10*time.Millisecond)
			requests = append(requests, len(messages))
			return nil
		})
		assert.Equal(t, []int{3}, requests)
	})
}

func TestAFailedHandoverKeepsEachOfItsMessages(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		assert.Empty(t, handleMixedBatch(t, "ok", func([]queue.Message) error { return nil }))
		assert.Len(t, handleMixedBatch(t, "ok", func([]queue.Message) error { return errors.New("refused") }), 3)
		assert.Len(t, handleMixedBatch(t, "ok", func([]queue.Message) error { panic("broken") }), 3)
	})
}
