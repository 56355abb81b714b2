package embedded

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"hookline/internal/table"
)

// Get implements table.Table.
func (t *Table) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	if err := t.enter(ctx, table.CheckKeys(keys...)); err != nil {
		return nil, err
	}
	defer t.calls.Done()
	items := make([]table.Item, len(keys))
	for i, key := range keys {
		var err error
		if items[i], err = t.get(ctx, key); err != nil {
			return nil, err
		}
	}
	return items, nil
}

// get takes the key's lock unless the item is cached, and so waits for a write that is under way.
func (t *Table) get(ctx context.Context, key table.Key) (table.Item, error) {
	if item, ok := t.cache.get(key); ok {
		return item, nil
	}
	unlock, err := t.locks.lock(ctx, []table.Key{key})
	if err != nil {
		return table.Item{}, err
	}
	defer unlock()
	item, err := t.load(key)
	if err == nil {
		t.cache.put(item)
	}
	return item, err
}

// read needs the key's lock.
func (t *Table) read(key table.Key) (table.Item, error) {
	if item, ok := t.cache.get(key); ok {
		return item, nil
	}
	return t.load(key)
}

// load is read past the cache.
func (t *Table) load(key table.Key) (table.Item, error) {
	missing := table.Item{Key: key}
	storedKey := entryKey(table.Primary, &missing)
	if t.known.lacks(storedKey) {
		return missing, nil
	}
	encoded, closer, err := t.db.Get(storedKey)
	if errors.Is(err, pebble.ErrNotFound) {
		return missing, nil
	}
	if err != nil {
		return missing, fmt.Errorf("embedded table: read: %w", err)
	}
	defer closer.Close()
	return decodeItem(encoded)
}

// Query implements table.Table.
func (t *Table) Query(ctx context.Context, query table.Query) (table.Page, error) {
	if err := t.enter(ctx, query.Check()); err != nil {
		return table.Page{}, err
	}
	defer t.calls.Done()
	if query.Empty() {
		return table.Page{}, nil
	}
	lower, upper := bounds(&query)
	page, err := t.scan(lower, upper, query.Descending, query.Limit)
	if err == nil {
		err = t.locks.settle(ctx, page.Items)
	}
	if err != nil {
		return table.Page{}, err
	}
	return page, nil
}

func (t *Table) scan(lower, upper []byte, descending bool, limit int) (_ table.Page, err error) {
	entries, err := t.db.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	if err != nil {
		return table.Page{}, fmt.Errorf("embedded table: scan: %w", err)
	}
	defer func() { err = errors.Join(err, entries.Close()) }()
	first, next := entries.First, entries.Next
	if descending {
		first, next = entries.Last, entries.Prev
	}
	pager := table.Pager{Limit: limit}
	for ok := first(); ok; ok = next() {
		entry, err := decodeItem(entries.Value())
		if err != nil {
			return table.Page{}, err
		}
		if !pager.Add(entry) {
			break
		}
	}
	return pager.Page, nil
}

// Write implements table.Table.
func (t *Table) Write(ctx context.Context, writes ...table.Write) error {
	if err := t.enter(ctx, table.CheckWrites(writes)); err != nil {
		return err
	}
	defer t.calls.Done()
	return t.commit(ctx, writes)
}

// PutAll implements table.Table.
func (t *Table) PutAll(ctx context.Context, items ...table.Item) error {
	writes, err := table.Puts(items)
	if err := t.enter(ctx, err); err != nil {
		return err
	}
	defer t.calls.Done()
	return t.commit(ctx, writes)
}

// Add implements table.Table.
func (t *Table) Add(ctx context.Context, increment table.Increment) (uint64, error) {
	if err := t.enter(ctx, increment.Check()); err != nil {
		return 0, err
	}
	defer t.calls.Done()
	unlock, err := t.locks.lock(ctx, []table.Key{increment.Key})
	if err != nil {
		return 0, err
	}
	defer unlock()
	stored, err := t.read(increment.Key)
	if err != nil {
		return 0, err
	}
	counter := increment.After(stored.Revision)
	// Additions to one counter take turns, so each would wait for a sync of its own. The log is written in order,
	// which puts a count on disk before anything that is written because of it.
	return counter.Revision, t.apply([]table.Write{table.Put(counter)}, pebble.NoSync)
}

// commit applies writes and their index entries as one synced batch. Unlike a caller's, a delete here may have a condition.
func (t *Table) commit(ctx context.Context, writes []table.Write) error {
	keys := make([]table.Key, len(writes))
	for i := range writes {
		keys[i] = writes[i].Item.Key
	}
	unlock, err := t.locks.lock(ctx, keys)
	if err != nil {
		return err
	}
	defer unlock()
	return t.apply(writes, pebble.Sync)
}

// apply needs the locks of the writes' keys.
func (t *Table) apply(writes []table.Write, options *pebble.WriteOptions) error {
	batch := t.db.NewBatch()
	defer batch.Close()
	for i := range writes {
		stored, err := t.read(writes[i].Item.Key)
		if err != nil {
			return err
		}
		if !writes[i].Allows(stored.Revision) {
			return table.ErrConflict
		}
		if err := t.stage(batch, &stored, &writes[i]); err != nil {
			return fmt.Errorf("embedded table: write: %w", err)
		}
	}
	for i := range writes {
		t.cache.remove(writes[i].Item.Key)
	}
	if err := batch.Commit(options); err != nil {
		return fmt.Errorf("embedded table: commit: %w", err)
	}
	for i := range writes {
		if !writes[i].Delete {
			t.cache.put(writes[i].Item.Entry(table.Primary))
		}
	}
	return nil
}

func (t *Table) stage(batch *pebble.Batch, stored *table.Item, write *table.Write) error {
	item := &write.Item
	for index := range table.ByDue + 1 {
		had, has := stored.Exists() && stored.In(index), !write.Delete && item.In(index)
		stays := had && has && stored.KeyIn(index) == item.KeyIn(index)
		if had && !stays {
			if err := batch.Delete(entryKey(index, stored), nil); err != nil {
				return err
			}
		}
		if has && (!stays || index == table.Primary) {
			key := entryKey(index, item)
			if index == table.Primary {
				t.known.add(key)
			}
			if err := batch.Set(key, encodeItem(item.Entry(index)), nil); err != nil {
				return err
			}
		}
	}
	return nil
}
