//go:build full

package console_test

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// publishMany publishes events for the tenant acme, a hundred for each batch.
func (w *world) publishMany(batches int, eventType string) {
	w.t.Helper()
	event := `{"tenant":"acme","type":"` + eventType + `"}`
	for range batches {
		w.send("POST", "/events/batch", `{"events":[`+strings.Repeat(event+",", 99)+event+`]}`)
	}
}

func TestInspectAndRetryAFailure(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("acme", "Billing")
	w.deliver("acme", "invoice.sent", "{}", http.StatusOK)
	w.deliver("acme", "invoice.paid", `{"id":9007199254740993,"total":1200.00}`, http.StatusBadGateway)
	b := w.signedIn()

	b.until(`shown(".figure").slice(0, 4).map(says).join() === "2,1,1,50%" || target("Refresh").click()`)
	b.until(`scope.querySelector(".plot").focus() ?? true`)
	b.press(kb.End)
	b.until(`scope.querySelector(".plot .picked:last-child") && scope.querySelector(".plot rect.failed")`)

	b.enter("Tenant", "not a tenant")
	b.press(kb.Enter)
	b.sees("That is not a tenant")
	b.enter("Tenant", "acme")
	b.press(kb.Enter)
	b.click("7 days")
	b.sees("Last 7 days", "By day")
	assert.Equal(t, "#/?tenant=acme&range=7d", read[string](b, "location.hash"))

	b.click("View failures")
	b.rows(1)
	b.click("invoice.paid")
	b.sees("This delivery failed", "Attempt 1", "HTTP 502", `"id": 9007199254740993`, `"total": 1200.00`)
	b.click("Raw")
	b.sees(`"data":{"id":9007199254740993,"total":1200.00}`)

	w.answer.Store(http.StatusOK)
	b.click("Retry")
	b.sees("Succeeded", "Attempt 2", "Attempt 1")

	b.click("Retry")
	b.sees("already accepted it")
	b.click("Send again")
	b.sees("Attempt 3")
	assert.Len(t, w.received.all(), 4)
}

func TestFiltersAreKeptInTheAddress(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	billing := w.addWebhook("acme", "Billing")
	w.addWebhook("globex", "Orders")
	w.deliver("acme", "invoice.paid", "{}", http.StatusOK)
	w.deliver("acme", "invoice.paid", "{}", http.StatusBadGateway)
	w.deliver("acme", "invoice.sent", "{}", http.StatusBadGateway)
	w.deliver("globex", "invoice.paid", "{}", http.StatusBadGateway)
	b := w.signedIn()
	_, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Kolkata"})
	require.NoError(t, err)

	b.click("Deliveries")
	b.rows(4)
	b.choose("Status", "failed")
	b.rows(3)
	b.choose("Webhook", billing)
	b.rows(2)
	b.enter("Event type", "invoice.sent")
	b.press(kb.Enter)
	b.rows(1)
	b.choose("Until", "2020-01-01")
	b.choose("Until, time of day", "05:30")
	b.sees("No deliveries match")
	assert.Equal(t, "#/deliveries?webhook_id="+billing+"&status=failed&event_type=invoice.sent&until=2020-01-01T00%3A00%3A00Z", read[string](b, "location.hash"))

	b.do(chromedp.Reload())
	b.sees("No deliveries match")
	assert.Equal(t, []string{billing, "failed", "invoice.sent", "2020-01-01", "05:30", "custom"},
		read[[]string](b, `args.map((name) => control(name).value)`, "Webhook", "Status", "Event type", "Until", "Until, time of day", "Period"))
	b.back()
	b.until(`control("Until, time of day").value === ""`)
	b.back()
	b.rows(1)
	b.click("invoice.sent")
	b.at("invoice.sent")
	b.until(`scope.querySelector(".back").click() ?? true`)
	b.rows(1)
	b.enter("Event type", "not a type")
	b.press(kb.Enter)
	assert.NotEmpty(t, b.errorBeside("Event type"))
	b.click("Clear filters")
	b.rows(4)
	assert.Equal(t, "#/deliveries", read[string](b, "location.hash"))
}

func TestListsFollowEmptyPagesAndSurviveAnOutage(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("acme", "Billing")
	w.publishMany(1, "invoice.paid")
	b := w.signedIn()

	var calls atomic.Int64
	w.intercept.Store(new(func(rw http.ResponseWriter, r *http.Request) bool {
		if !strings.HasSuffix(r.URL.Path, "/deliveries") {
			return false
		}
		switch call := calls.Add(1); {
		case call == 1:
			http.Error(rw, "<html>", http.StatusBadGateway)
		case call <= 11:
			_, _ = io.WriteString(rw, `{"data":[],"next_cursor":"empty"}`)
		default:
			r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "cursor=empty&", "", 1)
			return false
		}
		return true
	}))
	b.click("Deliveries")
	b.sees("The server answered 502")
	b.click("Try again")
	b.sees("No match so far")
	b.click("Keep searching")
	b.rows(50)
	b.click("Load more")
	b.rows(100)
}

func TestADateNeedsNoTimeAndStatisticsFollowTheFilters(t *testing.T) {
	t.Parallel()
	w := startWorld(t, "", 72*time.Hour)
	billing := w.addWebhook("acme", "Billing")
	w.addWebhook("globex", "Orders")
	old := w.deliver("acme", "old.event", "{}", http.StatusBadGateway)
	w.ahead.Store(0)
	w.deliver("acme", "new.event", "{}", http.StatusOK)
	w.deliver("globex", "new.event", "{}", http.StatusOK)
	b := w.signedIn()
	_, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Kolkata"})
	require.NoError(t, err)
	b.open(w.front + "/console/#/deliveries")
	const figures = `shown(".figure").slice(0, 3).map(says).join() === args[0]`
	b.until(figures+` || target("Refresh").click()`, "3,2,1")

	there := old.CreatedAt.In(time.FixedZone("", 5*3600+1800))
	b.sees(there.Format("15:04:05"))
	b.choose("From", there.AddDate(0, 0, 1).Format(time.DateOnly))
	b.rows(2)
	b.choose("From", there.Format(time.DateOnly))
	b.choose("Until", there.Format(time.DateOnly))
	b.rows(1)
	b.sees("old.event")
	b.until(figures, "1,0,1")

	b.choose("Period", "24h")
	b.rows(2)
	b.choose("Webhook", billing)
	b.until(figures, "1,1,0")
	assert.Equal(t, "#/deliveries?webhook_id="+billing+"&period=24h", read[string](b, "location.hash"))

	b.choose("Period", "")
	b.until(`control("From").focus() ?? true`)
	b.press("05")
	b.until(`control("Subject").focus() ?? true`)
	assert.Contains(t, b.errorBeside("From"), "whole date")
}

func TestBackKeepsTheRowsAndThePlace(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("acme", "Billing")
	w.deliver("acme", "oldest.event", "{}", http.StatusBadGateway)
	w.answer.Store(http.StatusOK)
	w.publishMany(1, "invoice.paid")
	b := w.signedIn()
	b.click("Deliveries")
	b.click("Load more")
	b.rows(100)
	b.click("Load more")

	for _, goBack := range []func(){b.back, func() { b.until(`scope.querySelector(".back").click() ?? true`) }} {
		b.click("oldest.event")
		b.at("oldest.event")
		goBack()
		b.rows(101)
		b.until(`document.activeElement === target("oldest.event") && scrollY > 0 && document.activeElement.getBoundingClientRect().bottom < innerHeight`)
	}

	b.click("oldest.event")
	b.click("Retry")
	b.sees("Succeeded")
	b.back()
	b.until(`shown(".list tbody tr").length === 101 && target("oldest.event").closest("tr").innerText.includes("Succeeded")`)
}

func TestRetryARowAndASelection(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("acme", "Billing")
	for _, subject := range []string{"A", "B", "C", "D"} {
		w.deliverAbout("acme", "invoice.paid", subject, "{}", http.StatusBadGateway)
	}
	w.answer.Store(http.StatusOK)
	b := w.signedIn()
	b.visit("#/deliveries?status=failed", "Deliveries")
	const states = `shown(".list td.state").map(says).join() === args[0] && (location.hash === "#/deliveries?status=failed")`

	b.click("Retry invoice.paid D")
	b.until(states, "Succeeded,Failed,Failed,Failed")
	b.click("Select invoice.paid A")
	b.click("Select invoice.paid C")
	b.sees("2 selected")
	b.click("Retry selected")
	b.until(states, "Succeeded,Succeeded,Failed,Succeeded")
	assert.Len(t, w.received.all(), 7)

	b.click("Select all shown")
	b.click("Retry selected")
	b.sees("3 of them succeeded already")
	b.click("Cancel")
	b.sees("4 selected")
	assert.Len(t, w.received.all(), 7)
}

func TestBackFromARowThatWasOpenedWhileTheListLoaded(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("acme", "Billing")
	w.deliver("acme", "invoice.paid", "{}", http.StatusBadGateway)
	b := w.signedIn()
	b.visit("#/deliveries", "Deliveries")
	held, release := w.hold("GET", "/deliveries")
	b.choose("Status", "failed")
	held(1)
	_, err := evaluate[bool](b, `return target("invoice.paid").click() ?? true`)
	require.NoError(t, err)
	b.at("invoice.paid")
	release()
	b.back()
	b.at("Deliveries")
	assert.Contains(t, b.text(), "1 result")
}

func TestAReadFromBeforeARetryDoesNotUndoIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	id := w.addWebhook("acme", "Billing")
	w.send("PATCH", "/webhooks/"+id, `{"retry_schedule_seconds":[36000],"max_attempts":2}`)
	w.failFirstTries("acme", id, 1)
	w.answer.Store(http.StatusOK)
	b := w.signedIn()
	b.visit("#/deliveries/"+w.deliveries("")[0].ID, "invoice.paid")

	// The answer is held in the page, so that the test knows when the page has had it.
	b.until(`(window.realFetch = fetch) && (window.fetch = async (...request) => {
		window.fetch = realFetch;
		const text = await (await fetch(...request)).text();
		await new Promise((resolve) => { window.answerLate = resolve });
		return {ok: true, status: 200, text: async () => text};
	})`)
	b.until(`window.answerLate`)
	b.click("Retry")
	b.sees("Succeeded")
	assert.Equal(t, "Succeeded", read[string](b, `(answerLate(), await new Promise((resolve) => setTimeout(resolve)), says(scope.querySelector(".title .badge")))`))
}

func TestASelectionIsRetriedInOrder(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PATCH", "/webhooks/"+w.addWebhook("acme", "Billing"), `{"ordering":"webhook"}`)
	w.answer.Store(http.StatusBadGateway)
	w.send("POST", "/events/batch", `{"events":[`+strings.Repeat(`{"tenant":"acme","type":"a"},`, 7)+`{"tenant":"acme","type":"a"}]}`)
	w.awaitDeliveries("status=failed", 8)
	w.answer.Store(http.StatusOK)
	b := w.signedIn()
	b.visit("#/deliveries", "Deliveries")
	b.until(`(window.realFetch = fetch) && (window.retries = {now: 0, most: 0}) && (window.fetch = (url, init) => {
		if (init.method !== "POST") return realFetch(url, init);
		retries.most = Math.max(retries.most, ++retries.now);
		return realFetch(url, init).finally(() => retries.now--);
	})`)
	b.click("Select all shown")
	b.click("Retry selected")
	w.awaitDeliveries("status=success", 8)
	assert.Equal(t, 1, read[int](b, "retries.most"), "retries that are under way together may join their lane in any order")
	received := w.received.all()
	assert.Equal(t, received[:8], received[8:])
}

func TestADoubleClickActsOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	path := "/webhooks/" + w.addWebhook("acme", "Billing")
	failed := w.deliver("acme", "invoice.paid", "{}", http.StatusBadGateway)
	b := w.signedIn()

	// Each second click comes after the answer to the first, as it does with a quick server.
	b.visit("#/deliveries/"+failed.ID, "invoice.paid")
	b.click("Retry")
	b.click("Retry", chromedp.ClickCount(2))
	b.until(`!target("Retry").ariaBusy`)
	assert.Len(t, w.sentAs("POST", "/deliveries/"+failed.ID+"/retry"), 1)

	b.visit("#"+path+"/test", "Billing")
	b.click("Send test")
	b.click("Send test", chromedp.ClickCount(2))
	b.until(`!target("Send test").ariaBusy`)
	assert.Len(t, w.sentAs("POST", path+"/test"), 1)
}

func TestADayWithoutAMidnightEndsAtTheNext(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.signedIn()
	_, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "America/Santiago"})
	require.NoError(t, err)
	b.visit("#/deliveries", "Deliveries")
	b.choose("Until", "2024-09-08")
	assert.Equal(t, "#/deliveries?until=2024-09-09T03%3A00%3A00Z", read[string](b, "location.hash"))
}
