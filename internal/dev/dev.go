// Package dev runs all of Hookline in one process: the same four handlers as the stack, behind one listener.
package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"hookline/internal/api"
	"hookline/internal/auth"
	"hookline/internal/console"
	"hookline/internal/deliver"
	"hookline/internal/egress"
	"hookline/internal/ingest"
	"hookline/internal/manage"
	"hookline/internal/metric"
	"hookline/internal/parallel"
	"hookline/internal/profile"
	"hookline/internal/queue"
	"hookline/internal/send"
	"hookline/internal/store"
	"hookline/internal/sweep"
	"hookline/internal/webhook"
)

// The backends.
const (
	BackendEmbedded = "embedded"
	BackendAWS      = "aws"
)

// Options are the flags of `hookline dev`. Only DataDir is required.
type Options struct {
	// Listen defaults to 127.0.0.1:8080.
	Listen, DataDir string
	// AdminKey defaults to one that is made once and kept in DataDir.
	AdminKey string
	// LostSealingKey starts even though the stored secrets cannot be opened.
	LostSealingKey bool
	// Strict applies the deployed address rules. Without it, http:// and loopback receivers are accepted.
	Strict bool
	// CAFile names PEM certificates to trust beside the system's.
	CAFile         string
	Backend        string
	DefaultProfile string
	Demo           bool
	// Quiet leaves out the line for each publish, attempt and change.
	Quiet bool
	// Out gets the banner and those lines, and Log gets warnings and errors. Nil discards.
	Out, Log io.Writer
	// Resolver replaces the system's for receivers' hosts.
	Resolver egress.Resolver
	// Clock replaces the system's for all that is stored.
	Clock webhook.Clock
}

// OptionError is a mistake in the Options.
type OptionError struct{ error }

// Server is a running Hookline.
type Server struct {
	// URL is the base of the API and the console, such as http://127.0.0.1:8080.
	URL      string
	AdminKey string

	manager  *manage.Manager
	ingester *ingest.Ingester
	stop     context.CancelFunc
	stopped  chan struct{}
	err      error
}

// Run serves until ctx ends.
func Run(ctx context.Context, options Options) error {
	if options.Demo && options.Strict {
		return OptionError{errors.New("--demo needs a receiver on loopback, which --strict refuses; leave one out")}
	}
	defer tuneRuntime()()
	options.Out = serialised(options.Out)
	server, err := Start(ctx, options)
	if err != nil {
		return err
	}
	printBanner(options, server)
	if options.Demo {
		if err := runDemo(ctx, options.Out, server); err != nil && ctx.Err() == nil {
			return errors.Join(fmt.Errorf("demo: %w", err), server.Close())
		}
	}
	<-server.stopped
	return server.err
}

// Start returns once the server takes requests. It serves until ctx ends or Close is called, and runs no demo.
func Start(ctx context.Context, options Options) (_ *Server, err error) {
	if options.Clock == nil {
		options.Clock = webhook.SystemClock
	}
	address := cmp.Or(options.Listen, "127.0.0.1:8080")
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer closeOnError(&err, listener)
	outbound, err := newEgress(options)
	if err != nil {
		return nil, OptionError{err}
	}
	home, err := openBackend(ctx, options)
	if err != nil {
		return nil, err
	}
	defer closeOnError(&err, home)

	log := newLogger(options)
	var aloneSince time.Time
	if home.embedded {
		aloneSince = options.Clock()
	}
	records := store.New(store.Config{
		Table: home.table, Clock: options.Clock, Timing: home.timing, Retention: home.retention,
		RouteLease: home.routeLease, TableCompresses: home.embedded, AloneSince: aloneSince, OnDamage: metric.Damage(log, nil),
	})
	defaultProfile := cmp.Or(options.DefaultProfile, profile.Default)
	if _, err := records.Profile(ctx, defaultProfile); webhook.CodeOf(err) == webhook.NotFound {
		return nil, OptionError{fmt.Errorf("--default-profile %q is neither stored nor one of %s", defaultProfile, strings.Join(profile.BuiltinNames(), ", "))}
	} else if err != nil {
		return nil, fmt.Errorf("read the default profile %q: %w", defaultProfile, err)
	}
	ingester := ingest.New(ingest.Config{Store: records, Queue: home.queue, Log: log})
	sweeper := sweep.New(sweep.Config{
		Store: records, Queue: home.queue, Vault: home.vault, Log: log,
		Announcer: ingester, Mailer: mailbox(filepath.Join(options.DataDir, mailFolder)),
	})
	if home.embedded {
		if err := sweeper.Refill(ctx); err != nil {
			return nil, fmt.Errorf("find the work that was under way: %w", err)
		}
	}
	deliverer := deliver.New(deliver.Config{
		Store: records, Queue: home.queue, Vault: home.vault, Poster: outbound, Announcer: ingester, Log: log,
	})
	manager := manage.New(manage.Config{
		Store: records, Queue: home.queue, Vault: home.vault, Sender: send.New(records, home.vault, outbound), URLs: outbound, DefaultProfile: defaultProfile, Log: log,
	})
	handler := api.New(api.Config{
		Manager: manager, Ingester: ingester, Console: console.Handler(console.Config{Portal: manager.Portal, Log: log}), Log: log,
		Auth: auth.New(records, func(context.Context) (string, error) { return home.adminKey, nil }),
	})

	ctx, stop := context.WithCancel(ctx)
	server := &Server{URL: baseURL(listener), AdminKey: home.adminKey, manager: manager, ingester: ingester, stop: stop, stopped: make(chan struct{})}
	go func() {
		defer close(server.stopped)
		var workers sync.WaitGroup
		for _, pool := range home.pools {
			workers.Go(func() { queue.Pump(ctx, pool.source, deliverer.Handle, pool.concurrency, log) })
		}
		workers.Go(func() { sweepEvery(ctx, home.timing.Sweep, sweeper, log) })
		err := serve(ctx, listener, handler, log)
		stop()
		workers.Wait()
		outbound.CloseIdleConnections()
		server.err = errors.Join(err, home.Close())
	}()
	return server, nil
}

// Close stops the server, giving the work under way a few seconds to finish.
func (s *Server) Close() error {
	s.stop()
	<-s.stopped
	return s.err
}

func closeOnError(err *error, closer io.Closer) {
	if *err != nil {
		_ = closer.Close()
	}
}

func baseURL(listener net.Listener) string {
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}

// serve returns when ctx has ended and the requests under way are over.
func serve(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	const grace = 5 * time.Second
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}

// sweepEvery does not wait for a sweep to end, so that a long pass delays no other.
func sweepEvery(ctx context.Context, interval time.Duration, sweeper *sweep.Sweeper, log *slog.Logger) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var runs sync.WaitGroup
	defer runs.Wait()
	for {
		runs.Go(func() {
			if err := parallel.Contained(func() error { return sweeper.Run(ctx) }); err != nil && ctx.Err() == nil {
				log.ErrorContext(ctx, "sweep failed", "error", err)
			}
		})
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
