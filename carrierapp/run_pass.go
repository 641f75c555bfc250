package carrierapp

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

const (
	// shopsAtOnce is how many of a platform's shops a replica works on together. Each
	// platform has its own, so that one that is down holds up no other.
	shopsAtOnce = 64
	// fewShops is how many shops a pass starts with no pause. The others would crowd
	// webhooks out of the store.
	fewShops = 20
	// hurriedPause is the longest pause between two shops of a pass that is behind.
	hurriedPause = 200 * time.Millisecond
)

// syncer makes Run's passes over the shops of one platform.
type syncer struct {
	app      *App
	platform carrierkit.Platform
	workers  *workqueue.Pool
	// resumed has the end of a time in which webhooks may have been missed.
	resumed chan time.Time
	// owed is such an end, until a pass has begun to sync every shop after it.
	owed time.Time
}

func newSyncer(app *App, platform carrierkit.Platform) *syncer {
	return &syncer{app: app, platform: platform, workers: workqueue.NewPool(shopsAtOnce), resumed: make(chan time.Time, 1)}
}

// resume has every shop synced after at, without waiting for its time. One goroutine calls it.
func (s *syncer) resume(at time.Time) {
	select {
	case <-s.resumed:
	default:
	}
	s.resumed <- at
}

// run cuts time into periods that are the same on every replica. It does not wait for one
// period's slowest shop before it starts the next.
func (s *syncer) run(ctx context.Context) {
	defer s.workers.Wait()
	every := s.app.cfg.SyncEvery
	retry := workqueue.FirstRetry
	for ctx.Err() == nil {
		period := time.Now().Truncate(every)
		next := period.Add(every)
		since := later(period, s.owed)
		shops, err := s.list(ctx)
		hurry := err != nil || !s.owed.IsZero()
		if !s.pass(ctx, shops, since, hurry) {
			continue
		}
		if err == nil {
			s.owed = time.Time{}
			retry = workqueue.FirstRetry
		} else if ctx.Err() == nil {
			s.app.cfg.Logger.WarnContext(ctx, "carrierapp: the shops could not be listed", "platform", s.platform, "error", err)
			next = time.Now().Add(min(time.Until(next), retry))
			retry = min(2*retry, every)
		}
		s.await(ctx, next)
	}
}

// list returns the shops in an order that every replica agrees on. After an error it has some.
func (s *syncer) list(ctx context.Context) (shops []string, failed error) {
	names := map[string]bool{}
	for shop, err := range s.app.shops.candidates(ctx, s.platform) {
		if err != nil {
			failed = err
			break
		}
		names[shop.Name] = true
	}
	return slices.Sorted(maps.Keys(names)), failed
}

// pass starts a sync of each shop that has had none since the given time, and reports whether
// it got to the last. Unless it is in a hurry, it spreads them over four fifths of a period.
func (s *syncer) pass(ctx context.Context, shops []string, since time.Time, hurry bool) bool {
	spacing := s.app.cfg.SyncEvery * 4 / 5 / time.Duration(max(len(shops), 1))
	for i, name := range shops {
		if place := i + 1 - fewShops; place > 0 {
			_ = pace.Sleep(ctx, min(spacing/2, hurriedPause)) // the pool looks at ctx
			if !hurry && !s.await(ctx, since.Add(time.Duration(place)*spacing)) {
				return false
			}
		}
		if !s.workers.Run(ctx, func() { s.syncOnce(ctx, Shop{s.platform, name}, since) }) {
			return false
		}
	}
	return true
}

// await reports whether a time came before ctx ended or a hurried pass was owed.
func (s *syncer) await(ctx context.Context, at time.Time) bool {
	select {
	case <-time.After(time.Until(at)):
		return true
	case s.owed = <-s.resumed:
	case <-ctx.Done():
	}
	return false
}

// syncOnce syncs a shop unless some replica has since the given time, or is doing so.
func (s *syncer) syncOnce(ctx context.Context, shop Shop, since time.Time) {
	a := s.app
	err := a.shops.syncOncePer(ctx, shop, since, func(s *shopSession) error { return a.sync(ctx, s, false) })
	if err != nil && ctx.Err() == nil && !errors.Is(err, errNotInstalled) {
		a.reporter.log(shop).WarnContext(ctx, "carrierapp: a sync failed, and will be tried again", "error", err)
	}
}
