package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"hookline/internal/parallel"
	"hookline/internal/patience"
)

const (
	// stopGrace is how long running handlers may go on once Pump is told to stop.
	stopGrace     = 5 * time.Second
	deleteTimeout = 10 * time.Second
	firstPause    = 100 * time.Millisecond
	longestPause  = 10 * time.Second
)

// Pump does what Lambda's poller does: it hands batches to up to concurrency handlers at once, and deletes the
// messages that they do not keep. A handler that panics, overruns InvocationTimeout or keeps an unknown id keeps
// its whole batch.
//
// When ctx ends Pump stops receiving, cancels the handlers that still run five seconds later, and returns once all have.
func Pump(ctx context.Context, source Source, handler Handler, concurrency int, log *slog.Logger) {
	work, cancelWork := context.WithCancel(context.WithoutCancel(ctx))
	defer cancelWork()
	p := pump{source: source, handler: handler, log: log}
	slots := make(chan struct{}, max(concurrency, 1))
	var running sync.WaitGroup
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case slots <- struct{}{}:
			if batch := p.receive(ctx); len(batch) > 0 {
				running.Go(func() {
					defer func() { <-slots }()
					parallel.GrowStack()
					p.work(work, batch)
				})
			}
		}
	}
	defer time.AfterFunc(stopGrace, cancelWork).Stop()
	running.Wait()
}

type pump struct {
	source  Source
	handler Handler
	log     *slog.Logger
}

// receive returns no messages only when ctx has ended.
func (p pump) receive(ctx context.Context) []Received {
	pause := firstPause
	for ctx.Err() == nil {
		batch, err := p.source.Receive(ctx)
		if len(batch) > 0 {
			return batch
		}
		if err == nil || ctx.Err() != nil {
			continue
		}
		p.log.ErrorContext(ctx, "cannot receive from the queue", "error", err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		pause = min(2*pause, longestPause)
	}
	return nil
}

func (p pump) work(ctx context.Context, batch []Received) {
	keep, err := p.invoke(ctx, batch)
	if err != nil {
		p.log.ErrorContext(ctx, "a batch failed and stays in the queue", "messages", len(batch), "error", err)
		return
	}
	var receipts []string
	for _, message := range batch {
		if !slices.Contains(keep, message.ID) {
			receipts = append(receipts, message.Receipt)
		}
	}
	if len(receipts) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience.For(deleteTimeout))
	defer cancel()
	if err := p.source.Delete(ctx, receipts...); err != nil {
		p.log.ErrorContext(ctx, "cannot delete finished messages", "messages", len(receipts), "error", err)
	}
}

func (p pump) invoke(ctx context.Context, batch []Received) (keep []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, InvocationTimeout)
	defer cancel()
	if err := parallel.Contained(func() error { keep = p.handler(ctx, slices.Clone(batch)); return nil }); err != nil {
		return nil, err
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return nil, fmt.Errorf("the handler ran past %s", InvocationTimeout)
	}
	for _, id := range keep {
		if !slices.ContainsFunc(batch, func(message Received) bool { return message.ID == id }) {
			return nil, fmt.Errorf("the handler kept %q, which is not in its batch", id)
		}
	}
	return keep, nil
}
