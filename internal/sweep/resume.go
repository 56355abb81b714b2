package sweep

import (
	"context"

	"hookline/internal/resend"
)

// continueResumptions gives each webhook that is being sent its backlog a turn, which lasts it until the next sweep.
func (r *run) continueResumptions(ctx context.Context) error {
	const atOnce = 4
	ids, err := r.store.Resuming(ctx)
	if err != nil {
		return err
	}
	resender := resend.New(r.store, r.queue, r.log)
	return r.takeTurns(len(ids), atOnce, func(i int) error {
		return resender.Continue(ctx, ids[i], min(r.timeLeft(), r.store.Timing().Sweep/4))
	})
}
