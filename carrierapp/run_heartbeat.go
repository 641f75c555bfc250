package carrierapp

import (
	"context"
	"time"

	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/stored"
)

const (
	beatEvery = 15 * time.Second
	// longestSilence is how long no replica may beat before webhooks count as missed.
	longestSilence = 40 * time.Second
)

// heartbeat says when some replica's Run last reached State. It tells a restart of the only
// replica, or an outage of State, from a rolling deploy.
type heartbeat struct {
	At      time.Time      `json:"at,omitzero"`
	Unknown stored.Unknown `json:",embed"`
}

func (heartbeat) TTL() time.Duration { return 30 * day }

// beat keeps the heartbeat until ctx ends, and calls resume at the end of each silence.
func (a *App) beat(ctx context.Context, resume func(at time.Time)) {
	key := appKey(a.cfg, "running")
	var own time.Time // the last beat of this Run
	for ctx.Err() == nil {
		now := stored.Now()
		silent := false
		err := stored.Update(ctx, a.cfg.State, key, func(h *heartbeat) error {
			silent = !h.At.IsZero() && now.Sub(h.At).Abs() > longestSilence
			h.At = now
			return nil
		})
		// Without the look at its own, a replica whose clock is wrong would find a silence each time.
		if err == nil && silent && now.Sub(own) > longestSilence {
			resume(now)
		}
		if err == nil {
			own = now
		}
		_ = pace.Sleep(ctx, beatEvery)
	}
}
