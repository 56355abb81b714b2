package functions

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"hookline/bench/fakeaws"
	"hookline/bench/proc"
	"hookline/bench/workload"
	"hookline/internal/auth"
	"hookline/internal/manage"
	"hookline/internal/patch"
	"hookline/internal/queue"
	"hookline/internal/queue/memqueue"
	"hookline/internal/vault"
)

// gcPercent is GOGC in template.yaml.
const gcPercent = "400"

// built is what every rig runs and trusts.
type built struct {
	// dir has a folder for each function.
	dir string
	*authority
}

// build has the Makefile build the functions for this machine.
func build(ctx context.Context, dir string) (built, error) {
	for _, name := range []string{"Ingest", "Deliver", "Sweep"} {
		command := exec.CommandContext(ctx, "make", "--silent", "build-"+name+"Function",
			"FUNCTION_ARCH="+runtime.GOARCH, "ARTIFACTS_DIR="+filepath.Join(dir, strings.ToLower(name)))
		command.Stderr = os.Stderr
		if err := command.Run(); err != nil {
			return built{}, fmt.Errorf("build %s: %w", name, err)
		}
	}
	authority, err := newAuthority(dir)
	return built{dir, authority}, err
}

// rig is an empty cloud and a receiver, both on loopback and behind TLS.
type rig struct {
	built
	cloud *fakeaws.Cloud
	// aws has a server for each service, since on AWS each takes a handshake of its own.
	aws      map[string]*httptest.Server
	receiver *httptest.Server
	manager  *manage.Manager
	apiKey   string
	received atomic.Int64
}

// newRig's AWS waits for latency before it answers a request, and its receiver for hold.
func newRig(ctx context.Context, b built, latency, hold time.Duration) (_ *rig, err error) {
	r := &rig{built: b, aws: map[string]*httptest.Server{}, cloud: fakeaws.New()}
	if r.manager, r.apiKey, err = r.cloud.Admin(ctx, vault.NameSecretsManager); err != nil {
		return nil, err
	}
	for _, service := range []string{"DYNAMODB", "SQS", "SECRETS_MANAGER"} {
		r.aws[service] = b.serve(func(w http.ResponseWriter, request *http.Request) {
			time.Sleep(latency)
			r.cloud.ServeHTTP(w, request)
		})
	}
	r.receiver = b.serve(func(_ http.ResponseWriter, request *http.Request) {
		time.Sleep(hold)
		if _, err := io.Copy(io.Discard, request.Body); err == nil {
			r.received.Add(1)
		}
	})
	return r, nil
}

func (r *rig) close() {
	for _, server := range r.aws {
		server.Close()
	}
	r.receiver.Close()
}

func (r *rig) register(ctx context.Context, tenant, profile string) error {
	_, err := r.manager.CreateWebhook(ctx, auth.Admin, manage.Change{URL: patch.Set(r.receiver.URL), Tenant: patch.Set(tenant), Profile: patch.Set(profile)})
	return err
}

// use is what a process took.
type use struct {
	// elapsed runs from the start of the process.
	elapsed, cpu time.Duration
	peakMB       float64
}

// measure starts a function, hands it to work, and stops it. It is told of no memory size, so its collector never hurries.
func (r *rig) measure(ctx context.Context, function string, work func(*instance) error) (u use, err error) {
	environ := []string{
		"AWS_REGION=us-east-1", "AWS_ACCESS_KEY_ID=dummy", "AWS_SECRET_ACCESS_KEY=dummy", "AWS_EC2_METADATA_DISABLED=true",
		"GOGC=" + gcPercent, "SSL_CERT_FILE=" + r.bundle, "HOOKLINE_ALLOW_LOOPBACK=true",
		// Whatever service has no server of its own stays on loopback too.
		"AWS_ENDPOINT_URL=" + r.aws["DYNAMODB"].URL,
	}
	for service, server := range r.aws {
		environ = append(environ, "AWS_ENDPOINT_URL_"+service+"="+server.URL)
	}
	for name, value := range r.cloud.Variables() {
		environ = append(environ, name+"="+value)
	}
	process, err := start(ctx, filepath.Join(r.dir, function, "bootstrap"), environ)
	if err != nil {
		return u, err
	}
	defer process.stop()
	if err := work(process); err != nil {
		return u, fmt.Errorf("%s: %w", function, err)
	}
	u.elapsed = time.Since(process.started)
	var cpuErr error
	u.cpu, cpuErr = proc.CPU(process.pid())
	u.peakMB, err = proc.PeakMB(process.pid())
	return u, errors.Join(err, cpuErr)
}

// ingest has one new process answer all the requests.
func (r *rig) ingest(ctx context.Context, requests [][]byte) (use, error) {
	return r.measure(ctx, "ingest", func(process *instance) error {
		for _, request := range requests {
			answer, err := process.invoke(request)
			if err == nil {
				err = workload.CheckAccepted(answer)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// deliver has one new process empty both pools, which must bring the receiver so many requests.
func (r *rig) deliver(ctx context.Context, requests int, window bool) (use, error) {
	return r.measure(ctx, "deliver", func(process *instance) error {
		for batch := r.poll(window); len(batch) > 0; batch = r.poll(window) {
			if _, err := process.invoke(workload.Wakeups(batch)); err != nil {
				return err
			}
		}
		if got := r.received.Swap(0); got != int64(requests) {
			return fmt.Errorf("the receiver got %d requests of %d", got, requests)
		}
		return nil
	})
}

// poll returns the next batch of either pool.
func (r *rig) poll(window bool) (batch []queue.Received) {
	polls := 1
	if window {
		polls = queue.WindowBatch / queue.MaxBatch
	}
	for _, pool := range []*memqueue.Queue{r.cloud.Queue, r.cloud.SlowQueue} {
		for range polls {
			batch = append(batch, pool.TryReceive()...)
		}
		if len(batch) > 0 {
			break
		}
	}
	return batch
}
