package sweep

import (
	"context"

	"hookline/internal/parallel"
)

// tellOfTrouble reviews the webhooks whose cue has come.
func (r *run) tellOfTrouble(ctx context.Context) error {
	// Few at once keeps within the rate at which SES takes mail from a new account.
	const perSweep, atOnce = 500, 2
	cues, err := r.store.DueCues(ctx, perSweep)
	if err != nil {
		return err
	}
	return parallel.Each(len(cues), atOnce, func(i int) error {
		if !r.hasTime() {
			return nil
		}
		return r.notifier.Review(ctx, cues[i])
	})
}
