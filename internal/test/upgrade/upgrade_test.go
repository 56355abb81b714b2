package upgrade

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/api"
	"hookline/internal/auth"
	"hookline/internal/dev"
	"hookline/internal/manage"
	"hookline/internal/profile"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/embedded"
	"hookline/internal/test/harness"
	"hookline/internal/test/snapshot"
	"hookline/internal/vault"
)

// patience is for what should take seconds. The machine may be very busy.
const patience = 3 * time.Minute

func TestMain(m *testing.M) {
	harness.ShieldDefaultTransport()
	harness.BePatient()
	os.Exit(m.Run())
}

func TestLaptop(t *testing.T) {
	t.Parallel()
	old := snapshot.Load(t, snapshot.Laptop)
	dir, r := restoreFolder(t, old)
	finishesTheWork(t, old, r, dev.Options{DataDir: dir})
}

func TestEachBuiltinProfileSendsWhatItDid(t *testing.T) {
	t.Parallel()
	recorded := map[string]bool{}
	for _, name := range []string{snapshot.Profiles, snapshot.LaterProfiles} {
		old := snapshot.Load(t, name)
		then := old.Resumptions[0]
		for _, request := range then.Requests {
			recorded[request.Path] = true
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, r := restoreFolder(t, old)
			r.clockStands = true
			start(t, old, dev.Options{DataDir: dir, Clock: func() time.Time { return then.At }}).awaitStatuses(then.Statuses)
			r.expect(then.Requests)
		})
	}
	for _, name := range profile.BuiltinNames() {
		assert.True(t, recorded["/"+name], "the built-in profile %s has no recorded requests; see testdata/profilerecorder", name)
	}
}

// restoreFolder makes a data folder of the snapshot, checks that it reads the same, and gives its webhooks a receiver.
func restoreFolder(t *testing.T, old *snapshot.Snapshot) (dir string, r *receiver) {
	dir = t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "table"), 0o700))
	for path, content := range old.Folder {
		require.NoError(t, os.WriteFile(filepath.Join(dir, path), content, 0o600))
	}
	folder, err := embedded.Open(filepath.Join(dir, "table"), func() time.Time { return old.TakenAt })
	require.NoError(t, err)
	defer func() { require.NoError(t, folder.Close()) }()
	readsTheSame(t, old, folder, vault.NewSealed(func(context.Context) ([]byte, error) { return []byte(old.SealingKey), nil }))
	return dir, newReceiver(t, old, folder)
}

// start runs `hookline dev` until the test ends, and returns a client with the admin key.
func start(t *testing.T, old *snapshot.Snapshot, options dev.Options) client {
	log := &harness.Transcript{}
	options.Listen, options.Log = "127.0.0.1:0", log
	server, err := dev.Start(context.Background(), options)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NotContains(t, log.String(), "level=ERROR")
		assert.NoError(t, server.Close())
	})
	return client{t, server.URL, old.AdminKey}
}

// readsTheSame asks the API alone, with the clock stopped, so that no work moves meanwhile.
func readsTheSame(t *testing.T, old *snapshot.Snapshot, items table.Table, secrets vault.Vault) {
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	records := store.New(store.Config{Table: items, Clock: func() time.Time { return old.TakenAt }})
	server := httptest.NewServer(api.New(api.Config{
		Manager: manage.New(manage.Config{Store: records, Vault: secrets, Sender: send.New(records, secrets, nil), DefaultProfile: profile.Default, Log: log}),
		Auth:    auth.New(records, func(context.Context) (string, error) { return old.AdminKey, nil }),
		Console: http.NotFoundHandler(), Log: log,
	}))
	defer server.Close()
	require.NotEmpty(t, old.Reads)
	for _, read := range old.Reads {
		status, body := client{t, server.URL, read.Key}.call(http.MethodGet, read.Path, "")
		if assert.Equal(t, read.Status, status, "%s: %s", read.Path, body) && status == http.StatusOK {
			assert.Empty(t, differences("", json.RawMessage(read.Body), body), read.Path)
		}
	}
}

// differences lists where an answer departs from the old one. It may have gained fields.
func differences(place string, old, now json.RawMessage) (found []string) {
	var oldMembers, nowMembers map[string]json.RawMessage
	var oldItems, nowItems []json.RawMessage
	switch {
	case bytes.Equal(old, now), place == ".version":
	case place == ".next_cursor" && old[0] == '"' && bytes.HasPrefix(now, []byte(`"`)):
		// A cursor is opaque. That the old ones still work is among the reads.
	case place == ".data" && old[0] == '{':
		return []string{"the event's data is not byte for byte the same"}
	case old[0] == '{' && json.Unmarshal(old, &oldMembers) == nil && json.Unmarshal(now, &nowMembers) == nil:
		for _, name := range slices.Sorted(maps.Keys(oldMembers)) {
			found = append(found, differences(place+"."+name, oldMembers[name], nowMembers[name])...)
		}
	case old[0] == '[' && json.Unmarshal(old, &oldItems) == nil && json.Unmarshal(now, &nowItems) == nil && nowItems != nil && len(oldItems) == len(nowItems):
		for i := range oldItems {
			found = append(found, differences(fmt.Sprintf("%s[%d]", place, i), oldItems[i], nowItems[i])...)
		}
	default:
		return []string{fmt.Sprintf("%s was %.200s and is %.200s", place, old, now)}
	}
	return found
}

// finishesTheWork runs `hookline dev` at each of the times at which release 1 went on, and expects what that did.
func finishesTheWork(t *testing.T, old *snapshot.Snapshot, r *receiver, options dev.Options) {
	var ahead atomic.Int64
	ahead.Store(int64(time.Until(old.Resumptions[0].At)))
	options.Clock = func() time.Time { return time.Now().UTC().Round(0).Add(time.Duration(ahead.Load())) }
	admin := start(t, old, options)

	assert.Equal(t, old.Repeat.ID, answer[row](admin, http.MethodPost, "/events", old.Repeat.Body).ID, "an idempotency key still holds")
	first, second := old.Resumptions[0], old.Resumptions[1]
	woken := maps.Clone(first.Statuses)
	for _, eventType := range laneTypes {
		event := answer[row](admin, http.MethodPost, "/events", fmt.Sprintf(`{"tenant":"acme","type":%q,"data":%q}`, eventType, newcomer))
		woken[answer[struct{ Deliveries []row }](admin, http.MethodGet, "/events/"+event.ID, "").Deliveries[0].ID] = "success"
	}
	if options.Backend == dev.BackendAWS {
		// The wake-up of the snapshot's last event was lost. All else must end before the clock skips to its repair.
		delete(woken, slices.Max(slices.Collect(maps.Keys(first.Statuses))))
	}
	admin.awaitStatuses(woken)
	ahead.Add(int64(2 * time.Minute))
	admin.awaitStatuses(first.Statuses)
	admin.awaitCounts(first.Counts)
	assert.Empty(t, r.lanesWithoutNewcomer())
	r.expect(first.Requests)

	ahead.Store(int64(time.Until(second.At)))
	admin.awaitStatuses(second.Statuses)
	admin.awaitCounts(second.Counts)
	r.expect(second.Requests)
}

type client struct {
	t        *testing.T
	url, key string
}

type row struct{ ID, Status string }

func (c client) call(method, path, body string) (int, []byte) {
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.url+"/api/v1"+path, strings.NewReader(body))
	require.NoError(c.t, err)
	request.Header.Set("Authorization", "Bearer "+c.key)
	response, err := http.DefaultClient.Do(request)
	require.NoError(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return response.StatusCode, text
}

func answer[T any](c client, method, path, body string) (value T) {
	status, text := c.call(method, path, body)
	require.Less(c.t, status, 300, "%s: %s", path, text)
	require.NoError(c.t, json.Unmarshal(text, &value))
	return value
}

func (c client) awaitStatuses(want map[string]string) {
	await(c.t, "the deliveries stand as they did under release 1", func() (wrong []string) {
		got := map[string]string{}
		for _, delivery := range answer[struct{ Data []row }](c, http.MethodGet, "/deliveries?limit=250", "").Data {
			got[delivery.ID] = delivery.Status
		}
		for id, status := range want {
			if got[id] != status {
				wrong = append(wrong, fmt.Sprintf("%s is %q, not %s", id, got[id], status))
			}
		}
		return wrong
	})
}

func (c client) awaitCounts(want map[string]snapshot.Counts) {
	await(c.t, "the statistics count each delivery once", func() []string {
		for _, path := range slices.Sorted(maps.Keys(want)) {
			if got := answer[snapshot.Counts](c, http.MethodGet, path, ""); got != want[path] {
				return []string{fmt.Sprintf("%s gives %+v, not %+v", path, got, want[path])}
			}
		}
		return nil
	})
}

func await(t *testing.T, what string, faults func() []string) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for found := faults(); len(found) > 0; found = faults() {
		require.True(t, time.Now().Before(deadline), "gave up waiting until %s:\n%s", what, strings.Join(found, "\n"))
		time.Sleep(time.Second)
	}
}
