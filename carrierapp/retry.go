package carrierapp

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

const (
	// wakePoll is how often Run looks for work that other processes have left.
	wakePoll = 10 * time.Second
	// maxWakes bounds the list. The shops beyond it wait for their Sync.
	maxWakes = 1000
)

// wakeList tells every Run which shops have work before their next Sync. It only saves
// time: what is lost from it is still due.
type wakeList struct {
	Shops map[string]time.Time `json:"shops,omitempty"`
}

func (wakeList) ttl() time.Duration { return time.Hour }

func (a *App) wakeKey() string { return statekey.Key("wake", "", "", a.cfg.Handle) }

// wake has Run look at a shop's due orders no later than at.
func (a *App) wake(ctx context.Context, shop Shop, at time.Time) {
	_ = update(context.WithoutCancel(ctx), a.cfg.State, a.wakeKey(), func(list *wakeList) error {
		if list.Shops == nil {
			list.Shops = map[string]time.Time{}
		}
		if set, ok := list.Shops[shop.String()]; ok && at.Before(set) || !ok && len(list.Shops) < maxWakes {
			list.Shops[shop.String()] = at
		}
		return nil
	})
	a.nudge()
}

// nudge has this process's Run read the wake list.
func (a *App) nudge() {
	select {
	case a.woken <- struct{}{}:
	default:
	}
}

// retryForever gives a shop one worker at a time, so that one that hangs cannot take all.
func (a *App) retryForever(ctx context.Context) {
	var busy sync.Map
	workers := newPool(shopsAtOnce)
	defer workers.Wait()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-a.woken:
		}
		shops, wait := a.takeWakes(ctx, func(shop Shop) bool { _, is := busy.Load(shop); return is })
		timer.Reset(wait)
		for _, shop := range shops {
			busy.Store(shop, nil)
			workers.run(ctx, func() {
				a.retry(ctx, shop)
				busy.Delete(shop)
				a.nudge()
			})
		}
	}
}

// takeWakes takes the shops whose time has come, and says when to look again.
func (a *App) takeWakes(ctx context.Context, busy func(Shop) bool) (shops []Shop, wait time.Duration) {
	err := update(ctx, a.cfg.State, a.wakeKey(), func(list *wakeList) error {
		shops, wait = nil, wakePoll
		for text, at := range list.Shops {
			platform, name, _ := strings.Cut(text, " ")
			switch shop := (Shop{carrierkit.Platform(platform), name}); {
			case a.adapters[shop.Platform] == nil: // another deployment's
			case busy(shop):
			case time.Until(at) > 0:
				wait = min(wait, time.Until(at))
			default:
				shops = append(shops, shop)
				delete(list.Shops, text)
			}
		}
		return nil
	})
	if err != nil {
		// The shops may still be on the list, and each retry ends by coming back here.
		_ = pace.Sleep(ctx, firstRetry)
		wait = wakePoll
	}
	return shops, wait
}

// retry works on those of a shop's due orders whose time has come, and on a new
// install's set-up.
func (a *App) retry(ctx context.Context, shop Shop) {
	s, err := a.shops.open(ctx, shop)
	switch {
	case errors.Is(err, carrierkit.ErrUnavailable):
		a.wake(ctx, shop, now().Add(wakePoll))
		return
	case err != nil || !s.grant.Present:
		return
	}
	if age := time.Since(s.grant.Granted); age < a.cfg.SyncEvery && a.shops.setUp(ctx, s) != nil {
		a.wake(ctx, shop, now().Add(max(age, firstRetry)))
	}
	if a.cfg.Book == nil {
		return
	}
	workers := newPool(ordersAtOnce)
	defer workers.Wait()
	var next time.Time
	for due, err := range a.dueOrders(ctx, s) {
		if a.working.full(s.Shop) { // noting each order as due again would only load State
			next = now().Add(firstRetry)
			break
		}
		if err != nil {
			due.Next = now().Add(wakePoll)
		}
		switch wait := time.Until(due.Next); {
		case due.Watched, wait >= a.cfg.SyncEvery/2:
		case wait <= 0:
			workers.run(ctx, func() { a.attempt(ctx, s, due.id, false, passPatience) })
		case next.IsZero() || due.Next.Before(next):
			next = due.Next
		}
	}
	if ctx.Err() != nil {
		next = now() // for another replica
	}
	if !next.IsZero() {
		a.wake(ctx, shop, next)
	}
}
