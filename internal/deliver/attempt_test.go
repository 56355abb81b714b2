package deliver_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/memtable"
	"hookline/internal/vault"
	"hookline/internal/webhook"
)

const roundTrip = 10 * time.Millisecond

type distantTable struct{ table.Table }

func (d distantTable) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	time.Sleep(roundTrip)
	return d.Table.Get(ctx, keys...)
}

type distantVault struct{ vault.Vault }

func (d distantVault) Get(ctx context.Context, id webhook.ID, ref webhook.SecretRef) (webhook.Secrets, error) {
	time.Sleep(roundTrip)
	return d.Vault.Get(ctx, id, ref)
}

func TestWithEmptyCachesARequestLeavesAfterTwoRoundTrips(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		items := memtable.New()
		l := newLaptop(t, store.Config{Table: items})
		l.register("acme", "ok", 1, "")
		l.publish("acme", 1)
		l.store, l.vault = store.New(store.Config{Table: distantTable{items}}), distantVault{l.vault}
		l.run(1, func() {
			time.Sleep(2*roundTrip - 1)
			assert.Zero(t, l.answered())
			time.Sleep(time.Nanosecond)
			assert.Equal(t, 1, l.answered())
		})
	})
}
