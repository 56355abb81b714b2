package api_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/compat/svix"
	"hookline/internal/api/wire"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

type attempt struct {
	ID, Response        string
	Status, TriggerType int
}

func (c client) application(uid string) svix.Application {
	c.t.Helper()
	return as[svix.Application](c.post("/app", `{"name":"n","uid":"`+uid+`"}`), 201)
}

func (c client) endpoint(app, members string) svix.Endpoint {
	c.t.Helper()
	return as[svix.Endpoint](c.post("/app/"+app+"/endpoint", webhookBody(members)), 201)
}

func messageBody(members string) string {
	return `{` + strings.TrimSuffix(`"eventType":"a","payload":{"n":1.0},`+members, ",") + `}`
}

func (c client) message(app, members string, headers ...string) svix.Message {
	c.t.Helper()
	return as[svix.Message](c.send("POST", "/app/"+app+"/msg", messageBody(members), headers...), 202)
}

// refusesAt checks that the answer is a 422 in Svix's form.
func (r reply) refusesAt(location string) {
	r.t.Helper()
	detail := as[struct{ Detail []struct{ Loc []string } }](r, 422).Detail
	assert.Equal(r.t, location, strings.Join(detail[0].Loc, "."), "%s", r.body)
}

func TestAnApplicationIsATenantWhoseUIDMayChange(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first := w.application("acme")
	hook := w.endpoint("acme", "")
	assert.Equal(t, "acme", as[wire.Webhook](w.get("/webhooks/"+hook.ID), 200).Tenant)
	w.post("/app", `{"name":"n","uid":"acme"}`).is(409)
	w.post("/app", `{"name":"n","uid":"`+first.ID+`"}`).is(409)

	w.patch("/app/acme", `{"uid":"app_renamed","rateLimit":7}`).is(200)
	w.get("/app/acme").is(404)
	w.get("/app/app_renamed/endpoint/" + hook.ID).is(200)
	assert.Equal(t, 7.0, *as[wire.Tenant](w.get("/tenants/acme"), 200).Limits.RateLimit)

	second := w.application("acme")
	w.get("/app/acme/endpoint/" + hook.ID).is(404)
	w.message("acme", "")
	w.deliver()
	assert.Empty(t, w.receiver.take(), "the old uid leads to the new application")
	w.patch("/app/"+second.ID, `{"uid":"app_renamed"}`).is(409)

	w.message("app_renamed", `"eventId":"e"`)
	w.delete("/app/" + second.ID).is(204)
	w.delete("/app/" + first.ID).is(204)
	w.get("/app/app_renamed").is(404)
	w.advance(time.Second)
	w.application("acme")
	assert.Empty(t, as[svix.List[svix.Message]](w.get("/app/acme/msg"), 200).Data)
	w.message("acme", `"eventId":"e"`)

	for _, own := range []string{"_ops", "_doctor." + strings.Repeat("0", 32)} {
		w.application(own)
		assert.Regexp(t, "^app_", as[wire.Webhook](w.get("/webhooks/"+w.endpoint(own, "").ID), 200).Tenant)
	}
}

func TestANameOfTwoApplicationsDeletesNeither(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first := w.application("old")
	w.patch("/app/old", `{"uid":"acme"}`).is(200)
	w.put("/tenants/acme", `{}`).is(200)
	w.delete("/app/acme").is(409)
	assert.Len(t, as[svix.List[svix.Application]](w.get("/app"), 200).Data, 2)
	w.delete("/app/" + first.ID).is(204)
	w.delete("/app/acme").is(204)
}

func TestAReplayShowsAPublisherOnlyWhatItSent(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	publisher := w.with("publisher", "")
	for key, members := range map[string]string{"k1": "", "k2": `"eventId":"e"`} {
		first := publisher.message("acme", members, "Idempotency-Key", key)
		assert.Equal(t, first, publisher.message("acme", members, "Idempotency-Key", key))
		guess := as[svix.Message](publisher.send("POST", "/app/acme/msg", `{"eventType":"x","payload":{"a":1},"eventId":"other"}`, "Idempotency-Key", key), 202)
		assert.Equal(t, first.ID, guess.ID)
		assert.JSONEq(t, `{}`, string(guess.Payload))
	}
}

func TestATestSendsDataShowsOnlyWhereTheLogHasIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	hook := w.endpoint("acme", "")
	send := func(data string) { w.post("/webhooks/"+hook.ID+"/test", `{"data":{"text":"`+data+`"}}`).is(200) }
	shown := func() string { return string(w.get("/app/acme/endpoint/" + hook.ID + "/msg").body) }
	send("logged")
	w.patch("/webhooks/"+hook.ID, `{"log_payloads":false}`).is(200)
	send("private")
	assert.NotRegexp(t, "logged|private", shown())
	w.patch("/webhooks/"+hook.ID, `{"log_payloads":true}`).is(200)
	assert.Contains(t, shown(), "logged")
	assert.NotContains(t, shown(), "private")
}

func TestAPageOfEventTypesDoesNotReadTheCatalogue(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var names []string
	for n := range 600 {
		names = append(names, fmt.Sprintf("type%03d", n))
		require.NoError(t, w.store.PutEventType(t.Context(), &webhook.EventType{Name: names[n]}))
	}
	for _, order := range []string{"ascending", "descending"} {
		var listed []string
		for iterator, done := "", false; !done; {
			before := w.table.reads.Load()
			page := as[svix.List[svix.EventType]](w.get("/event-type?limit=200&order="+order+"&iterator="+iterator), 200)
			assert.EqualValues(t, 1, w.table.reads.Load()-before)
			for _, eventType := range page.Data {
				listed = append(listed, eventType.Name)
			}
			iterator, done = *page.Iterator, page.Done
		}
		assert.Equal(t, names, listed, order)
		slices.Reverse(names)
	}
}

func TestConcurrentCreatesLeaveOneOfAUID(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var group sync.WaitGroup
	statuses := make([]int, 6)
	for i := range statuses {
		group.Go(func() {
			w.message("acme", `"application":{"name":"n","uid":"acme"}`)
			statuses[i] = w.post("/app/acme/endpoint", webhookBody(`"uid":"one"`)).status
		})
	}
	group.Wait()
	assert.ElementsMatch(t, []int{201, 409, 409, 409, 409, 409}, statuses)
	assert.Len(t, as[svix.List[svix.Application]](w.get("/app"), 200).Data, 1)
	w.with("publisher", "").post("/app/new/msg", messageBody(`"application":{"name":"n","uid":"new"}`)).is(403)
}

func TestTheIdempotencyKeyComesBeforeTheEventID(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	w.endpoint("acme", "")
	send := func(key, body string) reply { return w.send("POST", "/app/acme/msg", body, "Idempotency-Key", key) }
	first := as[svix.Message](send("k", messageBody(`"eventId":"e"`)), 202)
	for _, body := range []string{messageBody(`"eventId":"e"`), messageBody(`"eventId":"other"`), `{"eventType":"b","payload":{},"eventId":"e"}`} {
		assert.Equal(t, first, as[svix.Message](send("k", body), 202), body)
	}
	send("", messageBody(`"eventId":"e"`)).is(409)
	send("k2", messageBody(`"eventId":"e"`)).is(409)
	send("k2", messageBody(`"eventId":"e"`)).is(409)
	send("k2", messageBody(`"eventId":"e2"`)).is(202)
	send("", messageBody(`"eventId":"e3"`)).is(202)
	send("", messageBody(`"eventId":"e3"`)).is(409)
	plain := as[svix.Message](send("k3", messageBody("")), 202)
	assert.Equal(t, plain, as[svix.Message](send("k3", `{"eventType":"b","payload":{}}`), 202))
	w.deliver()
	assert.Len(t, w.receiver.take(), 4)

	w.advance(25 * time.Hour)
	assert.Equal(t, first, as[svix.Message](w.get("/app/acme/msg/e"), 200))
	assert.NotEqual(t, first.ID, as[svix.Message](send("k", messageBody(`"eventId":"e"`)), 202).ID)
}

func TestAMessageTakesOneWriteMoreThanAKeyedPublish(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	w.endpoint("acme", "")
	// Every item here is under 1 KB, so it takes a unit, another for each index, and twice that in a transaction.
	units := 0
	w.table.beforeWrite.set(func(writes []table.Write) error {
		for _, write := range writes {
			assert.Less(t, len(write.Item.Value), 700)
			units += min(len(writes), 2)
			for _, index := range []table.Index{table.ByTenant, table.ByStatus, table.ByDue} {
				if write.Item.In(index) {
					units++
				}
			}
		}
		return nil
	})
	w.post("/events", `{"tenant":"acme","type":"a","subject":"s","idempotency_key":"k","data":{"n":1.0}}`).is(202)
	own := units
	w.message("acme", `"eventId":"e","channels":["c"]`, "Idempotency-Key", "k")
	assert.Equal(t, []int{4, 5}, []int{own, units - own})
}

func TestChannelsMustOverlap(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	w.endpoint("acme", `"url":"https://receiver.test/all"`)
	some := w.endpoint("acme", `"url":"https://receiver.test/some","channels":["red","green"]`)
	assert.Equal(t, []string{"red", "green"}, w.update(some.ID, `"filter":"data.n == 1"`).Channels)
	w.put("/app/acme/endpoint/"+some.ID, `{"url":"https://receiver.test/some","channels":["red","green"]}`).is(200)
	assert.NotNil(t, as[wire.Webhook](w.get("/webhooks/"+some.ID), 200).Filter, "a PUT keeps what Svix has no word for")
	for channels, want := range map[string]int{`null`: 1, `["blue","re"]`: 1, `["blue","green"]`: 2} {
		assert.Len(t, w.deliveriesOf(w.message("acme", `"channels":`+channels).ID), want, channels)
	}
	w.post("/events", `{"tenant":"acme","type":"a","data":{"n":1},"attributes":{"channels":"blue, red"}}`).is(202)
	assert.Len(t, as[svix.List[svix.Message]](w.get("/app/acme/endpoint/"+some.ID+"/msg?channel=red"), 200).Data, 1)
}

func TestARawPayloadArrivesByteForByte(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	w.endpoint("acme", "")
	for _, row := range []struct{ raw, contentType string }{
		{`{ "a" : 1.0 }`, "application/json"}, {" {}\n", "application/json"}, {`[1]`, "application/json"}, {`"quoted"`, "application/json"},
		{"", "text/plain"}, {"<a>é\n</a>", "application/xml; charset=utf-8"},
	} {
		w.message("acme", fmt.Sprintf(`"transformationsParams":{"rawPayload":%q,"headers":{"content-type":%q}}`, row.raw, row.contentType))
		w.deliver()
		request := w.receiver.take()[0]
		assert.Equal(t, []string{row.raw, row.contentType}, []string{string(request.Body), request.Headers.Get("Content-Type")})
	}
}

func TestSvixsRoutesRefuseInSvixsForm(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	for members, location := range map[string]string{
		`"deliverAt":"2030-01-01T00:00:00Z"`: "body.deliverAt", `"channels":["a,b"]`: "body.channels.0", `"channels":"a"`: "body.channels", `"eventId":""`: "body.eventId",
		`"transformationsParams":{"headers":{"X-A":"b"}}`: "body.transformationsParams.headers", `"transformationsParams":{"a":1}`: "body.transformationsParams.a",
	} {
		w.post("/app/acme/msg", messageBody(members)).refusesAt(location)
	}
	w.post("/app/acme/msg", `{"eventType":"a","payload":[]}`).refusesAt("body.payload")
	w.post("/app/acme/msg", `{`).is(400)
	w.post("/app/other/msg", messageBody(`"application":{"name":"n","uid":"acme"}`)).refusesAt("body.application.uid")
	w.post("/app/acme/endpoint", `{"url":"https://intranet.test/"}`).refusesAt("body.url")
	w.post("/app/acme/endpoint", webhookBody(`"filterTypes":[]`)).refusesAt("body.eventTypes")
	w.post("/app/acme/endpoint", webhookBody(`"channels":[]`)).refusesAt("body.channels")
	w.post("/app", `{"uid":"nameless"}`).refusesAt("body.name")
	w.post("/auth/app-portal-access/acme", `{"capabilities":["ManageEndpoint"]}`).refusesAt("body.capabilities")
	for query, name := range map[string]string{"limit=0": "limit", "iterator=x": "iterator", "tag=t": "tag", "after=soon": "after"} {
		w.get("/app/acme/msg?" + query).refusesAt("query." + name)
	}
	assert.Equal(t, "not_found", as[struct{ Code string }](w.get("/app/acme/integration"), 404).Code)
	w.message("acme", `"tags":["ignored"],"unknown":1`)

	w.put("/tenants/acme", `{"limits":{"webhooks":0}}`).is(200)
	w.with("tenant", "acme").post("/app/acme/endpoint/", urlBody).is(422)
}

func TestSvixsListsPageBothWays(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	hook := w.endpoint("acme", "").ID
	w.receiver.answer(500, "no")
	var message string
	for i := range 3 {
		message = w.message("acme", "").ID
		w.application(fmt.Sprint("app", i))
		w.endpoint("acme", `"disabled":true`)
		w.post("/event-type", fmt.Sprintf(`{"name":"t%d"}`, i)).is(201)
	}
	w.deliver()
	w.advance(10 * time.Second)
	w.deliver()

	type item struct{ ID, Name string }
	for path, count := range map[string]int{
		"/app?": 4, "/app?order=descending": 4, "/event-type?": 3, "/app/acme/endpoint?": 4, "/app/acme/endpoint?order=ascending": 4, "/app/acme/msg?": 3,
		"/app/acme/endpoint/" + hook + "/msg?status=3": 3, "/app/acme/attempt/endpoint/" + hook + "?status_code_class=500": 6, "/app/acme/attempt/msg/" + message + "?": 2,
	} {
		whole := as[svix.List[item]](w.get(path), 200).Data
		require.Len(t, whole, count, path)
		read := func(iterator string) svix.List[item] {
			return as[svix.List[item]](w.get(path+"&limit=1&iterator="+url.QueryEscape(iterator)), 200)
		}
		page := read("")
		forward := page.Data
		for !page.Done {
			page = read(*page.Iterator)
			forward = slices.Concat(forward, page.Data)
		}
		backward := page.Data
		for done := false; !done; done = page.Done {
			page = read(*page.PrevIterator)
			backward = slices.Concat(page.Data, backward)
		}
		assert.Equal(t, whole, forward, path)
		assert.Equal(t, whole, backward, path)
	}
}

func TestRecoveringAnEndpointResendsWhatFailed(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	hook := w.endpoint("acme", "").ID
	w.update(hook, `"retry_schedule_seconds":[]`)
	w.message("acme", "")
	w.deliver()
	w.receiver.answer(500, "no")
	failed := w.message("acme", "").ID
	w.deliver()
	w.sweep()
	assert.JSONEq(t, `{"success":1,"fail":1,"pending":0,"sending":0,"canceled":0}`, string(w.get("/app/acme/endpoint/"+hook+"/stats").body))

	w.receiver.answer(200, "thanks")
	w.receiver.take()
	w.post("/app/acme/endpoint/"+hook+"/recover", `{"since":"2026-05-10T00:00:00Z"}`).is(202)
	w.sweep()
	w.deliver()
	requests := w.receiver.take()
	require.Len(t, requests, 1)
	assert.Equal(t, failed, requests[0].Headers.Get("svix-id"))
	attempts := as[svix.List[attempt]](w.get("/app/acme/attempt/msg/"+failed), 200).Data
	assert.Equal(t, []attempt{{attempts[0].ID, "thanks", 0, 1}, {attempts[1].ID, "no", 2, 0}}, attempts)
}

func TestSvixsSchemasAreKeptAndNotEnforced(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.application("acme")
	const schemas = `{"2":{"examples":[{"v":2}]},"10":{"required":["x"],"examples":[{"v":10}]}}`
	w.post("/event-type", `{"name":"a","description":"d","deprecated":true,"schemas":`+schemas+`}`).is(201)
	w.message("acme", "")
	assert.JSONEq(t, `{"v":10}`, string(as[wire.EventType](w.get("/event-types/a"), 200).Example))
	w.put("/event-types/a", `{"description":"ours"}`).is(200)
	shown := as[svix.EventType](w.get("/event-type/a"), 200)
	assert.Equal(t, []any{"ours", true, schemas}, []any{shown.Description, shown.Deprecated, string(shown.Schemas)})
}
