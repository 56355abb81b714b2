package store

import (
	"context"
	"maps"
	"math"
	"runtime/debug"
	"slices"

	"hookline/internal/parallel"
	"hookline/internal/table"
)

// skim is refresh for any number of deliveries, oldest first, that are only to be looked at. It drops each row's
// attempts, which may be 400 KB, as soon as it is read; so a delivery that it found must not be written back.
// A long run in one partition is read as a range, which is billed by the 4 KB where keys are billed one by one.
func (s *Store) skim(ctx context.Context, deliveries []*Delivery) error {
	const longRun, keysAtOnce = 16, 50
	wanted := make(map[table.Key]*Delivery, len(deliveries))
	runs := map[string][]table.Key{}
	for _, d := range deliveries {
		key := deliveryKey(d.Ref)
		wanted[key], runs[key.Partition] = d, append(runs[key.Partition], key)
	}
	take := func(items []table.Item) {
		for i := range items {
			if d := wanted[items[i].Key]; d != nil {
				_ = s.skipDamage(d.read(&items[i]))
				d.attempts, d.headers = nil, nil
			}
		}
	}

	var ranges []table.Query
	var singles []table.Key
	for _, partition := range slices.Sorted(maps.Keys(runs)) {
		run := runs[partition]
		if len(run) < longRun {
			singles = append(singles, run...)
			continue
		}
		// No range includes its lower bound.
		singles = append(singles, run[0])
		ranges = append(ranges, table.Query{Partition: partition, After: run[0].Sort, Before: through(run[len(run)-1].Sort)})
	}
	readRange := func(query table.Query) error {
		return s.eachPage(ctx, query, func(items []table.Item) error {
			take(items)
			return nil
		})
	}
	readKeys := func(keys []table.Key) error {
		items, err := s.table.Get(ctx, keys...)
		take(items)
		return err
	}
	batches := slices.Collect(slices.Chunk(singles, keysAtOnce))
	return parallel.All(
		func() error { return parallel.Over(ranges, parallelism, readRange) },
		func() error { return parallel.Over(batches, readsAtOnce(debug.SetMemoryLimit(-1)), readKeys) },
	)
}

// readsAtOnce returns how many batch reads fit the runtime's memory limit, if it has one. Each may bring 16 MB,
// and takes several times that to decode.
func readsAtOnce(memoryLimit int64) int {
	const fewest, bytesEach = 4, 96 << 20
	if memoryLimit == math.MaxInt64 {
		return fewest
	}
	return int(max(fewest, min(memoryLimit/bytesEach, parallelism)))
}
