package store

import (
	"context"
	"slices"
	"strings"

	"hookline/internal/parallel"
	"hookline/internal/table"
)

// stretch is the start of a range that is spread over several partitions, in one order.
type stretch struct {
	items []table.Item
	// next is the sort key of the last item if the range may go on, and empty at its end.
	next string
}

// merge runs query on each partition and returns up to query.Limit items, with none missing between them.
func (s *Store) merge(ctx context.Context, partitions []string, query table.Query) (stretch, error) {
	limit := query.Limit
	// Twice a fair share, and a few, nearly always reaches the limit in one round.
	query.Limit = min(limit, 2*limit/len(partitions)+6)
	pages := make([]table.Page, len(partitions))
	err := parallel.Each(len(partitions), parallelism, func(i int) (err error) {
		shard := query
		shard.Partition = partitions[i]
		pages[i], err = s.table.Query(ctx, shard)
		return err
	})
	if err != nil {
		return stretch{}, err
	}

	compare := strings.Compare
	if query.Descending {
		compare = func(a, b string) int { return strings.Compare(b, a) }
	}
	sortOf := func(item *table.Item) string { return item.KeyIn(query.Index).Sort }
	var found stretch
	for _, page := range pages {
		found.items = append(found.items, page.Items...)
		if !page.More {
			continue
		}
		if last := sortOf(&page.Items[len(page.Items)-1]); found.next == "" || compare(last, found.next) < 0 {
			found.next = last
		}
	}
	if found.next != "" {
		found.items = slices.DeleteFunc(found.items, func(item table.Item) bool { return compare(sortOf(&item), found.next) > 0 })
	}
	slices.SortFunc(found.items, func(a, b table.Item) int { return compare(sortOf(&a), sortOf(&b)) })
	if len(found.items) > limit {
		found.items = found.items[:limit]
		found.next = sortOf(&found.items[limit-1])
	}
	return found, nil
}

// following returns the query for what comes after a sort key, or from the start for "", in either direction.
func following(after string, descending bool, limit int) table.Query {
	if descending {
		return table.Query{Before: after, Limit: limit, Descending: true}
	}
	return table.Query{After: after, Limit: limit}
}

// readAll reads a whole partition that is known to be small.
func (s *Store) readAll(ctx context.Context, index table.Index, partition string) (all []table.Item, err error) {
	err = s.eachPage(ctx, table.Query{Index: index, Partition: partition}, func(items []table.Item) error {
		all = append(all, items...)
		return nil
	})
	return all, err
}

// eachPage hands visit every page of a range.
func (s *Store) eachPage(ctx context.Context, query table.Query, visit func([]table.Item) error) error {
	query.Limit = 10_000
	for {
		page, err := s.table.Query(ctx, query)
		if err != nil {
			return err
		}
		if err := visit(page.Items); err != nil || !page.More {
			return err
		}
		query.After = page.Items[len(page.Items)-1].KeyIn(query.Index).Sort
	}
}

// whole reads the items that an index query found, and leaves out those that are gone.
func (s *Store) whole(ctx context.Context, found []table.Item) ([]table.Item, error) {
	keys := make([]table.Key, len(found))
	for i := range found {
		keys[i] = found[i].Key
	}
	items, err := s.get(ctx, keys)
	return slices.DeleteFunc(items, func(item table.Item) bool { return !item.Exists() }), err
}

// get is Table.Get, with no call for no keys.
func (s *Store) get(ctx context.Context, keys []table.Key) ([]table.Item, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	return s.table.Get(ctx, keys...)
}
