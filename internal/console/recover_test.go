//go:build full

package console_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/wire"
)

// failFirstTries publishes events to a receiver that is down, and returns once each has been tried.
func (w *world) failFirstTries(tenant, webhookID string, events int) {
	w.t.Helper()
	w.answer.Store(http.StatusServiceUnavailable)
	event := `{"tenant":"` + tenant + `","type":"invoice.paid"}`
	w.send("POST", "/events/batch", `{"events":[`+strings.Repeat(event+",", events-1)+event+`]}`)
	require.Eventually(w.t, func() bool {
		pending := w.deliveries("status=pending&webhook_id=" + webhookID)
		return len(pending) == events && !slices.ContainsFunc(pending, func(d wire.Delivery) bool { return d.AttemptCount == 0 })
	}, patience, pollStep)
}

func (w *world) deliveries(query string) []wire.Delivery {
	w.t.Helper()
	return call[wire.List[wire.Delivery]](w, "GET", "/deliveries?limit=250&"+query, "").Data
}

func (w *world) awaitDeliveries(query string, count int) {
	w.t.Helper()
	require.Eventually(w.t, func() bool { return len(w.deliveries(query)) == count }, patience, pollStep, "%d deliveries with %s", count, query)
}

func TestRecoverSendsWhatWaitsFailedOrWasMissedWithTheTabClosed(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("POST", "/events", `{"tenant":"acme","type":"before.it.existed"}`)
	w.ahead.Add(int64(time.Second))
	id := w.addWebhook("acme", "Billing")
	w.deliver("acme", "invoice.failed", "{}", http.StatusGone)
	require.Eventually(t, func() bool { return !call[wire.Webhook](w, "GET", "/webhooks/"+id, "").Enabled }, patience, pollStep)
	w.send("POST", "/events", `{"tenant":"acme","type":"invoice.missed"}`)
	b := w.signedIn()

	b.click("Recover… Billing")
	b.sees("2 deliveries will be sent", "0 waiting, 1 failed, 1 missed", "will be enabled")
	b.click("Include events from before the webhook was created")
	b.sees("3 deliveries will be sent")
	b.choose("Send", "failed")
	b.sees("1 delivery will be sent")
	b.click("Cancel")
	assert.Len(t, w.received.all(), 1, "counting sends nothing")

	w.answer.Store(http.StatusOK)
	b.click("Recover… Billing")
	b.click("Enable and send 2 deliveries")
	b.click("Done")
	w.awaitDeliveries("status=success", 2)

	w.send("PATCH", "/webhooks/"+id, `{"retry_schedule_seconds":[36000],"max_attempts":2}`)
	w.failFirstTries("acme", id, 30)
	w.answer.Store(http.StatusOK)
	b.click("Recover…")
	b.click("Send 30 deliveries")
	b.sees("queued")
	b.open("about:blank")
	w.awaitDeliveries("status=success", 32)
}

func TestRecoverKeepsToTheListsTenantAndDates(t *testing.T) {
	t.Parallel()
	w := startWorld(t, "", 72*time.Hour)
	w.addWebhook("acme", "Billing")
	w.addWebhook("globex", "Orders")
	w.deliver("acme", "old.event", "{}", http.StatusBadGateway)
	w.ahead.Store(0)
	w.deliver("acme", "new.event", "{}", http.StatusBadGateway)
	w.deliver("globex", "new.event", "{}", http.StatusBadGateway)
	w.answer.Store(http.StatusOK)
	b := w.signedIn()

	b.visit("#/deliveries?tenant=acme&status=failed&since="+time.Now().UTC().Add(-24*time.Hour).Format(time.RFC3339), "Deliveries")
	b.click("Recover…")
	b.sees("1 delivery will be sent", "to Billing")
	assert.NotContains(t, read[string](b, "scope.textContent"), "Orders")
	b.click("Send 1 delivery")
	b.sees("1 delivery queued")
	w.awaitDeliveries("status=success&tenant=acme&event_type=new.event", 1)
	assert.Len(t, w.deliveries("status=failed"), 2)
}

func TestAPausedWebhookSaysUntilWhenAndResumes(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	id := w.addWebhook("acme", "Billing")
	w.send("PATCH", "/webhooks/"+id, `{"retry_schedule_seconds":[36000],"max_attempts":100}`)
	w.failFirstTries("acme", id, 50)
	b := w.signedIn()
	b.visit("#/webhooks/"+id, "Billing")
	b.until(`scope.innerText.includes("Deliveries are paused") || void (location.hash = args[0] + "?" + Math.random())`, "#/webhooks/"+id)
	b.sees("until", "Last error: The receiver answered 503")
	w.answer.Store(http.StatusOK)
	b.click("Resume")
	w.awaitDeliveries("status=success", 50)
}

func TestAReceiverThatFailsNowAndThenIsDescribedTruly(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	id := w.addWebhook("acme", "Billing")
	for range 8 {
		w.deliver("acme", "invoice.paid", "{}", http.StatusOK)
	}
	failed := w.deliver("acme", "invoice.sent", "{}", http.StatusBadGateway)
	b := w.signedIn()
	b.until(`scope.innerText.includes("Last error: The receiver answered 502") || target("Refresh").click()`)
	assert.NotContains(t, b.text(), "Every attempt")

	b.visit("#/webhooks/"+id, "Billing")
	b.sees("1 of the latest 9 attempts failed")
	b.click("The receiver answered 502.")
	b.sees(failed.ID)
}

func TestStoppingARecoveryStartsNoMoreWebhooks(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for range 6 {
		w.addWebhook("acme", "Billing")
	}
	w.deliver("acme", "invoice.paid", "{}", http.StatusBadGateway)
	w.awaitDeliveries("status=failed", 6)
	w.answer.Store(http.StatusOK)
	b := w.signedIn()
	b.click("Recover…")
	b.sees("6 deliveries will be sent")
	held, release := w.hold("POST", "/resume")
	b.click("Send 6 deliveries")
	held(4)
	b.click("Close")
	b.click("Stop")
	b.until(`!document.querySelector("dialog")`)
	release()
	w.awaitDeliveries("status=success", 4)
	b.sees("4 of 6 webhooks had started")
	assert.Len(t, w.deliveries("status=failed"), 2)
}
