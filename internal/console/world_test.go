//go:build full

package console_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api/wire"
	"hookline/internal/dev"
	"hookline/internal/test/harness"
)

const (
	adminKey = "console-test-admin-key-0123456789"
	// markup would add an element, and breach the policy, if it were ever parsed.
	markup = `<img id=planted src=x onerror=alert(1)>`
)

// world is a real server behind a front that records what the browser sends, and a receiver.
type world struct {
	t      *testing.T
	server *dev.Server
	// front is the server's address for browsers.
	front string
	// intercept, if set, sees each request first, and reports whether it answered.
	intercept atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]

	receiver string
	// answer is the receiver's status.
	answer atomic.Int64

	// ahead is how far the server's clock is from the system's.
	ahead atomic.Int64

	logged, sent, received journal
}

// journal is a list that is safe for concurrent use.
type journal struct {
	mu      sync.Mutex
	entries []string
}

func (j *journal) add(entry string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.entries = append(j.entries, entry)
}

func (j *journal) all() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.entries)
}

// Write takes the server's output.
func (w *world) Write(line []byte) (int, error) {
	w.logged.add(string(line))
	return len(line), nil
}

func newWorld(t *testing.T) *world { return startWorld(t, "", 0) }

// startWorld's front serves nothing outside stage, and drops trailing slashes as a gateway may. Its clock begins ago.
func startWorld(t *testing.T, stage string, ago time.Duration) *world {
	t.Helper()
	w := &world{t: t}
	w.ahead.Store(int64(-ago))
	var err error
	// The server outlives the tabs opened after it, which would log a file that they failed to load.
	w.server, err = dev.Start(context.WithoutCancel(t.Context()), dev.Options{
		Listen: "127.0.0.1:0", DataDir: t.TempDir(), AdminKey: adminKey, Out: w, Log: w,
		Clock: func() time.Time { return time.Now().UTC().Round(0).Add(time.Duration(w.ahead.Load())) },
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, w.server.Close()) })

	backend, err := url.Parse(w.server.URL)
	require.NoError(t, err)
	proxy := harness.Forward(backend)
	w.front = serve(t, http.StripPrefix(stage, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		w.sent.add(fmt.Sprintf("%s %s %s", r.Method, r.URL, body))
		w.sent.add("Referer: " + r.Referer())
		if stage != "" {
			r.URL.Path = strings.TrimSuffix(r.URL.Path, "/")
		}
		if intercept := w.intercept.Load(); intercept == nil || !(*intercept)(rw, r) {
			proxy.ServeHTTP(rw, r)
		}
	}))) + stage

	w.answer.Store(http.StatusOK)
	w.receiver = serve(t, http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.received.add(fmt.Sprintf("X-Team: %s\n%s", r.Header.Get("X-Team"), body))
		rw.Header().Set("X-Note", "header "+markup)
		rw.WriteHeader(int(w.answer.Load()))
		_, _ = io.WriteString(rw, "answer "+markup)
	}))
	return w
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// call uses the API with the admin key.
func call[T any](w *world, method, path, body string) (answer T) {
	w.t.Helper()
	request, err := http.NewRequestWithContext(w.t.Context(), method, w.server.URL+wire.Base+path, strings.NewReader(body))
	require.NoError(w.t, err)
	request.Header.Set("Authorization", "Bearer "+adminKey)
	response, err := http.DefaultClient.Do(request)
	require.NoError(w.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(w.t, err)
	require.Less(w.t, response.StatusCode, 300, "%s", text)
	if len(text) > 0 {
		require.NoError(w.t, json.Unmarshal(text, &answer))
	}
	return answer
}

func (w *world) send(method, path, body string) {
	w.t.Helper()
	call[struct{}](w, method, path, body)
}

// addWebhook registers the receiver, with one attempt for each delivery, and returns the id.
func (w *world) addWebhook(tenant, name string) string {
	w.t.Helper()
	return call[wire.Webhook](w, "POST", "/webhooks", fmt.Sprintf(`{"tenant":%q,"name":%q,"url":%q,"max_attempts":1}`, tenant, name, w.receiver)).ID
}

// deliver publishes an event to a receiver that answers status, and returns its finished delivery.
func (w *world) deliver(tenant, eventType, data string, status int) wire.Delivery {
	w.t.Helper()
	return w.deliverAbout(tenant, eventType, "", data, status)
}

func (w *world) deliverAbout(tenant, eventType, subject, data string, status int) wire.Delivery {
	w.t.Helper()
	w.answer.Store(int64(status))
	event := call[wire.Event](w, "POST", "/events", fmt.Sprintf(`{"tenant":%q,"type":%q,"subject":%q,"data":%s}`, tenant, eventType, subject, data))
	var delivery wire.Delivery
	require.Eventually(w.t, func() bool {
		delivery = call[wire.EventDetail](w, "GET", "/events/"+event.ID, "").Deliveries[0]
		return delivery.Status != "pending"
	}, patience, pollStep)
	return delivery
}

// portalLink returns a link to the front, and its token.
func (w *world) portalLink(tenant, role string) (link wire.PortalLink, token string) {
	w.t.Helper()
	link = call[wire.PortalLink](w, "POST", "/portal-links", fmt.Sprintf(`{"tenant":%q,"role":%q}`, tenant, role))
	link.URL = strings.Replace(link.URL, w.server.URL, w.front, 1)
	_, token, _ = strings.Cut(link.URL, "#token=")
	require.NotEmpty(w.t, token)
	return link, token
}

// sentAs returns the bodies of the browser's requests with that method and path.
func (w *world) sentAs(method, path string) (bodies []string) {
	for _, request := range w.sent.all() {
		if body, ok := strings.CutPrefix(request, method+" "+wire.Base+path+" "); ok {
			bodies = append(bodies, body)
		}
	}
	return bodies
}

// signedIn returns a new tab on the overview, with the admin key.
func (w *world) signedIn() *tab {
	w.t.Helper()
	b := newTab(w.t)
	b.open(w.front + "/console/")
	b.signIn(adminKey)
	b.at("Overview")
	return b
}

func (b *tab) signIn(key string) {
	b.t.Helper()
	b.enter("API key", key)
	b.press(kb.Enter)
}

// hold keeps the browser's requests with that method and end of path from the server. It returns a function
// that waits until so many are held, and one that lets them and all later ones go on.
func (w *world) hold(method, suffix string) (held func(count int64), release func()) {
	var arrived atomic.Int64
	gate := make(chan struct{})
	release = sync.OnceFunc(func() { close(gate) })
	w.t.Cleanup(release)
	w.intercept.Store(new(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == method && strings.HasSuffix(r.URL.Path, suffix) {
			arrived.Add(1)
			<-gate
		}
		return false
	}))
	return func(count int64) {
		w.t.Helper()
		require.Eventually(w.t, func() bool { return arrived.Load() >= count }, patience, pollStep)
	}, release
}
