package deliver

import (
	"context"
	"sync"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/queue"
	"hookline/internal/webhook"
)

// gatherTime is how long a wake-up waits for the others of its batch, some of which may be sending for many seconds.
const gatherTime = 2 * time.Millisecond

// handover sends a batch's wake-ups to the slow pool, the only one that deliver may send to. Those of one moment
// share a request, and so can share an invocation there too.
type handover struct {
	queue queue.Queue
	// parcelSize is the most wake-ups in one request.
	parcelSize int

	mu   sync.Mutex
	open *parcel
}

// parcel is the wake-ups of one request. The task that brought the first sends it.
type parcel struct {
	messages   []queue.Message
	full, sent chan struct{}
	err        error
}

// wake returns once the wake-up has been sent, or its request has failed.
func (h *handover) wake(ctx context.Context, wakeup webhook.Wakeup, delay time.Duration) error {
	wakeup.Slow = true
	p, first := h.add(queue.MessageOf(wakeup, delay))
	if first {
		h.gather(p)
		p.err = parallel.Contained(func() error { return h.queue.Send(ctx, p.messages...) })
		close(p.sent)
	}
	<-p.sent
	return p.err
}

func (h *handover) add(message queue.Message) (p *parcel, first bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if first = h.open == nil; first {
		h.open = &parcel{full: make(chan struct{}), sent: make(chan struct{})}
	}
	p = h.open
	if p.messages = append(p.messages, message); len(p.messages) == h.parcelSize {
		h.open = nil
		close(p.full)
	}
	return p, first
}

// gather returns once nothing more can be added to p.
func (h *handover) gather(p *parcel) {
	select {
	case <-p.full:
	case <-time.After(gatherTime):
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.open == p {
		h.open = nil
	}
}
