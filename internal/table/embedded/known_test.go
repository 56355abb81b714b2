package embedded

import (
	"context"
	"strconv"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/table"
	"hookline/internal/test/tabletest"
)

func TestNoStoredKeyIsTakenForANewOne(t *testing.T) {
	t.Parallel()
	disk, before, since := vfs.NewMem(), tabletest.Items("before", 200), tabletest.Items("since", 200)
	first := openIn(t, disk, "")
	require.NoError(t, first.PutAll(t.Context(), before...))
	require.NoError(t, first.Close())

	tab := openIn(t, disk, "")
	require.NoError(t, tab.PutAll(t.Context(), since...))
	counter := table.Key{Partition: "counter", Sort: "s"}
	_, err := tab.Add(t.Context(), table.Increment{Key: counter, By: 7, ExpiresAt: time.Now().Add(time.Hour)})
	require.NoError(t, err)
	require.Eventually(t, tab.known.complete.Load, time.Minute, time.Millisecond)

	for _, item := range append(before, since...) {
		tab.cache.remove(item.Key)
		require.Equal(t, item, tabletest.Get(t, tab, item.Key)[0])
	}
	tab.cache.remove(counter)
	assert.EqualValues(t, 7, tabletest.Get(t, tab, counter)[0].Revision)
}

func TestAFilterThatHasNotReadEveryKeyRulesNoneOut(t *testing.T) {
	t.Parallel()
	tab, item := openIn(t, vfs.NewMem(), ""), tabletest.Item("p", "s")
	require.NoError(t, tab.PutAll(t.Context(), item))
	known, key := newKnownKeys(), entryKey(table.Primary, &item)
	assert.False(t, known.lacks(key))

	stopped, stop := context.WithCancel(t.Context())
	stop()
	known.learn(stopped, tab.db)
	assert.False(t, known.lacks(key))
}

func TestAFullFilterStillRulesOutMostNewKeys(t *testing.T) {
	t.Parallel()
	const tries = 10_000
	known := newKnownKeys()
	var key []byte
	for n := range int64(maxKnownKeys) {
		key = strconv.AppendInt(key[:0], n, 10)
		known.add(key)
	}
	known.complete.Store(true)
	ruledOut := 0
	for n := range int64(tries) {
		require.False(t, known.lacks(strconv.AppendInt(nil, n, 10)))
		if known.lacks(strconv.AppendInt(nil, -1-n, 10)) {
			ruledOut++
		}
	}
	assert.Greater(t, ruledOut, tries*85/100)
}
