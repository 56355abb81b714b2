package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/table"
	"hookline/internal/webhook"
)

// Lane says who sends a line of ordered deliveries, and when that is next needed. The line itself is its entries.
type Lane struct {
	laneRecord
	name     string
	revision uint64
	due      table.Key
	// Interrupted says that the last holder did not let go, and so may have sent the head without recording it.
	Interrupted bool
	// Seen is the number of the last entry that showed as the lease was taken, or 0. See LaneEntries.
	Seen uint64
}

type laneRecord struct {
	// Tail and Done are carried along unread, for release 1's functions that still run during an upgrade.
	Tail uint64 `cbor:"1,keyasint"`
	Done uint64 `cbor:"5,keyasint,omitempty"`
	// Nudges counts the times that a holder was asked to look again before it lets go.
	Nudges uint64 `cbor:"2,keyasint,omitempty"`
	// DueAt, if set, is when the lane needs a holder. Sweep sees to that, should its wake-up be lost.
	DueAt time.Time     `cbor:"3,keyasint,omitzero"`
	Lease webhook.Lease `cbor:"4,keyasint,omitzero"`
}

// Name returns the lane's name.
func (l *Lane) Name() string { return l.name }

func (s *Store) loadLanes(ctx context.Context, names ...string) ([]*Lane, error) {
	keys := make([]table.Key, len(names))
	for i, name := range names {
		keys[i] = laneKey(name)
	}
	items, err := s.get(ctx, keys)
	lanes := make([]*Lane, len(items))
	for i := range items {
		lanes[i] = s.laneIn(names[i], &items[i])
	}
	return lanes, err
}

// loadLaneAndTail reads a lane with its last entry, which lies beside it and so costs no second read.
func (s *Store) loadLaneAndTail(ctx context.Context, name string) (*Lane, error) {
	page, err := s.table.Query(ctx, table.Query{Partition: lanePrefix + name, Descending: true, Limit: 2})
	if err != nil {
		return nil, err
	}
	var row table.Item
	var seen uint64
	for _, item := range page.Items {
		if item.Sort == laneSort {
			row = item
		} else {
			seen = max(seen, seqOf(item.Key))
		}
	}
	lane := s.laneIn(name, &row)
	lane.Seen = seen
	return lane, nil
}

func (s *Store) laneIn(name string, item *table.Item) *Lane {
	record := decodeOrZero[laneRecord](s, item)
	if record.Tail == 0 {
		// Release 1 numbers a new lane's entries from here.
		record.Tail = uint64(s.now().UnixMicro())
		record.Done = record.Tail
	}
	return &Lane{laneRecord: record, name: name, revision: item.Revision, due: item.Due}
}

// attended reports whether a holder has the lane, or is sure to come for it.
func (s *Store) attended(lane *Lane) bool { return !lane.DueAt.IsZero() || s.Live(lane.Lease) }

func (s *Store) schedule(lane *Lane, at time.Time, waiting webhook.Waiting) {
	if lane.DueAt, lane.due = at, (table.Key{}); !at.IsZero() {
		lane.due = s.dueKey(at, waiting, lane.name)
	}
}

// changeLane tries change on known, if there is one, before it reads the lane.
func (s *Store) changeLane(ctx context.Context, name string, known *Lane, change func(*Lane) error) (lane *Lane, err error) {
	err = s.retrying(ctx, lanePrefix+name, func() (err error) {
		if lane, known = known, nil; lane == nil {
			if lane, err = s.loadLaneAndTail(ctx, name); err != nil {
				return err
			}
		}
		if err := change(lane); err != nil {
			return err
		}
		item := newItem(laneKey(name), lane.laneRecord)
		if item.Due = lane.due; lane.DueAt.IsZero() {
			item.ExpiresAt = s.now().Add(s.retention)
		}
		write := table.Replace(item, lane.revision)
		lane.revision = item.Revision
		return s.table.Write(ctx, write)
	})
	if errors.Is(err, ErrUnchanged) {
		return lane, nil
	}
	return lane, err
}

// LeaseLane gives the lane to lease, unless its present lease still holds.
func (s *Store) LeaseLane(ctx context.Context, name string, lease webhook.Lease) (lane *Lane, leased bool, err error) {
	lane, err = s.changeLane(ctx, name, nil, func(lane *Lane) error {
		if leased = !s.Live(lane.Lease); !leased {
			return ErrUnchanged
		}
		lane.Interrupted, lane.Lease = !lane.Lease.From.IsZero(), lease
		if lane.DueAt.After(lease.Until) {
			// A stray wake-up's holder may end the long wait, and die before it says so.
			s.schedule(lane, s.now(), webhook.Woken)
		}
		return nil
	})
	return lane, leased && err == nil, err
}

// ReleaseLane ends the holder's lease, with the lane due again at next. If that is zero, the holder must then read
// the entries once more: whoever added one meanwhile counts on it. It keeps the lease and reports true
// if the lane was nudged since held was read.
func (s *Store) ReleaseLane(ctx context.Context, held *Lane, next time.Time, waiting webhook.Waiting) (nudged bool, err error) {
	lane, err := s.changeLane(ctx, held.name, new(*held), func(lane *Lane) error {
		ours := lane.Lease.Message == held.Lease.Message && lane.Lease.From.Equal(held.Lease.From)
		if nudged = ours && lane.Nudges != held.Nudges; nudged || !ours {
			return ErrUnchanged
		}
		if lane.Lease = (webhook.Lease{}); held.Interrupted {
			// A lease that has lapsed passes the doubt on.
			lane.Lease.From = held.Lease.From
		}
		s.schedule(lane, next, waiting)
		return nil
	})
	if err != nil || !nudged {
		return false, err
	}
	held.laneRecord, held.due, held.revision = lane.laneRecord, lane.due, lane.revision
	return true, nil
}

// NudgeLane makes a lane due now, because its head may have stopped waiting. A wake-up should follow.
func (s *Store) NudgeLane(ctx context.Context, name string) error {
	_, err := s.changeLane(ctx, name, nil, func(lane *Lane) error {
		lane.Nudges++
		s.schedule(lane, s.now(), webhook.Woken)
		return nil
	})
	return err
}

// secureLane makes sure that the lane stays due until a holder has seen the entries that it has now.
// It returns a wake-up if the lane was not due.
func (s *Store) secureLane(ctx context.Context, name string) (wakeups []webhook.Wakeup, err error) {
	_, err = s.changeLane(ctx, name, nil, func(lane *Lane) error {
		if wakeups = nil; lane.DueAt.IsZero() {
			wakeups = []webhook.Wakeup{{Lane: name}}
			s.schedule(lane, s.now(), webhook.Woken)
		} else if !s.Live(lane.Lease) {
			return ErrUnchanged
		}
		lane.Nudges++
		return nil
	})
	return wakeups, err
}

// secureLeased secures those of the lanes that only a lease stands for. Should its holder have died,
// nothing else would remove the entries of what it had sent.
func (s *Store) secureLeased(ctx context.Context, names []string) (done Enqueued, err error) {
	lanes, err := s.loadLanes(ctx, names...)
	if err != nil {
		return done, err
	}
	lanes = slices.DeleteFunc(lanes, func(lane *Lane) bool { return !lane.DueAt.IsZero() || lane.Lease.Until.IsZero() })
	wakeups := make([][]webhook.Wakeup, len(lanes))
	err = parallel.Each(len(lanes), parallelism, func(i int) (err error) {
		wakeups[i], err = s.secureLane(ctx, lanes[i].name)
		return err
	})
	return Enqueued{Wakeups: slices.Concat(wakeups...)}, err
}
