package store_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

func TestDataOfAnySizeComesBackWhole(t *testing.T) {
	t.Parallel()
	for _, tableCompresses := range []bool{false, true} {
		b := newBench(t)
		reader := b.Store
		b.Store = store.New(store.Config{Table: b.table, Clock: reader.Now, TableCompresses: tableCompresses})
		for _, data := range [][]byte{
			[]byte("1"), noise(16<<10 - 1), noise(16 << 10), noise(350<<10 - 1), noise(350 << 10), noise(webhook.MaxDataBytes),
			bytes.Repeat([]byte("ab"), 1<<10), bytes.Repeat([]byte("ab"), webhook.MaxDataBytes/2),
		} {
			event := b.addEvent(data)
			got, err := reader.Data(t.Context(), event)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(data, got), "%d bytes", len(data))
			assert.GreaterOrEqual(t, event.DataSize(), len(data))
		}
	}
}

func TestADeliveryDoesNotReadTheOtherTargets(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	ids := []webhook.ID{b.addWebhook("acme").ID}
	for range 1999 {
		ids = append(ids, b.NewID())
	}
	event := b.addEvent([]byte("1"), ids...)
	require.Len(t, event.Targets, 2000)

	b.table.reads()
	jobs, err := b.Jobs(t.Context(), webhook.Ref{ID: event.ID.Delivery(0), Webhook: ids[0]})
	require.NoError(t, err)
	require.NotNil(t, jobs[0].Delivery)
	size := 0
	for _, item := range b.table.reads() {
		size += item.Size()
	}
	assert.Less(t, size, 1024)
}

func TestIdempotencyLastsADayPerTenant(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	add := func(tenant, content string) (*store.NewEvent, *store.Event, error) {
		event := b.prepare([]byte("1"))
		event.Tenant = tenant
		first, err := b.AddEventOnce(t.Context(), event, "key", []byte(content))
		return event, first, err
	}
	original, first, err := add("acme", "a")
	require.NoError(t, err)
	require.Nil(t, first)

	b.advance(day - time.Second)
	repeat, first, err := add("acme", "a")
	require.NoError(t, err)
	assert.Equal(t, original.ID, first.ID)
	_, err = b.Event(t.Context(), repeat.ID)
	assert.Equal(t, webhook.NotFound, webhook.CodeOf(err))

	_, _, err = add("acme", "b")
	assert.Equal(t, webhook.Conflict, webhook.CodeOf(err))
	_, first, err = add("other", "b")
	require.NoError(t, err)
	assert.Nil(t, first)

	b.advance(time.Second)
	_, first, err = add("acme", "b")
	require.NoError(t, err)
	assert.Nil(t, first, "the key is free although the table has not deleted it yet")
}

func TestFinishedWorkIsGoneFromReadsAtOnce(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	w := b.addWebhook("acme")
	event := b.addEvent([]byte("1"), w.ID)
	b.record(event.ID.Delivery(0), webhook.Failed, webhook.Attempt{StatusCode: 500})
	visible := func() (count int) {
		if _, err := b.Event(t.Context(), event.ID); err == nil {
			count++
		}
		if _, _, err := b.Delivery(t.Context(), event.ID.Delivery(0)); err == nil {
			count++
		}
		events, err := b.Events(t.Context(), store.EventFilter{}, store.Paging{})
		require.NoError(t, err)
		for _, filter := range []store.DeliveryFilter{{}, {Webhook: w.ID}, {Event: event.ID}, {Status: webhook.Failed}} {
			deliveries, err := b.Deliveries(t.Context(), filter, store.Paging{})
			require.NoError(t, err)
			count += len(deliveries.Items)
		}
		return count + len(events.Items)
	}
	b.advance(store.DefaultRetention - time.Second)
	assert.Equal(t, 7, visible())
	b.advance(time.Second)
	assert.Zero(t, visible())

	b.followLog()
	b.advance(time.Hour)
	require.Positive(t, b.table.Expire(b.Now()))
	assert.Zero(t, visible(), "a delivery whose row has expired is not taken for a pending one")
}

func TestEraseLeavesNoTrace(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	answer := noise(64)
	for _, data := range [][]byte{noise(64), noise(webhook.MaxDataBytes)} {
		event := b.addEvent(data, b.NewID(), b.NewID())
		b.record(event.ID.Delivery(0), webhook.Success, webhook.Attempt{StatusCode: 200, ResponseBody: answer})
		holds := func(secret []byte) bool {
			for _, item := range b.table.Items() {
				if bytes.Contains(item.Value, secret[len(secret)-32:]) {
					return true
				}
			}
			return false
		}
		require.True(t, holds(data) && holds(answer))

		readBefore := *event
		_, err := b.Erase(t.Context(), event)
		require.NoError(t, err)
		b.record(event.ID.Delivery(1), webhook.Pending, webhook.Attempt{StatusCode: 500, ResponseBody: answer})
		assert.False(t, holds(data) || holds(answer))

		deliveries, err := b.DeliveriesOf(t.Context(), event)
		require.NoError(t, err)
		assert.Equal(t, webhook.Success, deliveries[0].Status)
		assert.Equal(t, webhook.ReasonErased, deliveries[1].Error)
		if len(data) == webhook.MaxDataBytes {
			_, err = b.Data(t.Context(), &readBefore)
			require.ErrorIs(t, err, store.ErrErased)
		}
	}
}

func TestTheLargestAttemptsStillFit(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	id := b.addEvent([]byte("1"), b.NewID()).ID.Delivery(0)
	for range 60 {
		b.record(id, webhook.Pending, webhook.Attempt{
			URL: string(noise(2048)), ResponseBody: noise(webhook.MaxResponseBodyBytes),
			RequestHeaders: webhook.Headers{{Name: "A", Value: string(noise(2048))}}, ResponseHeaders: webhook.Headers{{Name: "B", Value: string(noise(2048))}},
		})
	}
	d, _, err := b.Delivery(t.Context(), id)
	require.NoError(t, err)
	attempts, err := d.Attempts()
	require.NoError(t, err)
	assert.Equal(t, 60, d.AttemptCount)
	require.Len(t, attempts, 51)
	assert.Equal(t, []int{1, 11, 60}, []int{attempts[0].Number, attempts[1].Number, attempts[50].Number})
	assert.NotEmpty(t, attempts[0].RequestHeaders)
	assert.NotEmpty(t, attempts[50].RequestHeaders)
}

func TestARecordOfANewerFormatIsNeitherMisreadNorMissing(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	event := b.addEvent([]byte("1"))
	item := b.table.Items()[0]
	item.Value = append([]byte{2}, item.Value[1:]...)
	require.NoError(t, b.table.Write(t.Context(), table.Put(item)))

	_, err := b.Event(t.Context(), event.ID)
	require.ErrorContains(t, err, "a newer Hookline")
	assert.Empty(t, webhook.CodeOf(err))
}

func TestARetryGivesNoPlaceAheadOfItsBatch(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	target := webhook.NewTarget(b.NewID(), "acme", webhook.OrderingWebhook)
	stored := b.Prepare(webhook.Event{ID: b.NewEventID(), Tenant: "acme", Type: "a", Targets: []webhook.Target{target}}, []byte("1"))
	require.NoError(t, b.AddEvents(t.Context(), stored))
	d, event, err := b.Delivery(t.Context(), stored.ID.Delivery(0))
	require.NoError(t, err)

	done, err := b.Retry(t.Context(), event, d, target)
	assert.Equal(t, webhook.Conflict, webhook.CodeOf(err))
	assert.Zero(t, done.Count)
}
