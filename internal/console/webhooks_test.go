//go:build full

package console_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/wire"
	"hookline/internal/test/harness"
)

func TestCreateAWebhook(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for _, name := range []string{"invoice.paid", "invoice.sent", "user.created"} {
		w.send("PUT", "/event-types/"+name, `{}`)
	}
	b := w.signedIn()
	b.click("Create webhook")
	b.at("Create webhook")

	b.enter("URL", "ftp://example.com")
	b.click("Create webhook")
	assert.Contains(t, b.errorBeside("URL"), "URL must")
	b.until(`document.activeElement === control("URL") && control("URL").ariaInvalid`)

	b.enter("URL", w.receiver)
	assert.Equal(t, []string{"url", "tenant", "scope", "scope"}, read[[]string](b, `shown("main :is(input, select, textarea)").map((e) => e.name)`), "the rest is folded away")
	b.click("More options")
	b.enter("Name", "Billing")
	b.enter("Tenant", "acme")
	b.click("Selected events")
	b.click("invoice.paid")
	b.click("user.*")
	b.enter("Other types or patterns", "refund.*")
	b.enter("Filter", "data.total > 100")
	b.choose("Profile", "scell")
	b.enter("Timeout", "7")
	b.enter("Attempts", "three")
	b.enter("Retry waits", "30, 5 m 2h")
	b.choose("Ordering", "webhook")
	b.enter("Rate limit", "20")
	b.click("Add header")
	b.enter("Header name", "Host")
	b.enter("Header value", "payments")
	b.click("Log payloads")
	b.click("Create webhook")
	assert.Contains(t, b.errorBeside("Attempts"), "whole number")

	b.enter("Attempts", "3")
	b.click("Create webhook")
	assert.Contains(t, b.errorBeside("Custom headers"), "Host")

	b.enter("Header name", "X-Team")
	b.click("Create webhook")
	b.sees("Webhook created")
	b.click("Copy Signing secret")
	b.sees("Copied")
	secret := b.takeOnce()
	b.at("Billing")
	assert.NotContains(t, read[string](b, "document.documentElement.outerHTML + JSON.stringify([sessionStorage, localStorage])"), secret)

	stored := call[wire.List[wire.Webhook]](w, "GET", "/webhooks", "").Data
	require.Len(t, stored, 1)
	assert.Equal(t, secret[len(secret)-4:], stored[0].SecretLast4)
	assert.JSONEq(t, fmt.Sprintf(`{"url":%q,"name":"Billing","tenant":"acme","events":["invoice.paid","user.*","refund.*"],
		"filter":"data.total > 100","profile":"scell","timeout_seconds":7,"max_attempts":3,"retry_schedule_seconds":[30,300,7200],
		"ordering":"webhook","rate_limit":20,"headers":{"X-Team":"payments"},"log_payloads":false}`, w.receiver), last(t, w.sentAs("POST", "/webhooks")))
	b.sees("7 seconds (custom)", "30s, 5m, 2h", "20 requests a second", "Not logged")
}

func last(t *testing.T, entries []string) string {
	t.Helper()
	require.NotEmpty(t, entries)
	return entries[len(entries)-1]
}

func TestEditingSendsOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/event-types/b.two", `{}`)
	path := "/webhooks/" + call[wire.Webhook](w, "POST", "/webhooks", fmt.Sprintf(
		`{"url":%q,"name":"Before","events":["z.one","b.two"],"timeout_seconds":9,"retry_schedule_seconds":[],"headers":{"X-Team":"payments"}}`, w.receiver)).ID
	b := w.signedIn()

	b.visit("#"+path+"/edit", "Edit webhook")
	b.click("Save changes")
	b.at("Before")
	assert.Empty(t, w.sentAs("PATCH", path))

	b.click("Edit")
	b.enter("Name", "After")
	b.enter("Timeout", "")
	b.click("Save changes")
	b.at("After")
	assert.Equal(t, []string{`{"name":"After","timeout_seconds":null}`}, w.sentAs("PATCH", path))

	b.click("Edit")
	b.click("Add header")
	b.enter("Header name", "X-Other")
	b.enter("Header value", "1")
	b.click("Save changes")
	b.at("After")
	b.sees("X-Other")
	w.send("POST", path+"/test", "")
	assert.Contains(t, last(t, w.received.all()), "X-Team: payments", "an untouched header keeps its value")
}

func TestSendATest(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/event-types/invoice.paid", `{"example":{"id":9007199254740993,"total":1200.00,"example":{"a":"\"{,"},"lines":[]}}`)
	id := w.addWebhook("acme", "Billing")
	b := w.signedIn()
	b.visit("#/webhooks/"+id+"/test", "Billing")

	b.choose("Event type", "invoice.paid")
	assert.Equal(t, `{
  "id": 9007199254740993,
  "total": 1200.00,
  "example": {
    "a": "\"{,"
  },
  "lines": []
}`, read[string](b, `control("Payload").value`))

	b.enter("Payload", `1,"event_type":"other"`)
	b.sees("Not valid JSON")
	b.click("Send test")
	assert.Contains(t, b.errorBeside("Payload"), "valid JSON")
	assert.Empty(t, w.sentAs("POST", "/webhooks/"+id+"/test"))

	const typed = `{"b": 1e3,  "a":9007199254740995, "s":"é😀"}`
	b.enter("Payload", typed)
	b.sees("Valid JSON")
	b.click("Send test")
	b.sees("The endpoint accepted the test", "HTTP 200", " ms", "v1,", "webhook-id: ", `"a": 9007199254740995`, `"b": 1e3`, "answer <img")
	assert.Contains(t, last(t, w.received.all()), `"data":`+typed)

	w.answer.Store(http.StatusTeapot)
	b.choose("Event type", "webhook.test")
	assert.Equal(t, typed, read[string](b, `control("Payload").value`), "another type does not discard an edit")
	b.click("Send test")
	b.sees("The test failed", "HTTP 418")
	b.click("View this delivery")
	b.at("webhook.test")
}

func TestRotateDisableAndDelete(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	path := "/webhooks/" + w.addWebhook("acme", "Billing")
	w.deliver("acme", "invoice.paid", "{}", http.StatusGone)
	b := w.signedIn()

	b.until(`(target("Billing") && scope.querySelector(".rows").innerText.includes("410")) || target("Refresh").click()`)
	b.click("Billing")
	b.sees("This webhook was disabled automatically", "410")
	b.click("Enable")
	b.sees("Healthy")

	b.click("Rotate secret")
	b.choose("Keep the current secret for", "604800")
	b.click("Rotate secret")
	secret := b.takeOnce()
	b.sees("••••"+secret[len(secret)-4:], "Stops signing in 7 days")

	b.click("Disable")
	b.click("Disable webhook")
	b.sees("This webhook is disabled")
	assert.False(t, call[wire.Webhook](w, "GET", path, "").Enabled)

	b.click("Delete…")
	b.sees("Delete this webhook?")
	b.press(kb.Escape)
	b.until(`document.activeElement === target("Delete…")`)
	assert.Empty(t, w.sentAs("DELETE", path))
	b.click("Delete…")
	b.click("Delete webhook")
	b.sees("No webhooks yet")
	b.do(chromedp.Evaluate[chromedp.Void]("history.back()"))
	b.at("Not found")
}

func TestDocumentationFollowsTheWebhooksProfile(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/event-types/invoice.paid", `{"description":"Money came in.","example":{"total":1200.00}}`)
	w.send("PUT", "/profiles/ours", `{"base":"raw","signature":{"scheme":"body","header":"X-Ours","prefix":"mac="}}`)
	id := w.addWebhook("acme", "Billing")
	w.send("PATCH", "/webhooks/"+id, `{"profile":"ours"}`)
	w.addWebhook("acme", "Newer")
	b := w.signedIn()

	b.visit("#/webhooks/"+id, "Billing")
	b.click("How to verify requests")
	b.sees("receiver.py", `"X-Ours"`, `"mac="`, "Money came in.")
	for language, mark := range map[string]string{"Node.js": "node:crypto", "PHP": "<?php", "Go": "package main"} {
		b.click(language)
		b.until(`args.every((text) => scope.querySelector(".source").textContent.includes(text))`, mark, "X-Ours")
	}
	b.click("invoice.paidMoney came in.")
	b.sees(`"total": 1200.00`)
	b.sees("POST "+w.receiver, "X-Ours: mac=")
	b.choose("Instructions for", "profile=standard")
	b.sees("webhook-signature: v1,", `"type": "invoice.paid"`, "pip install standardwebhooks", "at once on 410, or after 5 days with no success")
	b.choose("Instructions for", "profile=scell")
	b.until(`scope.querySelector(".source").textContent.includes("X-Scell-Signature")`)
}

func TestTheMainFlowByKeyboard(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := newTab(t)
	tabTo := func(name string) {
		t.Helper()
		for range 60 {
			b.press(kb.Tab)
			if read[bool](b, `document.activeElement === (control(args[0]) ?? target(args[0]))`, name) {
				assert.Equal(t, "solid", read[string](b, `getComputedStyle(document.activeElement).outlineStyle`), "the focus shows on %s", name)
				return
			}
		}
		require.FailNow(t, "Tab never reaches "+name)
	}
	enterAt := func(name, heading string) {
		t.Helper()
		tabTo(name)
		b.press(kb.Enter)
		b.until(`document.activeElement.matches("h1") && document.activeElement.textContent === args[0]`, heading)
	}

	b.open(w.front + "/console/")
	b.until(`document.activeElement === control("API key")`)
	b.press(adminKey + kb.Enter)
	b.at("Overview")
	enterAt("Create webhook", "Create webhook")
	tabTo("URL")
	b.press(w.receiver)
	tabTo("More options")
	b.press(kb.Enter + kb.Tab + "Keys" + kb.Enter)
	b.sees("Webhook created")
	enterAt("Done", "Keys")
	tabTo("Test")
	b.press(kb.Enter)
	b.sees("Nothing sent yet")
	tabTo("Send test")
	b.press(kb.Enter)
	b.until(`shown("[role=status]").some((e) => e.innerText.includes("accepted the test")) && document.activeElement === target("Send test")`)
	enterAt("View this delivery", "webhook.test")
}

func TestDocumentationDescribesEveryProfileAndNamesItsLibrary(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/event-types/invoice.paid", `{"example":{"total":1200.00}}`)
	libraries := map[string]string{
		"stripe": "stripe", "github": "@octokit/webhooks", "shopify": "@shopify/shopify-api", "slack-app": "slack_sdk", "paddle": "@paddle/paddle-node-sdk",
		"square": "square", "hubspot": "@hubspot/api-client", "linear": "@linear/sdk", "twilio": "twilio", "rfc9421": "http-message-signatures",
	}
	for name := range libraries {
		definition, err := os.ReadFile("../../examples/profiles/" + name + ".json")
		require.NoError(t, err)
		w.send("PUT", "/profiles/"+name, string(definition))
	}
	maps.Copy(libraries, map[string]string{"standard": "standardwebhooks", "standard-v2a": "standardwebhooks", "svix": "svix"})
	b := w.signedIn()
	for _, p := range call[wire.List[wire.Profile]](w, "GET", "/profiles", "").Data {
		b.visit("#/docs?profile="+p.Name, "Documentation")
		b.sees(p.Signature.Header+": ", "Request body", "Signed text")
		assert.NotRegexp(t, `undefined|\[object`, read[string](b, `shown(".facts").map(says).join()`), p.Name)
		if library, ok := libraries[p.Name]; ok {
			b.sees("The library " + library)
		}
	}
}

func TestACreateWhoseAnswerWasLostIsNotMadeTwice(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	backend, err := url.Parse(w.server.URL)
	require.NoError(t, err)
	b := w.signedIn()
	submitTwice := func(action string) string {
		t.Helper()
		w.intercept.Store(new(func(rw http.ResponseWriter, r *http.Request) bool {
			if r.Method != http.MethodPost {
				return false
			}
			w.intercept.Store(nil)
			harness.Forward(backend).ServeHTTP(httptest.NewRecorder(), r)
			rw.WriteHeader(http.StatusGatewayTimeout)
			return true
		}))
		b.click(action)
		b.sees("The server answered 504")
		b.click(action)
		return b.takeOnce()
	}

	b.visit("#/webhooks/new", "Create webhook")
	b.enter("URL", w.receiver)
	first := submitTwice("Create webhook")
	b.click("Rotate secret")
	submitTwice("Rotate secret")
	b.sees("Stops signing")
	webhooks := call[wire.List[wire.Webhook]](w, "GET", "/webhooks", "").Data
	assert.Len(t, webhooks, 1)
	sent := call[wire.TestResult](w, "POST", "/webhooks/"+webhooks[0].ID+"/test", "").Request
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(first, "whsec_"))
	require.NoError(t, err)
	mac := hmac.New(sha256.New, key)
	_, _ = fmt.Fprintf(mac, "%s.%s.%s", sent.Headers["webhook-id"], sent.Headers["webhook-timestamp"], sent.Body)
	assert.Contains(t, sent.Headers["webhook-signature"], base64.StdEncoding.EncodeToString(mac.Sum(nil)), "the secret in use signs through the overlap")

	b.visit("#/keys", "API keys")
	b.click("Create key")
	b.choose("Expiry", "86400")
	submitTwice("Create key")
	b.sees("1 result")
	assert.Len(t, call[wire.List[wire.Key]](w, "GET", "/keys", "").Data, 1)

	b.visit("#/portal-links", "Portal links")
	b.click("Create link")
	b.enter("Tenant", "acme")
	submitTwice("Create link")
	assert.Len(t, call[wire.List[wire.PortalLink]](w, "GET", "/portal-links", "").Data, 1)
}
