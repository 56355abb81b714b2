// Package embedded is a table in a folder, on Pebble. A write is on disk before it returns, and before any read returns it.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

var (
	// ErrInUse says that another Table, in this process or another, has the folder open.
	ErrInUse = errors.New("the folder is in use by another hookline process; stop it, or choose another folder")
	// ErrClosed is what every call returns after Close.
	ErrClosed = errors.New("embedded table: closed")
)

// Table implements table.Table.
type Table struct {
	db     *pebble.DB
	folder *pebble.Lock
	clock  webhook.Clock
	locks  keyLocks
	cache  cache
	known  *knownKeys

	stopBackground context.CancelFunc
	// mu orders closed and additions to calls, since Pebble panics if it is used after it is closed.
	mu     sync.Mutex
	closed bool
	calls  sync.WaitGroup
}

// Open opens the table in dir, creating both if need be. clock decides which items have expired.
func Open(dir string, clock webhook.Clock) (*Table, error) {
	var t *Table
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		t, err = open(vfs.Default, dir, clock)
	}
	if err != nil {
		return nil, fmt.Errorf("open the table in %s: %w", dir, err)
	}
	return t, nil
}

func open(files vfs.FS, dir string, clock webhook.Clock) (*Table, error) {
	folder, err := pebble.LockDirectory(dir, files)
	if _, unwritable := errors.AsType[*fs.PathError](err); unwritable {
		return nil, err
	}
	if err != nil {
		return nil, ErrInUse
	}
	options := &pebble.Options{
		FS: files, Lock: folder, Logger: quietLogger{},
		// Pinned, so that a newer Pebble does not move a folder past what an older Hookline can open.
		FormatMajorVersion: pebble.FormatTableFormatV6,
		// Up to two memtables are taken out of the cache's size.
		CacheSize: 48 << 20, MemTableSize: 16 << 20,
	}
	// Later levels inherit both. The filter spares the look for a key the files that lack it,
	// and a block of a dozen events compresses better than one of three.
	options.Levels[0].FilterPolicy, options.Levels[0].BlockSize = bloom.FilterPolicy(10), 16<<10
	db, err := openPebble(dir, options)
	if err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	ctx, stop := context.WithCancel(context.Background())
	t := &Table{db: db, folder: folder, clock: clock, locks: keyLocks{held: map[table.Key]chan struct{}{}}, known: newKnownKeys(), stopBackground: stop}
	t.calls.Go(func() { t.known.learn(ctx, db) })
	t.calls.Go(func() { t.keepExpiring(ctx) })
	return t, nil
}

// Close waits for the calls under way, and releases the folder. Closing twice does nothing.
func (t *Table) Close() error {
	t.mu.Lock()
	wasClosed := t.closed
	t.closed = true
	t.mu.Unlock()
	if wasClosed {
		return nil
	}
	t.stopBackground()
	t.calls.Wait()
	return errors.Join(t.db.Close(), t.folder.Close())
}

// enter admits a call whose check found nothing invalid. The caller then owes a calls.Done.
func (t *Table) enter(ctx context.Context, invalid error) error {
	if invalid != nil {
		return invalid
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return ErrClosed
	}
	t.calls.Add(1)
	return nil
}

// quietLogger passes on Pebble's errors and drops its progress reports.
type quietLogger struct{}

func (quietLogger) Infof(string, ...any) {}

func (quietLogger) Errorf(format string, args ...any) {
	slog.Error("the embedded table failed", "error", fmt.Sprintf(format, args...))
}

// Fatalf must not return, nor panic into a handler that recovers: after a failed sync, Pebble cannot go on.
func (l quietLogger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	os.Exit(1)
}
