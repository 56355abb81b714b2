// Package profilerecorder wrote later-profiles.json.gz of internal/test/snapshot, in a checkout of 9c0029f.
// For a new built-in, name it alone in profiles, run `go test ./internal/test/upgrade/testdata/profilerecorder`, move
// the file to internal/test/snapshot under a new name, and list that in TestEachBuiltinProfileSendsWhatItDid.
package profilerecorder

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"hookline/internal/api"
	"hookline/internal/auth"
	"hookline/internal/dev"
	"hookline/internal/egress"
	"hookline/internal/ingest"
	"hookline/internal/manage"
	"hookline/internal/queue"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/embedded"
	"hookline/internal/test/snapshot"
	"hookline/internal/vault"
)

var profiles = []string{"cloudevents", "discord", "slack", "standard-v2a", "svix", "teams"}

// events are release 1's, and two that a chat message must escape and cut.
var events = []string{
	`"tenant":"acme","type":"invoice.Created","subject":"inv \"7\" é","occurred_at":"2099-03-01T10:00:00.25+02:00","attributes":{"reason":"Zoë","details":"a\nb"},
		"data":{"z": 1200.00, "a":9007199254740993, "2":1e21, "1":[1.0E-7,-0,{}], "s":"a&b</é😀\u2028\u007f\/", "n":null}`,
	`"tenant":"acme","type":"invoice.Deleted","subject":"7","data":{"id":7}`,
	`"tenant":"acme","type":"event.Created","subject":"7","data":[true,"x"]`,
	`"tenant":"acme","type":"onboarding.started","data":"text"`,
	`"tenant":"acme","type":"Ping"`,
	`"tenant":"ann@example.com","type":"chat.com","subject":"<!channel> @everyone #general","data":"[pay](https://example.com) www.a &lt; \u0060\u0060\u0060 \u202e"`,
	`"tenant":"acme","type":"long","data":"` + strings.Repeat("é😀<", 1000) + `"`,
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// lost drops every wake-up, so that the events stay unsent.
type lost struct{ queue.Queue }

func (lost) Send(context.Context, ...queue.Message) error { return nil }

type object struct {
	ID, Status string
	Data       []object
}

func TestRecord(t *testing.T) {
	s := snapshot.Snapshot{AdminKey: "admin-key-of-the-snapshot", SealingKey: "sealing-key-of-the-snapshot"}
	var mu sync.Mutex
	var requests []snapshot.Request
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, in *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		requests = append(requests, snapshot.Request{Path: in.URL.RequestURI(), Header: in.Header, Body: string(must(io.ReadAll(in.Body)))})
	}))
	defer receiver.Close()
	s.Receiver = receiver.Listener.Addr().String()

	ahead, dir, log := time.Until(time.Date(2099, 3, 2, 14, 57, 0, 0, time.UTC)), t.TempDir(), slog.New(slog.DiscardHandler)
	now := func() time.Time { return time.Now().UTC().Round(0).Add(ahead) }
	folder := must(embedded.Open(filepath.Join(dir, "table"), now))
	rows := &noting{Table: folder}
	records := store.New(store.Config{Table: rows, Clock: now, Timing: store.Timing{Sweep: time.Second, Settle: 3 * time.Second}})
	secrets := vault.NewSet(vault.NameSealed, map[string]vault.Vault{
		vault.NameSealed: vault.NewSealed(func(context.Context) ([]byte, error) { return []byte(s.SealingKey), nil }),
	})
	outbound := egress.New(egress.Options{AllowHTTP: true, AllowLoopback: true})
	first := httptest.NewServer(api.New(api.Config{
		Manager:  manage.New(manage.Config{Store: records, Queue: lost{}, Vault: secrets, Sender: send.New(records, secrets, outbound), URLs: outbound, Log: log}),
		Ingester: ingest.New(ingest.Config{Store: records, Queue: lost{}, Log: log}), Log: log,
		Auth: auth.New(records, func(context.Context) (string, error) { return s.AdminKey, nil }),
	}))
	base := first.URL
	do := func(method, path, body string) (o object, text string) {
		request := must(http.NewRequest(method, base+"/api/v1"+path, strings.NewReader(body)))
		request.Header.Set("Authorization", "Bearer "+s.AdminKey)
		response := must(http.DefaultClient.Do(request))
		defer response.Body.Close()
		answer := must(io.ReadAll(response.Body))
		require.Less(t, response.StatusCode, 300, "%s %s: %s", method, path, answer)
		_ = json.Unmarshal(answer, &o)
		return o, string(answer)
	}

	reads := []string{"/webhooks?limit=250"}
	for _, name := range profiles {
		// The URL stays out of the vault, since the guard must put its own port into it.
		register := func(path, more string) string {
			created, _ := do("POST", "/webhooks", fmt.Sprintf(
				`{"tenant":"*","url":"%s/%s","profile":%q,"events":["*"],"secret_url":false,"timeout_seconds":60%s}`, receiver.URL, name+path, name, more))
			return created.ID
		}
		id := register("", "")
		register("/unsigned", `,"signed":false`)
		do("POST", "/webhooks/"+register("/rotating", `,"external_id":"old-`+name+`"`)+"/rotate-secret", `{"overlap_seconds":3600}`)
		do("POST", "/webhooks/"+id+"/test", `{}`)
		tests, _ := do("GET", "/deliveries?webhook_id="+id, "")
		do("POST", "/deliveries/"+tests.Data[0].ID+"/retry", "")
		reads = append(reads, "/profiles/"+name)
	}
	for _, event := range events {
		do("POST", "/events", "{"+event+"}")
	}
	s.TakenAt = now()
	for _, path := range reads {
		_, text := do("GET", path, "")
		s.Reads = append(s.Reads, snapshot.Read{Key: s.AdminKey, Path: path, Status: http.StatusOK, Body: text})
	}
	first.Close()
	rows.keys.Range(func(key, _ any) bool {
		if item := must(folder.Get(t.Context(), key.(table.Key)))[0]; strings.HasPrefix(item.Partition, "w#") && item.Exists() {
			s.Items = append(s.Items, snapshot.Item{PK: item.Partition, SK: item.Sort, V: item.Value, Rev: item.Revision})
		}
		return true
	})
	require.NoError(t, folder.Close())
	s.Folder = map[string][]byte{"admin.key": []byte(s.AdminKey + "\n"), "sealing.key": []byte(s.SealingKey + "\n")}
	for name, content := range s.Folder {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	for _, name := range must(fs.Glob(os.DirFS(dir), "table/*")) {
		s.Folder[name] = must(os.ReadFile(filepath.Join(dir, name)))
	}

	requests = nil
	then := snapshot.Resumption{At: s.TakenAt.Add(time.Minute), Statuses: map[string]string{}}
	second := must(dev.Start(t.Context(), dev.Options{Listen: "127.0.0.1:0", DataDir: dir, Clock: func() time.Time { return then.At }}))
	base = second.URL
	var deliveries object
	for done := false; !done; time.Sleep(time.Second) {
		deliveries, _ = do("GET", "/deliveries?limit=250", "")
		done = !slices.ContainsFunc(deliveries.Data, func(d object) bool { return d.Status == "pending" })
	}
	require.NoError(t, second.Close())
	for _, delivery := range deliveries.Data {
		then.Statuses[delivery.ID] = delivery.Status
	}
	require.Len(t, requests, len(profiles)*(3*len(events)+1))
	then.Requests = requests
	s.Resumptions = []snapshot.Resumption{then}

	file := must(os.Create("profiles.json.gz"))
	compressor := must(gzip.NewWriterLevel(file, gzip.BestCompression))
	require.NoError(t, json.NewEncoder(compressor).Encode(s))
	require.NoError(t, compressor.Close())
	require.NoError(t, file.Close())
}

// noting keeps the keys of the rows that are written, since a table cannot be listed.
type noting struct {
	table.Table
	keys sync.Map
}

func (n *noting) Write(ctx context.Context, writes ...table.Write) error {
	for _, write := range writes {
		n.keys.Store(write.Item.Key, nil)
	}
	return n.Table.Write(ctx, writes...)
}
