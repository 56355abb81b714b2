package deliver_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/queue"
	"hookline/internal/store"
	"hookline/internal/table/memtable"
	"hookline/internal/webhook"
)

func TestEarlyWakeupsInTheSlowPoolWaitOutOfFlight(t *testing.T) {
	t.Parallel()
	for name, waiting := range map[string]webhook.Waiting{"hidden": webhook.Woken, "parked": webhook.Parked} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := newLaptop(t, store.Config{Table: memtable.New()})
				l.register("acme", "ok", 1, "")
				l.publish("acme", 1)
				first := l.pools[0].TryReceive()[0]
				require.NoError(t, l.pools[0].Delete(t.Context(), first.Receipt))
				wakeup, err := queue.ParseWakeup(first.Body)
				require.NoError(t, err)
				jobs, err := l.store.Jobs(t.Context(), wakeup.Ref)
				require.NoError(t, err)
				_, err = l.store.UpdateDeliveryIf(t.Context(), jobs[0].Delivery, func(d *store.Delivery) bool {
					d.Tries, d.Waiting, d.NextAttemptAt = 1, waiting, time.Now().Add(10*time.Minute)
					return true
				})
				require.NoError(t, err)
				for range 25 {
					require.NoError(t, l.queue().Send(t.Context(), queue.MessageOf(webhook.Wakeup{Ref: wakeup.Ref, Slow: true}, 0)))
				}

				l.run(1, func() {
					time.Sleep(9 * time.Minute)
					depth, err := l.queue().Depth(t.Context())
					require.NoError(t, err)
					assert.Zero(t, depth.InFlight)
					assert.Zero(t, l.answered())
					time.Sleep(time.Minute + 2*time.Second)
					assert.Equal(t, 1, l.answered())
				})
			})
		})
	}
}
