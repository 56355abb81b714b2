package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"hookline/internal/queue"
	"hookline/internal/queue/memqueue"
	"hookline/internal/store"
	"hookline/internal/table"
	"hookline/internal/table/embedded"
	"hookline/internal/vault"
	"hookline/internal/webhook"
)

// The names in the data folder.
const (
	tableFolder    = "table"
	adminKeyFile   = "admin.key"
	sealingKeyFile = "sealing.key"
)

// backend is all that differs between the homes.
type backend struct {
	table table.Table
	queue queue.Queue
	pools []pool
	vault vault.Vault
	// embedded says that the queue starts empty, and that the table is Pebble, which no other process shares.
	embedded   bool
	timing     store.Timing
	retention  time.Duration
	routeLease time.Duration
	adminKey   string
	close      func() error
}

// pool is a queue of wake-ups, with the cap on its batches under way.
type pool struct {
	source      queue.Source
	concurrency int
}

func (b *backend) Close() error { return b.close() }

func openBackend(ctx context.Context, options Options) (b *backend, err error) {
	if err := os.MkdirAll(options.DataDir, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w", err)
	}
	hadKeyFile := hasSealingKeyFile(options.DataDir)
	switch cmp.Or(options.Backend, BackendEmbedded) {
	case BackendEmbedded:
		b, err = openEmbedded(options.DataDir, options.Clock)
	case BackendAWS:
		b, err = openAWS(ctx, options.DataDir)
	default:
		err = fmt.Errorf("--backend is %q, but must be %s or %s", options.Backend, BackendEmbedded, BackendAWS)
	}
	if err != nil {
		return nil, err
	}
	if !options.LostSealingKey {
		if err := checkSealingKey(ctx, b, options, hadKeyFile); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	if b.adminKey = cmp.Or(options.AdminKey, b.adminKey); b.adminKey == "" {
		if b.adminKey, err = keptKey(options.DataDir, adminKeyFile, "hl_admin_"); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	return b, nil
}

func openEmbedded(dir string, clock webhook.Clock) (*backend, error) {
	file, err := embedded.Open(filepath.Join(dir, tableFolder), clock)
	if err != nil {
		return nil, err
	}
	sealingKey, err := keptKey(dir, sealingKeyFile, "")
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	sealed := vault.NewSealed(func(context.Context) ([]byte, error) { return []byte(sealingKey), nil })
	quick, slow := memqueue.New(clock), memqueue.New(clock)
	return &backend{
		table: file, close: file.Close, embedded: true,
		queue: queue.Pools{Quick: quick, Slow: slow}, pools: []pool{{quick, 1000}, {slow, 500}},
		vault: vault.NewSet(vault.NameSealed, map[string]vault.Vault{vault.NameSealed: sealed}),
		// With one clock and a local disk, statistics can follow within seconds.
		timing: store.Timing{Sweep: time.Second, Settle: 3 * time.Second},
	}, nil
}
