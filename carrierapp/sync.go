package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	// overlap is how far each pass reaches back into the last one, since a platform's
	// search lags and its clock is not ours.
	overlap = 10 * time.Minute
	// ordersAtOnce is how many of a shop's orders a pass works on together.
	ordersAtOnce = 8
	// passPatience is how long one order may keep its place in a pass.
	passPatience = time.Minute
)

var errNoTime = errors.New("the context leaves no time for all of the orders, and the next Sync goes on with them")

// Sync catches up with one shop. It keeps the token alive, finishes a set-up that
// failed, restores subscriptions once a day, tries again every order that is due, and
// settles those that changed since the last complete pass.
//
// Call it for each of [App.Shops] from cron or a job engine, or leave that to [App.Run].
// An error loses nothing, and the next Sync tries again. If ctx's deadline is too near
// for a backlog, each Sync works off a part of it. A shop on which the app is not
// installed is [carrierkit.ErrNotFound].
func (a *App) Sync(ctx context.Context, shop Shop) error {
	s, err := a.shops.open(ctx, shop)
	if err != nil {
		return err
	}
	if !s.grant.Present {
		return notInstalled(s.Shop)
	}
	return a.sync(ctx, s, true)
}

// sync waits for slow orders if asked to: the caller of Sync may exit once it returns,
// while Run has other shops to see to.
func (a *App) sync(ctx context.Context, s *shopSession, wait bool) error {
	return a.reporter.perform(ctx, Task{Kind: TaskSync, Shop: s.Shop}, func(ctx context.Context) error {
		began := now()
		if left, err := a.shops.resumeNotice(ctx, s); left {
			return err
		}
		orders := batch{patient: wait}
		complete := false
		err := s.keepTokenAlive(ctx)
		if err == nil {
			err = a.shops.setUp(ctx, s)
			if a.cfg.Book != nil && !errors.Is(err, carrierkit.ErrReauthorize) {
				passErr := a.pass(ctx, s, &orders)
				complete, err = passErr == nil, errors.Join(err, passErr)
			}
		}
		recordErr := a.shops.recordSync(ctx, s, syncResult{began: began, complete: complete, err: err})
		if err := errors.Join(err, recordErr, orders.err()); err != nil {
			return fmt.Errorf("carrierapp: sync %v: %w", s.Shop, err)
		}
		return nil
	})
}

// pass works on the orders that are due or have changed. It returns nil only if each
// that changed is settled or noted as due.
func (a *App) pass(ctx context.Context, s *shopSession, orders *batch) error {
	workers := newPool(ordersAtOnce)
	starting, cancel := firstHalf(ctx)
	defer cancel()
	start := func(id string) bool {
		return workers.run(starting, func() { orders.add(a.attempt(ctx, s, id, true, passPatience)) })
	}
	var failed error
	tried := map[string]bool{}
	for due, err := range a.dueOrders(ctx, s) {
		if err != nil {
			failed = cmp.Or(failed, err)
		} else if !due.Watched || !due.Next.After(time.Now()) {
			if tried[due.id] = start(due.id); !tried[due.id] {
				orders.add(outcome{failed: errNoTime})
			}
		}
	}

	since := s.record.Synced.Add(-overlap)
	if since.Before(s.record.Start) {
		since = s.record.Start
	}
	for order, err := range s.api.ChangedOrders(ctx, since) {
		// An error that names its order is that order's alone.
		if err != nil && order.ID == "" || ctx.Err() != nil {
			failed = cmp.Or(failed, err, ctx.Err())
			break
		}
		if id := string(order.ID); !tried[id] && (err != nil || !a.needsNoLook(ctx, s, &order)) && !start(id) {
			orders.add(outcome{failed: errNoTime, unsaved: a.postpone(ctx, s, id, true)})
		}
	}
	workers.Wait()
	return cmp.Or(failed, orders.unsaved)
}

// firstHalf returns a context that ends halfway to ctx's deadline. A pass then only notes
// the orders that are left, since one that never ends would start at the same order each time.
func firstHalf(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/2)
	}
	return ctx, func() {}
}

// needsNoLook reports whether an order, as a webhook or a list shows it, is not the
// app's to book, and has no booking to void.
func (a *App) needsNoLook(ctx context.Context, s *shopSession, order *ship.Order) bool {
	others := s.tooOld(order) || isOthers(s.api.Route(order))
	if !others && !s.adapter.Traits.RouteOnlyInWebhook {
		return false
	}
	rec, err := load[orderRecord](ctx, a.cfg.State, s.key("order", string(order.ID)))
	if rec.Outcome != "" {
		others = s.tooOld(order) || isOthers(ship.Route{Outcome: rec.Outcome})
	}
	return err == nil && others && len(rec.Bookings) == 0
}

// batch gathers the outcomes of many orders, and keeps only those that are not known yet.
type batch struct {
	patient bool // err waits for the orders that go on in the background

	mu             sync.Mutex
	first, unsaved error
	failures       int
	running        []func() outcome
}

func (b *batch) add(result outcome) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.unsaved = cmp.Or(b.unsaved, result.unsaved)
	if result.await != nil && b.patient {
		b.running = append(b.running, result.await)
	} else if result.failed != nil {
		b.first = cmp.Or(b.first, result.failed)
		b.failures++
	}
}

func (b *batch) err() error {
	for _, await := range b.running {
		b.add(await())
	}
	if b.failures > 1 {
		return fmt.Errorf("%d orders are still due; the first: %w", b.failures, b.first)
	}
	return b.first
}
