// Package parallel runs calls side by side, so that a panic in one is an error and not the end of the process.
package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Each calls do for 0 to count-1, beginning them in order and at most limit at a time. It returns the first error
// once all have ended: one that fails stops no other.
//
// The caller works too, and each worker starts only the next. So calls that do not wait cost hardly any goroutines.
func Each(count, limit int, do func(i int) error) error {
	if count == 1 {
		return Contained(func() error { return do(0) })
	}
	r := &run{count: count, do: do}
	r.pending.Add(count)
	r.work(limit - 1)
	r.pending.Wait()
	return r.err
}

// Over is Each for the items of a slice.
func Over[T any](items []T, limit int, do func(T) error) error {
	return Each(len(items), limit, func(i int) error { return do(items[i]) })
}

// AtMost is Each for the given calls.
func AtMost(limit int, calls ...func() error) error {
	return Over(calls, limit, func(call func() error) error { return call() })
}

// All is AtMost with no limit.
func All(calls ...func() error) error { return AtMost(len(calls), calls...) }

// Contained returns work's error, or its panic as an error.
func Contained(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

type run struct {
	count   int
	do      func(int) error
	begun   atomic.Int64
	pending sync.WaitGroup
	failed  sync.Once
	err     error
}

// work makes calls until none is left. spare is how many more workers there may be.
func (r *run) work(spare int) {
	for {
		i := int(r.begun.Add(1)) - 1
		if i >= r.count {
			return
		}
		GrowStack()
		if spare > 0 && i+1 < r.count {
			go r.work(spare - 1)
			spare = 0
		}
		if err := Contained(func() error { return r.do(i) }); err != nil {
			r.failed.Do(func() { r.err = err })
		}
		r.pending.Done()
	}
}
