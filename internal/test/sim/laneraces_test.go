package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/queue"
	"hookline/internal/webhook"
)

func TestALaneWhoseHoldersDieStopsSendingItsHead(t *testing.T) {
	scenario(t, func(w *world) {
		hook := w.register(spec{overrides: inOrder, receiver: func(r *request) reply {
			if r.subject == "1" {
				r.by.kill()
				w.lastFault = time.Now()
			}
			return accept
		}})
		events := w.publish("acme", 2)
		w.settle(3 * time.Hour)
		assert.Len(w.t, hook.seen(), 7, "the first try, five under a claim, and the next event")
		assert.Contains(w.t, hook.delivery(events[0]).Error, "could record none")
	})
}

func TestAHeldLaneIsNotForgottenWhenAStrayHolderMovesItsHeadAndDies(t *testing.T) {
	scenario(t, func(w *world) {
		hook := w.register(spec{overrides: webhook.Override{Ordering: webhook.OrderingSubject}, receiver: inTurn(500)})
		w.publish("acme", webhook.BreakerTrip)
		w.pass(time.Second)
		event := w.publishOne()
		w.pass(5*time.Minute + time.Second)
		require.Equal(w.t, webhook.Held, hook.delivery(event).Waiting)

		// The new URL closes the breaker, and a doubled wake-up comes before sweep lets the head go.
		hook.repoint("new")
		w.injectOnce(crashAfter, func(c *call) bool {
			return c.writesTo("d#") && hook.requests[len(hook.requests)-1].subject == event.Subject
		})
		require.NoError(w.t, w.queue.Send(w.ctx, queue.Messages(webhook.Wakeup{Lane: hook.delivery(event).Lane})...))
		w.pass(time.Second)
		require.Equal(w.t, 1, hook.delivery(event).AttemptCount)
		w.purge()
		hook.answer(inTurn(200))
		w.pass(30 * time.Minute)
		assert.Equal(w.t, webhook.Success, hook.delivery(event).Status)
	})
}

func TestARecoveryThatDiesBeforeItsEntryStillJoinsTheLane(t *testing.T) {
	scenario(t, func(w *world) {
		hook := w.register(spec{overrides: webhook.Override{Ordering: webhook.OrderingWebhook, MaxAttempts: new(1)}, receiver: inTurn(500, 200)})
		event := w.publishOne()
		w.pass(5 * time.Minute)
		w.injectOnce(crashBefore, func(c *call) bool { return c.role == managing && c.writesTo("l#") })
		hook.recoverAll()
		w.settle(10 * time.Minute)
		assert.Equal(w.t, webhook.Success, hook.delivery(event).Status)
	})
}

func TestALaneLeavesNoEntryBehind(t *testing.T) {
	for name, mishap := range map[string]func(*world, *publication){
		"a holder that dies": func(w *world, event *publication) {
			w.injectOnce(crashAfter, func(c *call) bool { return c.writesTo("d#") })
			w.submit(event)
		},
		"a late repeat": func(w *world, event *publication) {
			w.submit(event)
			w.pass(time.Hour)
			w.stopPolling()
			w.submit(event)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, settings{retention: day}, func(w *world) {
				w.register(spec{overrides: inOrder})
				event := w.draft("acme", "invoice.paid")
				event.IdempotencyKey = "once"
				mishap(w, event)
				w.pass(time.Second)
				w.purge()
				w.pass(4 * day)
				w.assertAllExpired()
			})
		})
	}
}

func TestAPublishThatMeetsALaneAsItIsLetGoIsNotLeftWaiting(t *testing.T) {
	simulate(t, settings{weather: weather{stall: time.Second}}, func(w *world) {
		hook := w.register(spec{overrides: inOrder})
		writes := 0
		// The holder has found the lane empty, and is slow to write that.
		w.inject(func(c *call) fault {
			if c.role == delivering && c.op == opWrite && strings.HasSuffix(c.key, "~") {
				if writes++; writes%2 == 0 {
					return stalled
				}
			}
			return none
		})
		for round := 1; round <= 8; round++ {
			w.publishOne()
			w.pass(300 * time.Millisecond)
			w.publishOne()
			w.pass(4 * time.Second)
			require.Len(w.t, hook.accepted(), 2*round)
		}
	})
}

func TestARetriedDeliveryJoinsTheTailThoughItsOldEntryRemains(t *testing.T) {
	scenario(t, func(w *world) {
		hook := w.register(spec{overrides: webhook.Override{Ordering: webhook.OrderingWebhook, RetrySchedule: &[]int{60}}, receiver: inTurn(200, 500, 200)})
		events := w.publish("acme", 3)
		w.pass(time.Second)
		hook.retry(hook.delivery(events[0]).ID)
		w.settle(5 * time.Minute)
		assert.Equal(w.t, subjectsOf(append(events, events[0])), hook.accepted())
	})
}
