package store_test

import (
	"context"
	"crypto/rand"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/memtable"
	"hookline/internal/webhook"
)

const day = 24 * time.Hour

func TestMain(m *testing.M) {
	store.WarmUp()
	m.Run()
}

// bench is a store over a table that notes what is read, on a clock that the test moves.
type bench struct {
	*store.Store
	t     *testing.T
	table *watchedTable

	mu  sync.Mutex
	now time.Time
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{t: t, table: &watchedTable{Table: memtable.New()}, now: time.Date(2026, 5, 10, 12, 0, 0, 0, time.UTC)}
	b.Store = b.otherProcess()
	return b
}

func (b *bench) otherProcess() *store.Store {
	return store.New(store.Config{Table: b.table, Clock: func() time.Time {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.now
	}})
}

func (b *bench) advance(by time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.now = b.now.Add(by)
}

func (b *bench) newWebhook(tenant string) *webhook.Webhook {
	return &webhook.Webhook{ID: b.NewID(), Tenant: tenant, URL: "https://example.test/", Events: []string{"*"}, Profile: "standard", Enabled: true}
}

func (b *bench) addWebhook(tenant string) *webhook.Webhook {
	b.t.Helper()
	w := b.newWebhook(tenant)
	require.NoError(b.t, b.CreateWebhook(b.t.Context(), w))
	return w
}

func (b *bench) prepare(data []byte, to ...webhook.ID) *store.NewEvent {
	event := webhook.Event{ID: b.NewEventID(), Tenant: "acme", Type: "invoice.paid", OccurredAt: b.Now()}
	for _, id := range to {
		event.Targets = append(event.Targets, webhook.NewTarget(id, "acme", webhook.OrderingNone))
	}
	return b.Prepare(event, data)
}

func (b *bench) addEvent(data []byte, to ...webhook.ID) *store.Event {
	b.t.Helper()
	prepared := b.prepare(data, to...)
	require.NoError(b.t, b.AddEvents(b.t.Context(), prepared))
	event, err := b.Event(b.t.Context(), prepared.ID)
	require.NoError(b.t, err)
	return event
}

func (b *bench) record(id webhook.DeliveryID, status webhook.Status, attempt webhook.Attempt) {
	b.t.Helper()
	d, _, err := b.Delivery(b.t.Context(), id)
	require.NoError(b.t, err)
	require.NoError(b.t, b.UpdateDelivery(b.t.Context(), d, func(d *store.Delivery) error {
		attempts, err := d.Attempts()
		d.Record(&attempt, webhook.Decision{Status: status, RetryAt: b.Now().Add(time.Hour)}, b.Now())
		d.SetAttempts(append(attempts, attempt))
		return err
	}))
}

func (b *bench) followLog() {
	b.t.Helper()
	b.advance(time.Minute)
	for more := true; more; {
		step, err := b.FollowLog(b.t.Context(), time.Minute, false)
		require.NoError(b.t, err)
		more = step.More
	}
}

func noise(size int) []byte {
	bytes := make([]byte, size)
	_, _ = rand.Read(bytes)
	return bytes
}

type watchedTable struct {
	*memtable.Table
	mu   sync.Mutex
	read []table.Item
	// tamper, if set, edits each page of a query.
	tamper func(*table.Page)
}

func (w *watchedTable) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	items, err := w.Table.Get(ctx, keys...)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.read = append(w.read, items...)
	return items, err
}

func (w *watchedTable) Query(ctx context.Context, query table.Query) (table.Page, error) {
	page, err := w.Table.Query(ctx, query)
	if w.tamper != nil {
		w.tamper(&page)
	}
	return page, err
}

// reads returns the items that were read by key since the last call.
func (w *watchedTable) reads() []table.Item {
	w.mu.Lock()
	defer w.mu.Unlock()
	read := w.read
	w.read = nil
	return read
}
