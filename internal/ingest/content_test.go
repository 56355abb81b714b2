package ingest

import (
	"crypto/sha256"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/queue/memqueue"
	"hookline/internal/store"
	"hookline/internal/table/memtable"
	"hookline/internal/webhook"
)

func TestARepeatOfAKeyThatRelease1StoredIsADuplicate(t *testing.T) {
	t.Parallel()
	records := store.New(store.Config{Table: memtable.New()})
	ingester := New(Config{Store: records, Queue: memqueue.New(webhook.SystemClock), Log: slog.New(slog.DiscardHandler)})
	for digested, attributes := range map[string]map[string]string{
		`"a""""0001-01-01T00:00:00Z""region"="eu":{"n":1}`:               {"region": "eu"},
		`"a""""0001-01-01T00:00:00Z""_datadog"="1""region"="eu":{"n":1}`: {"region": "eu", "_datadog": "1"},
	} {
		first, digest := webhook.Event{ID: records.NewEventID(), Tenant: "acme", Type: "a", Attributes: attributes}, sha256.Sum256([]byte(digested))
		_, err := records.AddEventOnce(t.Context(), records.Prepare(first, []byte(`{"n": 1}`)), digested, digest[:16])
		require.NoError(t, err)

		repeat := webhook.Draft{Tenant: "acme", Type: "a", Attributes: attributes, Data: []byte(`{"n": 1}`), IdempotencyKey: digested}
		assert.Equal(t, Result{ID: first.ID, Duplicate: true}, ingester.Publish(t.Context(), repeat)[0])
	}
}

func TestOnlyTracingIsLeftOutOfTheContent(t *testing.T) {
	t.Parallel()
	stored := func(name, value string) []byte {
		return contentOf(&webhook.Draft{Type: "a", Attributes: map[string]string{name: value}})[0]
	}
	for _, name := range []string{"traceparent", "tracestate", "_datadog", "AWSTraceHeader", "X-B3-SpanId", "elastic-apm-traceparent", "sentry-trace"} {
		assert.Equal(t, stored(name, "1"), stored(name, "2"), name)
	}
	for _, name := range []string{"region", "trace", "baggage_count", "request-id"} {
		assert.NotEqual(t, stored(name, "1"), stored(name, "2"), name)
	}
}
