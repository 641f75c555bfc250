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

// Run syncs every shop once in each [Config.SyncEvery], and between those tries again what
// failed, after seconds at first. Run it on any number of replicas: they share the work.
//
// A platform's first 20 shops are synced as Run or the period starts, and the others are spread
// over the period. After 40 seconds in which no replica ran or reached State, every shop is
// synced without that wait, five or more a second. A rolling deploy causes no extra Sync.
//
// Failures are logged, and do not end it. When ctx ends, so do the contexts of all of this
// App's calls of Book and Void, also those that webhooks began, and their orders stay due. Run
// returns ctx's error once none of those is running, so State can then be closed.
func (a *App) Run(ctx context.Context) error {
	a.watchdog.running.Add(1)
	defer a.watchdog.running.Add(-1)
	var loops sync.WaitGroup
	resumes := make(chan func(), len(a.orders.queues))
	var syncers []*syncer
	for platform, queue := range a.orders.queues {
		syncer := newSyncer(a, platform)
		syncers = append(syncers, syncer)
		loops.Go(func() { syncer.run(ctx) })
		loops.Go(func() { a.eraseForever(ctx, platform) })
		loops.Go(func() {
			<-ctx.Done()
			resumes <- queue.Stop()
		})
		loops.Go(func() {
			queue.Serve(ctx, func(ctx context.Context, shop string) { a.retry(ctx, Shop{platform, shop}) })
		})
	}
	loops.Go(func() { a.orders.followOldWakes(ctx) })
	a.beat(ctx, func(at time.Time) {
		for _, syncer := range syncers {
			syncer.resume(at)
		}
	})
	loops.Wait()
	// Until here a webhook only makes its order due. The App goes on serving without Run.
	for range a.orders.queues {
		resume := <-resumes
		resume()
	}
	return ctx.Err()
}

func (a *App) eraseForever(ctx context.Context, platform carrierkit.Platform) {
	workers := workqueue.NewPool(erasuresAtOnce)
	defer workers.Wait()
	for ctx.Err() == nil {
		a.shops.resumeErasures(ctx, platform, workers)
		_ = pace.Sleep(ctx, erasuresEvery)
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
		wait := age
		if age < 0 { // a clock that was ahead stamped the grant, so its age would not back off
			wait = min(time.Since(s.record.Start).Abs(), a.cfg.SyncEvery) // it may have stamped Start too
		}
		a.orders.wake(ctx, shop, stored.Now().Add(max(wait, workqueue.FirstRetry)))
	}
	if a.cfg.Book != nil {
		r := a.orders.of(s)
		r.queue.RetryDue(ctx, s.Name, r.work)
	}
}
