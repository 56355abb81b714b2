// Package parallel runs calls side by side, so that a panic in one is an error and not the end of the process.
package parallel

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Each calls do for 0 to count-1, beginning them in order and at most limit at a time. One that fails stops no other.
// Once all have ended it returns the first panic, or else the first error.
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

// PanicError is a panic that was contained. Its text has the stack, and is for the log alone.
type PanicError struct{ text string }

func (e PanicError) Error() string { return e.text }

// Contained returns work's error, or a PanicError.
func Contained(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = PanicError{fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
		}
	}()
	return work()
}

// IsPanic reports whether err holds a PanicError.
func IsPanic(err error) bool { return errors.As(err, new(PanicError)) }

type run struct {
	count   int
	do      func(int) error
	begun   atomic.Int64
	pending sync.WaitGroup

	mu  sync.Mutex
	err error
}

// fail lets no ordinary error hide a panic, since a caller may pass over one in silence.
func (r *run) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil || IsPanic(err) && !IsPanic(r.err) {
		r.err = err
	}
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
			r.fail(err)
		}
		r.pending.Done()
	}
}
