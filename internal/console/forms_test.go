//go:build full

package console_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/wire"
)

func TestNothingIsLostUnasked(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.signedIn()
	b.click("Create webhook")
	b.enter("URL", w.receiver)
	for _, leave := range []func(){func() { b.click("Deliveries") }, b.back, func() { b.click("Sign out") }} {
		leave()
		b.sees("Discard your changes?")
		b.click("Keep editing")
		b.until(`location.hash === "#/webhooks/new" && control("URL").value === args[0]`, w.receiver)
	}
	assert.False(t, read[bool](b, `dispatchEvent(new Event("beforeunload", {cancelable: true}))`), "closing the tab asks too")

	b.click("Create webhook")
	for range 2 {
		b.sees("Webhook created")
		b.press(kb.Escape)
		b.sees("Close without copying it?")
		b.press(kb.Escape)
	}
	b.takeOnce()

	b.click("Edit")
	b.enter("Name", "Changed")
	b.click("Webhooks")
	b.click("Discard")
	b.at("Webhooks")
}

func TestPreviewAFilterAndATemplate(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/event-types/invoice.paid", `{"example":{"number":"INV-7","total":1200.00}}`)
	b := w.signedIn()
	b.visit("#/webhooks/new", "Create webhook")
	b.click("More options")
	b.click("Try it on a sample event")

	b.enter("Filter", "data.total >")
	b.click("Preview")
	assert.Regexp(t, `column|position`, b.errorBeside("Filter"))
	assert.NotContains(t, b.errorBeside("Filter"), "NUM_")
	b.enter("Filter", "data.total > 5000")
	b.click("Preview")
	b.sees("would not get this event")

	b.enter("Filter", "data.total > 100")
	b.enter("Body template", `{"text": "{{nonsense}}"}`)
	b.click("Preview")
	assert.Contains(t, b.errorBeside("Body template"), "nonsense")
	b.enter("Body template", `{"text": "Paid {{data.number}}", "n": 9007199254740993}`)
	b.click("Preview")
	b.sees("would get this event", `"text": "Paid INV-7"`, "9007199254740993")
	assert.Empty(t, w.received.all())
	assert.Empty(t, w.sentAs("POST", "/webhooks"))
}

func TestTheFormReachesAPrivateReceiverWithEveryOption(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var got journal
	receiver := httptest.NewUnstartedServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got.add(fmt.Sprintf("%s %s %s %d %s", r.Method, r.URL, r.Header.Get("Authorization"), len(r.TLS.PeerCertificates), body))
		rw.WriteHeader(http.StatusConflict)
	}))
	receiver.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	receiver.StartTLS()
	t.Cleanup(receiver.Close)
	certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: receiver.Certificate().Raw}))
	key, err := x509.MarshalPKCS8PrivateKey(receiver.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	tokens := serve(t, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		rw.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(rw, `{"access_token":"for-%s","token_type":"Bearer"}`, r.FormValue("audience"))
	}))

	b := w.signedIn()
	b.visit("#/webhooks/new", "Create webhook")
	b.click("More options")
	for _, box := range []string{"Keep the URL secret", "Authenticate with OAuth 2.0", "Add parameter", "Present a client certificate", "Trust a private CA"} {
		b.click(box)
	}
	for label, text := range map[string]string{
		"URL": receiver.URL + "/hush-hush-path", "Name": "Bank", "Success statuses": "2xx, 409", "Rate limit": "0,5",
		"Body template": `{"about": "{{subject}}", "n": 9007199254740993}`,
		"Token URL":     tokens, "Client ID": "us", "Client secret": "very-secret", "Parameter name": "audience", "Parameter value": "bank",
		"Client certificate": certificate, "Client key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})), "CA certificate": certificate,
	} {
		b.enter(label, text)
	}
	b.choose("Method", "PUT")
	b.choose("Ordering", "subject")
	b.click("Create webhook")
	b.takeOnce()
	b.sees("30 requests a minute", "In order for each subject", "Client certificate", "Private CA", "2xx, 409")
	assert.NotContains(t, b.text(), "hush-hush")

	b.click("Edit")
	b.enter("Name", "The bank")
	b.click("Save changes")
	b.at("The bank")
	path := "/webhooks/" + call[wire.List[wire.Webhook]](w, "GET", "/webhooks", "").Data[0].ID
	assert.Equal(t, []string{`{"name":"The bank"}`}, w.sentAs("PATCH", path))

	b.click("Test")
	b.enter("Subject", "INV-1")
	b.click("Send test")
	b.sees("The endpoint accepted the test")
	assert.Equal(t, []string{`PUT /hush-hush-path Bearer for-bank 1 {"about":"INV-1","n":9007199254740993}`}, got.all())
}

func TestLimitsAreSetOnThePagesAndShapeATenantsForm(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("globex", "Orders")
	w.deliver("globex", "order.placed", "{}", http.StatusBadGateway)
	admin := w.signedIn()
	admin.click("Settings")
	admin.enter("Longest timeout", "61")
	admin.click("Save settings")
	assert.Contains(t, admin.errorBeside("Longest timeout"), "60")
	admin.enter("Longest timeout", "20")
	admin.click("Save settings")
	admin.sees("Settings saved")

	admin.click("Tenants")
	admin.sees("globex", "1 failing")
	admin.click("Add tenant")
	admin.enter("Name", "auth0|a+b")
	admin.click("Add tenant")
	admin.enter("Display name", "Acme Ltd")
	admin.enter("Webhooks", "1")
	admin.enter("Attempts", "5")
	admin.choose("Profiles", "some")
	admin.click("standard")
	admin.click("svix")
	admin.click("Save changes")
	admin.at("Acme Ltd")
	admin.click("Tenants")
	admin.enter("Name", "acme")
	admin.rows(1)
	admin.sees("1 webhook, 5 attempts, 2 profiles")

	link, _ := w.portalLink("auth0|a+b", "tenant")
	b := newTab(t)
	b.open(link.URL)
	b.click("Create webhook")
	b.click("More options")
	b.sees("from 1 to 20", "at most 5")
	assert.Equal(t, []string{"standard", "svix"}, read[[]string](b, `[...control("Profile").options].map(says)`))
	b.enter("URL", w.receiver)
	b.enter("Attempts", "6")
	b.click("Create webhook")
	assert.Contains(t, b.errorBeside("Attempts"), "5")
	b.enter("Attempts", "5")
	b.click("Create webhook")
	b.takeOnce()
	b.click("Webhooks")
	b.sees("Your account may have 1 webhook")
	assert.NotContains(t, b.text(), "Create webhook")

	admin.click("Acme Ltd")
	admin.click("Delete…")
	admin.click("Delete tenant")
	assert.Contains(t, admin.errorBeside("Its name"), "does not match")
	admin.enter("Its name", "auth0|a+b")
	admin.click("Delete tenant")
	admin.at("Tenants")
	b.until(`scope.innerText.includes("This link has expired") || void (location.hash = "#/webhooks?" + Math.random())`)
}

func TestASaveKeepsTheEntriesThatWereNotTouched(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.send("PUT", "/tenants/acme", `{"metadata":{"address":"1 High St\nLeeds\n"," padded ":" x "}}`)
	path := "/webhooks/" + call[wire.Webhook](w, "POST", "/webhooks", fmt.Sprintf(`{"url":%q,"headers":{"body_template":"hush"}}`, w.receiver)).ID
	event := call[wire.Event](w, "POST", "/events", `{"type":"invoice.paid","attributes":{"data":"eu"}}`)
	b := w.signedIn()

	b.visit("#/tenant?name=acme", "acme")
	b.click("Add entry")
	b.enter("Entry name", " plan ")
	b.enter("Entry value", " pro ")
	b.click("Save changes")
	b.sees("Changes saved")
	want := map[string]string{"address": "1 High St\nLeeds\n", "plan": "pro"}
	want[" padded "] = " x "
	assert.Equal(t, want, call[wire.Tenant](w, "GET", "/tenants/acme", "").Metadata)

	// These two are named as members that are read as JSON text.
	b.visit("#"+path+"/edit", "Edit webhook")
	b.click("Add header")
	b.enter("Header name", "X-Other")
	b.enter("Header value", "1")
	b.click("Save changes")
	b.sees("Rotate secret")
	assert.JSONEq(t, `{"headers":{"body_template":"********","X-Other":"1"}}`, last(t, w.sentAs("PATCH", path)))
	b.visit("#/events/"+event.ID, "invoice.paid")
	assert.Contains(t, b.text(), "data=eu")
}

func TestTheWebhookFormSavesWhatItShowsAndOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	id := call[wire.Webhook](w, "POST", "/webhooks", fmt.Sprintf(`{"url":%q,"external_id":"wh_1","profile":"slack","secret_url":false}`, w.receiver)).ID
	b := w.signedIn()
	b.visit("#/webhooks/wh_1/edit", "Edit webhook")

	const ticked = `scope.querySelector("[name=secret_url]").checked`
	b.choose("Profile", "discord")
	assert.True(t, read[bool](b, ticked))
	b.choose("Profile", "slack")
	assert.False(t, read[bool](b, ticked), "under its own profile, a save leaves the URL open")

	b.enter("External ID", "wh_2")
	b.click("Try it on a sample event")
	b.enter("Subject", "INV-1")
	// press sends a key's character by itself, which no listener of keydown can prevent. A keyboard sends both as one.
	_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "Enter", Text: "\r", WindowsVirtualKeyCode: 13})
	require.NoError(t, err)
	b.until(`scope.innerText.includes("would get this event") || !control("URL")`)
	assert.Empty(t, w.sentAs("PATCH", "/webhooks/wh_1"))
	require.Len(t, w.sentAs("POST", "/preview"), 1, "Enter in the sample previews")

	b.click("Save changes")
	b.until(`!control("URL")`)
	assert.Equal(t, "#/webhooks/"+id, read[string](b, "location.hash"))
}

func TestANewWebhookIsOfferedTheTenantThatTheListShows(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.addWebhook("globex", "Orders")
	b := w.signedIn()
	b.visit("#/webhooks?tenant=acme", "Webhooks")
	b.enter("Tenant", "globex")
	b.press(kb.Enter)
	b.rows(1)
	b.click("Create webhook")
	b.at("Create webhook")
	assert.Equal(t, "globex", read[string](b, `control("Tenant").value`))
}

func TestALateAnswerTakesNothingFromThePageInView(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	path := "/webhooks/" + w.addWebhook("acme", "Billing")
	w.send("PATCH", path, `{"enabled":false}`)
	w.send("PUT", "/tenants/globex", `{}`)
	b := w.signedIn()

	b.visit("#"+path, "Billing")
	_, release := w.hold("PATCH", path)
	b.click("Enable")
	b.click("Rotate secret")
	b.click("Rotate secret")
	b.sees("Secret rotated")
	release()
	b.sees("Webhook enabled")
	if assert.Contains(t, b.text(), "It is not shown again") {
		b.takeOnce()
	}
	b.sees("Healthy")

	_, release = w.hold("PUT", "/tenants/acme")
	b.visit("#/tenant?name=acme", "acme")
	b.click("Save changes")
	b.visit("#/tenant?name=globex", "globex")
	b.enter("Display name", "Globex")
	release()
	b.sees("Changes saved")
	assert.Equal(t, "Globex", read[string](b, `control("Display name").value`))
	b.enter("Display name", "")

	_, release = w.hold("DELETE", path)
	b.visit("#"+path, "Billing")
	b.click("Delete…")
	b.click("Delete webhook")
	b.press(kb.Escape)
	b.visit("#/webhooks/new", "Create webhook")
	b.enter("URL", w.receiver)
	release()
	b.sees("Webhook deleted")
	assert.Equal(t, w.receiver, read[string](b, `control("URL")?.value ?? "gone"`))
}

func TestARefusalShowsAfterItsDialogWasClosed(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	path := "/webhooks/" + w.addWebhook("acme", "Billing")
	b := w.signedIn()
	b.visit("#"+path, "Billing")
	_, release := w.hold("PATCH", path)
	b.click("Disable")
	b.click("Disable webhook")
	b.press(kb.Escape)
	b.until(`!document.querySelector("dialog")`)
	w.send("DELETE", path, "")
	release()
	b.until(`document.querySelector(".toast.bad")`)
}
