package api_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/wire"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// customer is all that one tenant has.
type customer struct {
	name       string
	keys       []client
	events     []string
	deliveries []string
}

func (w *world) customer(name string, events int) customer {
	c := customer{name: name, keys: []client{w.with("tenant", name), w.with("publisher", name)}}
	w.put("/tenants/"+name, `{"contact_email":"ops@example.test"}`).is(200)
	link := as[made](w.post("/portal-links", `{"tenant":"`+name+`"}`), 201)
	imported := as[made](w.post("/keys", `{"role":"viewer","tenant":"`+name+`","key":"imported-token-of-`+name+`"}`), 201)
	c.keys = append(c.keys, client{t: w.t, server: w.server, key: link.Token}, client{t: w.t, server: w.server, key: imported.Key})

	hook := c.keys[0].create("")
	c.keys[0].create(`"events":["other"]`)
	w.receiver.answer(http.StatusBadGateway, "private answer")
	c.deliveries = append(c.deliveries, as[wire.TestResult](w.post("/webhooks/"+hook.ID+"/test", `{"data":"private data"}`), 200).DeliveryID)
	for range events {
		c.events = append(c.events, w.publish(name, "a", `"private data"`))
	}
	w.deliver()
	c.deliveries = append(c.deliveries, w.deliveriesOf(c.events[0])[0].ID)
	return c
}

// holds checks that the tenant has all that it had, or else none of it.
func (w *world) holds(c customer, want bool) {
	w.t.Helper()
	for _, key := range c.keys {
		require.Equal(w.t, want, key.get("/me").status == 200, "a key of %s", c.name)
	}
	require.Equal(w.t, want, w.get("/tenants/"+c.name).status == 200)
	for _, id := range c.events {
		require.Equal(w.t, want, strings.Contains(string(w.get("/events/"+id).is(200).body), "private"), "an event of %s", c.name)
	}
	for _, id := range c.deliveries {
		require.Equal(w.t, want, strings.Contains(string(w.get("/deliveries/"+id).is(200).body), "private"), "a delivery of %s", c.name)
	}
}

func (w *world) finishDeletions() {
	w.t.Helper()
	for range 3 {
		w.sweep()
	}
	require.Empty(w.t, must(w.store.Deletions(w.t.Context())))
}

func TestDeletingATenantTakesAllOfItAndNothingElse(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	acme, rival := w.customer("acme", 230), w.customer("acme2", 2)
	unbound, stale := w.with("viewer", ""), w.elsewhere(acme.keys[0])
	stale.get("/me").is(200)

	w.delete("/tenants/acme").is(202)
	w.delete("/tenants/never-heard-of").is(202)
	w.advance(time.Second)
	acme.keys[0].get("/me").is(401)
	stale.post("/webhooks", webhookBody("")).is(401)
	assert.Equal(t, 2, w.vault.count())

	w.finishDeletions()
	w.holds(acme, false)
	w.holds(rival, true)
	unbound.get("/me").is(200)
	assert.Equal(t, []string{"acme2"}, w.tenantNames(""))
	assert.Empty(t, all[wire.Delivery](w.client, "/deliveries?tenant=acme&status=pending"))
}

func TestADeletedTenantsNameCanBeUsedAtOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	old := w.customer("acme", 1)
	w.delete("/tenants/acme").is(202)
	w.advance(time.Millisecond)
	anew := w.customer("acme", 1)
	w.finishDeletions()
	w.holds(anew, true)
	assert.Equal(t, 2, w.vault.count())
	assert.NotContains(t, string(w.get("/events/"+old.events[0]).body), "private")
}

func TestWhatWasBeingWrittenAtTheDeletionGoesToo(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	event := w.store.Prepare(webhook.Event{ID: w.store.NewEventID(), Tenant: "acme", Type: "a"}, []byte(`"private data"`))
	w.vault.beforePut.set(func(webhook.ID) error {
		w.advance(time.Second)
		w.delete("/tenants/acme").is(202)
		return w.sweeper.Run(t.Context())
	})
	w.create(`"tenant":"acme"`)
	require.NoError(t, w.store.AddEvents(t.Context(), event))

	w.finishDeletions()
	w.holds(customer{name: "acme", events: []string{event.ID.String()}}, false)
	assert.Zero(t, w.vault.count())
}

func TestADeletionThatDiesAtAnyWriteIsFinished(t *testing.T) {
	t.Parallel()
	for step, reached := int64(2), true; reached; step++ {
		w := newWorld(t)
		acme := w.customer("acme", 2)
		revive := w.dieAt(step/2, step%2 == 1)
		status := w.delete("/tenants/acme").status
		for range 2 {
			w.advance(time.Minute)
			_ = w.sweeper.Run(t.Context())
		}
		if reached = revive(); status != 202 {
			w.delete("/tenants/acme").is(202)
		}
		w.advance(10 * time.Minute)
		w.finishDeletions()
		w.holds(acme, false)
		require.Zero(t, w.vault.count(), "step %d", step)
	}
}

func TestALargeDeletionLeavesTimeForASmallOne(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	large, small := w.customer("large", 450), w.customer("small", 1)
	w.sweep()
	w.delete("/tenants/large").is(202)
	w.delete("/tenants/small").is(202)
	w.table.afterWrite.set(func(writes []table.Write) error {
		if strings.HasPrefix(writes[0].Item.Partition, "e#") {
			w.advance(250 * time.Millisecond)
		}
		return nil
	})
	require.NoError(t, w.sweeper.Run(t.Context()))
	w.holds(small, false)
	require.Contains(t, string(w.get("/events/"+large.events[449]).body), "private", "one sweep must not have time for all")
	for range 2 {
		w.sweep()
	}
	w.finishDeletions()
	w.holds(large, false)
}
