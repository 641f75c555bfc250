package carrierapp

import (
	"context"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// oldWakes is the second release's one list of the shops that have a retry before their next
// Sync. This release never adds to it, and takes nothing off, since that one may be running too.
type oldWakes struct {
	Shops map[string]time.Time `json:"shops,omitempty"`
}

func (oldWakes) TTL() time.Duration { return time.Hour }

func oldWakesKey(cfg *Config) string { return statekey.Key("wake", "", "", cfg.Handle) }

// followOldWakes passes each new entry of the list on to its queue, until ctx ends.
func (o *orderWork) followOldWakes(ctx context.Context) {
	var seen oldWakes
	for ctx.Err() == nil {
		list, err := stored.Load[oldWakes](ctx, o.cfg.State, oldWakesKey(o.cfg))
		if err != nil {
			list = seen
		}
		for text, at := range list.Shops {
			platform, name, _ := strings.Cut(text, " ")
			if queue := o.queues[carrierkit.Platform(platform)]; queue != nil && !at.Equal(seen.Shops[text]) {
				queue.Wake(ctx, name, at)
			}
		}
		seen = list
		_ = pace.Sleep(ctx, workqueue.PollEvery)
	}
}

func forgetOldWake(ctx context.Context, cfg *Config, shop Shop) error {
	return stored.Update(ctx, cfg.State, oldWakesKey(cfg), func(list *oldWakes) error {
		delete(list.Shops, shop.String())
		return nil
	})
}
