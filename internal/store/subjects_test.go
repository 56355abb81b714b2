package store_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// addAbout stores count events, a millisecond apart, and returns their ids, newest first.
func (b *bench) addAbout(tenant, subject string, count int) (ids []webhook.EventID) {
	b.t.Helper()
	for range count {
		b.advance(time.Millisecond)
		event := b.Prepare(webhook.Event{ID: b.NewEventID(), Tenant: tenant, Type: "a", Subject: subject}, []byte("1"))
		require.NoError(b.t, b.AddEvents(b.t.Context(), event))
		ids = append(ids, event.ID)
	}
	slices.Reverse(ids)
	return ids
}

// addUnindexed stores an event as release 1 did.
func (b *bench) addUnindexed(tenant, subject string) []webhook.EventID {
	b.t.Helper()
	ids := b.addAbout(tenant, subject, 1)
	item := b.itemOf(ids[0])
	item.Status = table.Key{}
	require.NoError(b.t, b.table.Write(b.t.Context(), table.Put(item)))
	return ids
}

func (b *bench) itemOf(id webhook.EventID) table.Item {
	b.t.Helper()
	b.table.reads()
	_, err := b.Event(b.t.Context(), id)
	require.NoError(b.t, err)
	return b.table.reads()[0]
}

func (b *bench) search(tenant, subject string) (ids []webhook.EventID, pages int) {
	b.t.Helper()
	for paging := (store.Paging{}); pages == 0 || paging.Cursor != ""; pages++ {
		page, err := b.Events(b.t.Context(), store.EventFilter{Scope: webhook.Scope{Tenant: tenant}, Subject: subject}, paging)
		require.NoError(b.t, err)
		for _, event := range page.Items {
			ids = append(ids, event.ID)
		}
		paging.Cursor = page.Next
	}
	return ids, pages
}

func (b *bench) survey() bool {
	b.t.Helper()
	final, err := b.SurveySubjects(b.t.Context())
	require.NoError(b.t, err)
	return final
}

func TestASubjectIsFoundOnOnePageWithoutReadingOtherEvents(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	wanted := b.addAbout("acme", "INV-1042", 2)
	b.addAbout("acme", "other", 6000)
	rivals := b.addAbout("rival", "INV-1042", 3000)
	require.True(t, b.survey())

	b.table.reads()
	found, pages := b.search("acme", "INV-1042")
	assert.Equal(t, wanted, found)
	assert.Equal(t, 1, pages)
	assert.Less(t, len(b.table.reads()), 10)

	found, _ = b.search("", "INV-1042")
	assert.Equal(t, slices.Concat(rivals, wanted), found)
}

func TestASearchGetsPastACrowdOfOtherTenantsEvents(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	older := b.addAbout("acme", "orders", 3)
	b.addAbout("rival", "orders", 17_000)
	found, _ := b.search("acme", "orders")
	assert.Equal(t, older, found)
}

func TestOnlyAnEventWithASubjectHasAFurtherIndexEntry(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	plain, about := b.itemOf(b.addAbout("acme", "", 1)[0]), b.itemOf(b.addAbout("acme", string(make([]byte, 1024)), 1)[0])
	assert.False(t, plain.In(table.ByStatus))
	assert.Less(t, about.EntrySize(table.ByStatus), 100)
}

func TestEventsFromBeforeTheIndexAreFoundToo(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	wanted := b.addUnindexed("acme", "INV-1042")
	b.addAbout("acme", "", 5000)
	b.addUnindexed("rival", "INV-1042")
	b.followLog()
	check := func(when string) {
		t.Helper()
		found, _ := b.search("acme", "INV-1042")
		assert.Equal(t, wanted, found, when)
	}
	wanted = slices.Concat(b.addAbout("acme", "INV-1042", 60), wanted)
	check("before the first sweep")
	assert.False(t, b.survey())
	check("after it")

	// The old ingest function outlives the old sweep.
	wanted = slices.Concat(b.addUnindexed("acme", "INV-1042"), wanted)
	wanted = slices.Concat(b.addAbout("acme", "INV-1042", 1), wanted)
	b.advance(15 * time.Minute)
	assert.True(t, b.survey())
	check("after the second survey")
}
