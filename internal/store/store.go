// Package store keeps Hookline's records in a table. Every access pattern is written once, here;
// keys.go has the layout. A record that is missing or past its retention is a webhook.NotFound error.
package store

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"hookline/internal/keylock"
	"hookline/internal/profile"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// DefaultRetention is how long finished work is kept unless Config says otherwise.
const DefaultRetention = 30 * day

const (
	day = 24 * time.Hour
	// expirySlack keeps an item in the table a day past its retention, so that the event outlives
	// any delivery that finished too soon to have it pinned.
	expirySlack = day
	// sharedTTL is how stale a row may be that every publish or delivery would otherwise read.
	sharedTTL = 5 * time.Second
	keyTTL    = 20 * time.Second
	// parallelism bounds the table calls that one operation has under way.
	parallelism = 32
)

// Timing is what ingest, deliver and sweep must agree on.
type Timing struct {
	// Sweep is the time between sweeps.
	Sweep time.Duration
	// Settle is how far sweep stays behind the present in the event log.
	// A third of it is for a publish to be written, and the rest for clocks to differ.
	Settle time.Duration
}

// StackTiming is the Timing of the deployed stack.
var StackTiming = Timing{Sweep: time.Minute, Settle: 30 * time.Second}

// StackRouteLease is the RouteLease of the deployed stack.
const StackRouteLease = 100 * time.Millisecond

// Horizon is how far ahead a sweep wakes parked work.
func (t Timing) Horizon() time.Duration { return t.Sweep * 3 / 2 }

// Skew is the most that the clocks of two processes may differ by.
func (t Timing) Skew() time.Duration { return t.Settle * 2 / 3 }

// shortestPark lies beyond the reach of any sweep that could miss the parked row in a lagging index.
func (t Timing) shortestPark() time.Duration { return t.Horizon() + t.Settle }

// Config is a Store's parts and settings. Only Table is required.
type Config struct {
	Table table.Table
	// Clock defaults to webhook.SystemClock, Retention (at least a day) to DefaultRetention, Timing to StackTiming.
	Clock     webhook.Clock
	Retention time.Duration
	Timing    Timing
	// AloneSince, if set, says that this process has had the table to itself since then, so that older leases are void.
	AloneSince time.Time
	// RouteLease is how long a publish may rely on an earlier one's check of its tenant's routes. A change to a webhook
	// waits that long before it returns, so all the processes on a table need the same value.
	RouteLease time.Duration
	// TableCompresses says that the table compresses what it stores, and bills no write by size. Small data is then left to it.
	TableCompresses bool
	// OnDamage hears of each damaged record that the store goes on without.
	OnDamage func(error)
}

// Store is safe for concurrent use. Its caches see its own writes at once.
type Store struct {
	table      table.Table
	now        webhook.Clock
	retention  time.Duration
	timing     Timing
	ids        webhook.IDSource
	locks      keylock.Locks
	aloneSince time.Time
	routeLease time.Duration
	onDamage   func(error)

	tableCompresses bool
	// lastFirstJobs is in Unix seconds.
	lastFirstJobs atomic.Int64
	// largeEvents has a token for each large event that is being rewritten.
	largeEvents chan struct{}

	tenantRoutes *cache[routeSet]
	routeDigests *cache[uint64]
	globalRoutes *cache[routeSet]
	eventTypes   *cache[*webhook.EventType]
	profiles     *cache[*profile.Profile]
	keys         *cache[*webhook.Key]

	tenantLimits  *cache[webhook.OwnLimits]
	defaultLimits *cache[webhook.OwnLimits]
	portal        *cache[webhook.Portal]

	announcementKey *cache[[]byte]
}

// New returns a Store over the configured table.
func New(config Config) *Store {
	if config.Clock == nil {
		config.Clock = webhook.SystemClock
	}
	if config.Retention == 0 {
		config.Retention = DefaultRetention
	}
	if config.Timing == (Timing{}) {
		config.Timing = StackTiming
	}
	if config.OnDamage == nil {
		config.OnDamage = func(error) {}
	}
	return &Store{
		aloneSince: config.AloneSince, routeLease: config.RouteLease, onDamage: config.OnDamage, tableCompresses: config.TableCompresses,
		table: config.Table, now: config.Clock, retention: max(config.Retention, day), timing: config.Timing,
		largeEvents:  make(chan struct{}, 4),
		tenantRoutes: newSizedCache(config.Clock, day, cachedRouteBytes, routeSet.bytes),
		routeDigests: newCache[uint64](config.Clock, config.RouteLease),
		globalRoutes: newSizedCache(config.Clock, sharedTTL, cachedRouteBytes, routeSet.bytes),
		eventTypes:   newSizedCache(config.Clock, sharedTTL, cachedTypeBytes, eventTypeBytes),
		profiles:     newCache[*profile.Profile](config.Clock, sharedTTL),
		keys:         newCache[*webhook.Key](config.Clock, keyTTL),

		tenantLimits:  newCache[webhook.OwnLimits](config.Clock, sharedTTL),
		defaultLimits: newCache[webhook.OwnLimits](config.Clock, sharedTTL),
		portal:        newCache[webhook.Portal](config.Clock, sharedTTL),

		announcementKey: newCache[[]byte](config.Clock, keyTTL),
	}
}

// Now reads the store's clock, which is the clock of everything built on it.
func (s *Store) Now() time.Time { return s.now() }

// Timing returns the configured Timing.
func (s *Store) Timing() Timing { return s.timing }

// Retention returns how long finished work is kept.
func (s *Store) Retention() time.Duration { return s.retention }

// Live reports whether a lease still holds.
func (s *Store) Live(lease webhook.Lease) bool {
	return s.now().Before(lease.Until) && !lease.From.Before(s.aloneSince)
}

// NewID returns an id for a webhook or a key.
func (s *Store) NewID() webhook.ID { return s.ids.ID(s.now()) }

// NewEventID returns an id for an event that is about to be stored.
func (s *Store) NewEventID() webhook.EventID { return s.ids.EventID(s.now()) }

// ErrContended says that a write met a conflict on every try, and so wrote nothing.
var ErrContended = errors.New("too many concurrent changes")

// retrying runs change, which reads and then writes conditionally, until it meets no conflict.
// Calls with one key take turns within this process, so that only other processes can conflict.
func (s *Store) retrying(ctx context.Context, key string, change func() error) error {
	return s.retryingUpTo(ctx, 25, key, change)
}

func (s *Store) retryingUpTo(ctx context.Context, tries int, key string, change func() error) error {
	const firstPause, longestPause = 4 * time.Millisecond, 250 * time.Millisecond
	unlock, err := s.locks.Lock(ctx, key)
	if err != nil {
		return err
	}
	defer unlock()
	for try := range tries {
		if err := change(); !errors.Is(err, table.ErrConflict) {
			return err
		}
		pause := time.Duration(webhook.Token() % uint64(min(firstPause<<try, longestPause)))
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return fmt.Errorf("write %s: %w", key, ErrContended)
}

func notFound(kind string) error { return webhook.Errorf(webhook.NotFound, "no such %s", kind) }
