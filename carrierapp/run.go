package carrierapp

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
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
	a.running.Add(1)
	defer a.running.Add(-1)
	var loops sync.WaitGroup
	for _, site := range a.sites {
		loops.Go(func() { a.syncForever(ctx, site) })
	}
	loops.Go(func() { a.retryForever(ctx) })
	loops.Wait()
	return ctx.Err()
}

// syncForever cuts time into periods that are the same on every replica. It does not
// wait for one period's slowest shop before it starts the next.
func (a *App) syncForever(ctx context.Context, site *site) {
	workers := newPool(shopsAtOnce)
	defer workers.Wait()
	for retry := firstRetry; ; {
		period := time.Now().Truncate(a.cfg.SyncEvery)
		var failed error
		for shop, err := range a.candidates(ctx, site.name) {
			if failed = err; err != nil || !workers.run(ctx, func() { a.syncOnce(ctx, shop, period) }) {
				break
			}
		}
		wait := time.Until(period.Add(a.cfg.SyncEvery))
		if failed == nil {
			retry = firstRetry
		} else if ctx.Err() == nil {
			a.cfg.Logger.WarnContext(ctx, "carrierapp: the shops could not be listed", "platform", site.name, "error", failed)
			wait, retry = min(wait, retry), min(2*retry, a.cfg.SyncEvery)
		}
		if pace.Sleep(ctx, wait) != nil || ctx.Err() != nil {
			return
		}
	}
}

// syncOnce syncs a shop unless some replica has in this period, or is doing so.
func (a *App) syncOnce(ctx context.Context, shop Shop, period time.Time) {
	err := a.syncUnderLease(ctx, &shopSession{Shop: shop, site: a.sites[shop.Platform]}, period)
	if err != nil && ctx.Err() == nil && !errors.Is(err, errNotInstalled) {
		a.log(shop).WarnContext(ctx, "carrierapp: a sync failed, and will be tried again", "error", err)
	}
}

func (a *App) syncUnderLease(ctx context.Context, s *shopSession, period time.Time) error {
	rec, err := load[shopRecord](ctx, a.cfg.State, s.key("shop"))
	if err != nil || !rec.Tried.Before(period) {
		return err
	}
	held, _, err := lease.TryAcquire(ctx, a.cfg.State, s.key("syncing"), leaseTime)
	if held == nil {
		return err
	}
	// The lease only saves work: two Syncs at once are safe, so losing it stops nothing.
	defer func() { _ = held.Release(ctx) }()
	if s, err = a.open(ctx, s.Shop, false); err != nil || !s.grant.Present || !s.record.Tried.Before(period) {
		return err
	}
	return a.sync(ctx, s, false)
}
