package e2e

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func strictAppliesTheDeployedRules(t *testing.T, h home) {
	r := unstartedReceiver(t, statuses(200))
	r.StartTLS()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: r.Certificate().Raw}), 0o600))

	lenient := h.start(t, "--ca-file", authority)
	w := lenient.register(r.URL, once)
	assert.Equal(t, "success", lenient.awaitDelivery(lenient.publish("trusted", "1").ID, w, finished).Status)
	require.NoError(t, lenient.process.Process.Signal(os.Interrupt))
	<-lenient.exited
	assert.Zero(t, lenient.process.ProcessState.ExitCode())

	strict := h.start(t, "--ca-file", authority, "--strict")
	for _, url := range []string{r.URL, "http://" + r.Listener.Addr().String()} {
		assert.Contains(t, strict.do(http.StatusUnprocessableEntity, http.MethodPost, "/webhooks", fmt.Sprintf(`{"url":%q}`, url)), `"url"`)
	}
	d := strict.awaitDelivery(strict.publish("guarded", "1").ID, w, finished)
	assert.Contains(t, d.Error, "loopback", "what was saved under other rules is checked when it is dialled")
	assert.Len(t, r.seen(), 1)
}

func TestWhatWasAcceptedSurvivesKill9(t *testing.T) {
	t.Parallel()
	var up atomic.Bool
	r := newReceiver(t, func(n int, w http.ResponseWriter, in *http.Request) {
		switch {
		case up.Load():
		case n%2 == 0:
			<-in.Context().Done()
		default:
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	h := embeddedHome(t)
	s := h.start(t, "--quiet")
	const endless = `"retry_schedule_seconds":[1],"max_attempts":0,"timeout_seconds":60`
	webhooks := []webhook{s.register(r.URL+"/any", raw, endless), s.register(r.URL+"/ordered", raw, endless, `"ordering":"webhook"`)}

	var acknowledged []int
	next := 0
	for range 3 {
		enough, stopped := make(chan struct{}), make(chan struct{})
		go func() {
			defer close(stopped)
			for goal := next + 40; ; {
				next++
				if status, _, _ := s.try(http.MethodPost, "/events", s.envelope("counted", fmt.Sprint(next))); status != http.StatusAccepted {
					return
				}
				if acknowledged = append(acknowledged, next); next == goal {
					close(enough)
				}
			}
		}()
		select {
		case <-enough:
		case <-stopped:
			t.Fatalf("publishing failed:\n%s", s.output)
		}
		s.kill()
		<-stopped
		key := s.key
		s = h.start(t, "--quiet")
		require.Equal(t, key, s.key, "the admin key is kept")
	}

	s.kill()
	failed := len(r.seen())
	up.Store(true)
	s = h.start(t, "--quiet")
	s.awaitNothingPending()
	taken := map[string][]int{}
	for _, request := range r.seen()[failed:] {
		require.NoError(t, request.verifies(webhooks[slices.Index([]string{"/any", "/ordered"}, request.target)].Secret))
		taken[request.target] = append(taken[request.target], parse[int](t, request.body))
	}
	assert.Subset(t, taken["/any"], acknowledged)
	assert.Subset(t, taken["/ordered"], acknowledged)
	// A publish that the kill cut off got no 202, so later events may pass it. It must still follow those before it.
	latest := 0
	for _, n := range taken["/ordered"] {
		if slices.Contains(acknowledged, n) {
			assert.GreaterOrEqual(t, n, latest, "%v", taken["/ordered"])
		}
		latest = max(latest, n)
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	h := embeddedHome(t)
	for range 2 {
		s := h.start(t, "--demo")
		s.await(t, regexp.MustCompile(`#1: 503 .* retry in`))
		s.await(t, regexp.MustCompile(`#[2-4]: 200 .* success`))
		line := s.await(t, regexp.MustCompile(`curl (\S+)/api/v1(\S+) -H 'Authorization: Bearer (\S+)' -d '(.*)'`))

		reader := client{t: t, base: line[1], key: line[3]}
		published := parse[accepted](t, reader.do(http.StatusAccepted, http.MethodPost, line[2], line[4]))
		webhooks := listAll[webhook](reader, "/webhooks?tenant=demo")
		require.Len(t, webhooks, 1, "a second demo takes over the first one's webhook")
		assert.Equal(t, "success", reader.awaitDelivery(published.ID, webhooks[0], finished).Status)
		// A retry left to the next demo could take the failures that its own events are to meet.
		reader.awaitNothingPending()
		s.kill()
	}
}

func TestDataFolderServesOneProcess(t *testing.T) {
	h := embeddedHome(t)
	h.start(t)
	output, err := exec.CommandContext(t.Context(), binary, "dev", "--listen", "127.0.0.1:0", "--data", h.dir).CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(output), "in use")
}
