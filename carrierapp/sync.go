package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// Sync catches up with one shop. It keeps the token alive, finishes a set-up that
// failed, restores subscriptions once a day, tries again every order that is due, and
// reads those that changed since the last complete pass. Unless [App.Run] is running, it then
// goes on with any other shop's erasure that is unfinished.
//
// Call it for each of [App.Shops] from cron or a job engine, or leave that to [App.Run].
// It waits for its calls of Book and Void. An error loses nothing, and the next Sync tries
// again. If ctx has a deadline, it starts no order after half of that time, and leaves the
// rest due. A shop on which the app is not installed is [carrierkit.ErrNotFound].
//
// An order that has no booking and that the shop does not show, such as the sample in a test
// webhook, is tried daily after its first day, and given up after 90 days. On Shopify it is
// given up after half an hour, since it may be an old order of someone else's.
func (a *App) Sync(ctx context.Context, shop Shop) error {
	defer a.finishErasures(ctx)
	s, err := a.shops.openInstalled(ctx, shop)
	if err != nil {
		return err
	}
	return a.sync(ctx, s, true)
}

// finishErasures is for an app that has no Run. Of many Syncs in a row, only a few look.
func (a *App) finishErasures(ctx context.Context) {
	seen, now := a.erasuresSeen.Load(), time.Now()
	justSeen := now.Sub(time.Unix(seen, 0)).Abs() < erasuresEvery
	if justSeen || a.watchdog.running.Load() > 0 || !a.erasuresSeen.CompareAndSwap(seen, now.Unix()) {
		return
	}
	workers := workqueue.NewPool(erasuresAtOnce)
	defer workers.Wait()
	for platform := range a.adapters {
		a.shops.resumeErasures(ctx, platform, workers)
	}
}

// sync waits for slow orders if it is patient: the caller of Sync may exit once it returns,
// while Run has other shops to see to.
func (a *App) sync(ctx context.Context, s *shopSession, patient bool) error {
	return a.reporter.perform(ctx, Task{Kind: TaskSync, Shop: s.Shop}, func(ctx context.Context) error {
		result := syncResult{began: stored.Now()}
		if left, err := a.shops.resumeNotice(ctx, s); left {
			return err
		}
		result.err = s.keepTokenAlive(oauth.Unhurried(ctx))
		hasToken := result.err == nil
		if hasToken {
			result.err = closedIfNotFound(a.shops.setUp(ctx, s))
		}

		var pass *workqueue.Pass
		if hasToken && a.cfg.Book != nil && !errors.Is(result.err, carrierkit.ErrReauthorize) {
			var err error
			pass, err = a.orders.of(s).catchUp(ctx)
			result.complete = err == nil
			result.err = errors.Join(result.err, err)
		}

		err := errors.Join(result.err, a.shops.recordSync(ctx, s, result))
		if pass != nil {
			err = errors.Join(err, pass.Err(patient)) // an order's failure is not the shop's
		}
		if err != nil {
			return fmt.Errorf("carrierapp: sync %v: %w", s.Shop, err)
		}
		return nil
	})
}

// closedIfNotFound takes the error of a set-up, whose calls every open shop answers. From Sync,
// ErrNotFound would say that the app is not installed.
func closedIfNotFound(err error) error {
	_, needsPerson := shopTroubleKind(err)
	if !errors.Is(err, carrierkit.ErrNotFound) || errors.Is(err, errHook) || needsPerson {
		return err
	}
	return fmt.Errorf("%w: the shop seems to be closed, and may open again; call again later (%s)", carrierkit.ErrUnavailable, err.Error())
}

// catchUp works on the orders that are due or have changed. Its error is nil only if each
// that changed is reconciled or due.
func (r *reconciler) catchUp(ctx context.Context) (*workqueue.Pass, error) {
	pass := r.queue.NewPass(ctx, r.shop.Name, r.work)
	dueErr := pass.AddDue()
	listErr := r.addChanged(ctx, pass)
	return pass, cmp.Or(dueErr, listErr, pass.Wait())
}

func (r *reconciler) addChanged(ctx context.Context, pass *workqueue.Pass) error {
	since := r.shop.record.windowStart(r.cfg.SyncEvery)
	for order, err := range r.shop.api.ChangedOrders(ctx, since) {
		// An error that names its order is that order's alone.
		if err != nil && order.ID == "" || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		switch {
		case pass.Has(string(order.ID)):
		case err != nil:
			pass.Add(string(order.ID))
		default:
			r.addListed(ctx, pass, &order)
		}
	}
	return nil
}
