package carrierapp

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
)

// shopsAtOnce is how many of a platform's shops a replica works on together. Each
// platform has its own, so that one that is down holds up no other.
const shopsAtOnce = 64

// Run syncs every shop when it starts and then every [Config.SyncEvery], and between
// those tries again what failed, after seconds at first. Run it on any number of
// replicas: they share the work, and each shop is synced once in each period.
//
// Failures are logged, and do not end it. It returns ctx's error once that has ended
// and its work has stopped.
func (a *App) Run(ctx context.Context) error {
	a.watchdog.running.Add(1)
	defer a.watchdog.running.Add(-1)
	var loops sync.WaitGroup
	for platform := range a.adapters {
		loops.Go(func() { a.syncForever(ctx, platform) })
	}
	loops.Go(func() { a.retryForever(ctx) })
	loops.Wait()
	return ctx.Err()
}

// syncForever cuts time into periods that are the same on every replica. It does not
// wait for one period's slowest shop before it starts the next.
func (a *App) syncForever(ctx context.Context, platform carrierkit.Platform) {
	workers := newPool(shopsAtOnce)
	defer workers.Wait()
	for retry := firstRetry; ; {
		period := time.Now().Truncate(a.cfg.SyncEvery)
		var failed error
		for shop, err := range a.shops.candidates(ctx, platform) {
			failed = err
			if err != nil || !workers.run(ctx, func() { a.syncOnce(ctx, shop, period) }) {
				break
			}
		}
		wait := time.Until(period.Add(a.cfg.SyncEvery))
		if failed == nil {
			retry = firstRetry
		} else if ctx.Err() == nil {
			a.cfg.Logger.WarnContext(ctx, "carrierapp: the shops could not be listed", "platform", platform, "error", failed)
			wait, retry = min(wait, retry), min(2*retry, a.cfg.SyncEvery)
		}
		if pace.Sleep(ctx, wait) != nil || ctx.Err() != nil {
			return
		}
	}
}

// syncOnce syncs a shop unless some replica has in this period, or is doing so.
func (a *App) syncOnce(ctx context.Context, shop Shop, period time.Time) {
	err := a.shops.syncOncePer(ctx, shop, period, func(s *shopSession) error { return a.sync(ctx, s, false) })
	if err != nil && ctx.Err() == nil && !errors.Is(err, errNotInstalled) {
		a.reporter.log(shop).WarnContext(ctx, "carrierapp: a sync failed, and will be tried again", "error", err)
	}
}
