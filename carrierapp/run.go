package carrierapp

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// shopsAtOnce is how many of a platform's shops a replica works on together. Each
// platform has its own, so that one that is down holds up no other.
const shopsAtOnce = 64

// Run syncs every shop when it starts and then every [Config.SyncEvery], and between
// those tries again what failed, after seconds at first. Run it on any number of
// replicas: they share the work, and each shop is synced once in each period.
//
// Failures are logged, and do not end it. When ctx ends, so do the contexts of all of this
// App's calls of Book and Void, also those that webhooks began, and their orders stay due. Run
// returns ctx's error once none of those is running, so State can then be closed.
func (a *App) Run(ctx context.Context) error {
	a.watchdog.running.Add(1)
	defer a.watchdog.running.Add(-1)
	var loops sync.WaitGroup
	resumes := make(chan func(), len(a.orders.queues))
	for platform, queue := range a.orders.queues {
		loops.Go(func() { a.syncForever(ctx, platform) })
		loops.Go(func() {
			<-ctx.Done()
			resumes <- queue.Stop()
		})
		loops.Go(func() {
			queue.Serve(ctx, func(ctx context.Context, shop string) { a.retry(ctx, Shop{platform, shop}) })
		})
	}
	loops.Go(func() { a.orders.followOldWakes(ctx) })
	loops.Wait()
	// Until here a webhook only makes its order due. The App goes on serving without Run.
	for range a.orders.queues {
		resume := <-resumes
		resume()
	}
	return ctx.Err()
}

// syncForever cuts time into periods that are the same on every replica. It does not
// wait for one period's slowest shop before it starts the next.
func (a *App) syncForever(ctx context.Context, platform carrierkit.Platform) {
	workers := workqueue.NewPool(shopsAtOnce)
	defer workers.Wait()
	for retry := workqueue.FirstRetry; ; {
		period := time.Now().Truncate(a.cfg.SyncEvery)
		var failed error
		for shop, err := range a.shops.candidates(ctx, platform) {
			failed = err
			if err != nil || !workers.Run(ctx, func() { a.syncOnce(ctx, shop, period) }) {
				break
			}
		}
		wait := time.Until(period.Add(a.cfg.SyncEvery))
		if failed == nil {
			retry = workqueue.FirstRetry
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

// retry works on a new install's set-up, and on those of a shop's due orders whose time has come.
func (a *App) retry(ctx context.Context, shop Shop) {
	s, err := a.shops.open(ctx, shop)
	switch {
	case errors.Is(err, carrierkit.ErrUnavailable):
		a.orders.wake(ctx, shop, stored.Now().Add(workqueue.PollEvery))
		return
	case errors.Is(err, errNotInstalled), err == nil && !s.grant.Present:
		a.shops.tellUnknown(ctx, shop)
		return
	case err != nil:
		return
	}
	age := time.Since(s.grant.Granted)
	if age < a.cfg.SyncEvery && a.shops.setUp(ctx, s) != nil {
		a.orders.wake(ctx, shop, stored.Now().Add(max(age, workqueue.FirstRetry)))
	}
	if a.cfg.Book != nil {
		r := a.orders.of(s)
		r.queue.RetryDue(ctx, s.Name, r.work)
	}
}
