// Package functions measures the built Lambda binaries: their start, memory and CPU time.
package functions

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"hookline/bench/workload"
	"hookline/internal/auth"
	"hookline/internal/profile"
	"hookline/internal/webhook"
)

// Run builds the functions and prints what they take. The working directory is the top of the checkout.
func Run(ctx context.Context, out io.Writer) error {
	dir, err := os.MkdirTemp("", "hookline-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b, err := build(ctx, dir)
	if err != nil {
		return err
	}
	for _, measure := range []func(context.Context, io.Writer, built) error{coldStarts, passages, sweeps} {
		if err := measure(ctx, out, b); err != nil {
			return err
		}
	}
	return nil
}

func coldStarts(ctx context.Context, out io.Writer, b built) error {
	const starts = 51
	var ingest, deliver []time.Duration
	for range starts {
		in, sent, err := passage{events: 1}.run(ctx, b)
		if err != nil {
			return err
		}
		ingest, deliver = append(ingest, in.elapsed), append(deliver, sent.elapsed)
	}
	fmt.Fprintf(out, "\n| Process start to first answer, %d starts | Fastest | Median | Slowest |\n| --- | ---: | ---: | ---: |\n", starts)
	row := func(name string, times []time.Duration) {
		slices.Sort(times)
		fmt.Fprintf(out, "| %s | %.1f ms | %.1f ms | %.1f ms |\n", name, times[0].Seconds()*1e3, times[starts/2].Seconds()*1e3, times[starts-1].Seconds()*1e3)
	}
	row("ingest", ingest)
	row("deliver", deliver)
	return nil
}

// passage is a number of events through one ingest process and then one deliver process.
// A zero field is as in the plain workload.
type passage struct {
	name                  string
	events, batch, fanOut int
	// tenants take turns. window gives deliver the batches of a batching window.
	tenants int
	window  bool
	// noiseBytes replaces the invoices.
	noiseBytes int
	style      string
	// hold keeps a batch's requests under way together.
	hold time.Duration
}

func passages(ctx context.Context, out io.Writer, b built) error {
	const largest, hold = webhook.MaxDataBytes, 200 * time.Millisecond
	fmt.Fprint(out, "\n| Work | ingest, peak | ingest, CPU | deliver, peak | deliver, CPU |\n| --- | ---: | ---: | ---: | ---: |\n")
	for _, p := range []passage{
		{name: "5,000 invoices, singly", events: 5000},
		{name: "5,000 invoices, in batches of 100", events: 5000, batch: 100},
		{name: "Ten 1 MiB payloads, verbatim", events: 10, noiseBytes: largest, hold: hold},
		{name: "Ten 1 MiB payloads, javascript", events: 10, noiseBytes: largest, hold: hold, style: "javascript"},
		{name: "Ten 1 MiB payloads, python-sorted", events: 10, noiseBytes: largest, hold: hold, style: "python-sorted"},
		{name: "Thirty 1 MiB payloads of three tenants, under a batching window", events: 30, tenants: 3, window: true, noiseBytes: largest, hold: 3 * hold},
		{name: "Ninety 1 MiB payloads, three to a request", events: 90, batch: 3, noiseBytes: largest, hold: hold},
		{name: "One invoice to 1,000 webhooks", events: 1, fanOut: webhook.MaxWebhooksPerTenant},
		{name: "One 1 MiB payload to 1,000 webhooks", events: 1, fanOut: webhook.MaxWebhooksPerTenant, noiseBytes: largest},
	} {
		in, sent, err := p.run(ctx, b)
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		fmt.Fprintf(out, "| %s | %.0f MB | %.2f s | %.0f MB | %.2f s |\n", p.name, in.peakMB, in.cpu.Seconds(), sent.peakMB, sent.cpu.Seconds())
	}
	return nil
}

func (p passage) run(ctx context.Context, b built) (ingest, deliver use, err error) {
	r, err := newRig(ctx, b, 0, p.hold)
	if err != nil {
		return ingest, deliver, err
	}
	defer r.close()
	if err := p.register(ctx, r); err != nil {
		return ingest, deliver, err
	}
	if ingest, err = r.ingest(ctx, p.requests(r.apiKey)); err == nil {
		deliver, err = r.deliver(ctx, p.events*max(p.fanOut, 1), p.window)
	}
	return ingest, deliver, err
}

func (p passage) tenant(n int) string { return workload.Tenant(n % max(p.tenants, 1)) }

func (p passage) register(ctx context.Context, r *rig) (err error) {
	name := profile.Default
	if p.style != "" {
		name = "styled"
		_, err = r.manager.PutProfile(ctx, auth.Admin, name, fmt.Appendf(nil, `{"base":%q,"json_style":%q}`, profile.Default, p.style))
	}
	for n := 0; n < max(p.fanOut, p.tenants, 1) && err == nil; n++ {
		err = r.register(ctx, p.tenant(n), name)
	}
	return err
}

func (p passage) requests(apiKey string) (requests [][]byte) {
	envelopes := make([][]byte, p.events)
	for n := range envelopes {
		envelopes[n] = workload.Envelope(p.tenant(n), "", workload.Data(n, p.noiseBytes))
	}
	for batch := range slices.Chunk(envelopes, max(p.batch, 1)) {
		requests = append(requests, workload.Publish(apiKey, batch...))
	}
	return requests
}
