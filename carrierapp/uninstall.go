package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/webhook"
)

// notice is a webhook's word that a shop has left. It may be late, or replayed, so it
// is acted on only once the token is proven dead.
type notice string

const (
	uninstalled notice = "uninstall"
	toBeErased  notice = "erase"
)

// deadFor is how long a token must be refused, with no notice, to be forgotten. A
// platform or a wrong secret can refuse every shop's token for a while.
const deadFor = 30 * day

func (a *App) onUninstall(ctx context.Context, e *webhook.Event) error {
	if _, err := e.Uninstall(); err != nil {
		return err
	}
	if err := a.takeNotice(ctx, Shop{e.Platform, e.Shop}, uninstalled, nil); !errors.Is(err, errNotInstalled) {
		return err
	}
	return nil
}

func (a *App) onPrivacy(ctx context.Context, e *webhook.Event) error {
	request, err := e.Privacy()
	if err != nil {
		return err
	}
	shop := Shop{e.Platform, e.Shop}
	a.log(shop).InfoContext(ctx, "carrierapp: privacy request", "topic", request.Topic, "orders", request.Orders)
	if request.Topic == webhook.TopicShopRedact {
		if err := a.takeNotice(ctx, shop, toBeErased, request); !errors.Is(err, errNotInstalled) {
			return err
		}
	}
	return a.passOnPrivacy(ctx, shop, request)
}

func (a *App) passOnPrivacy(ctx context.Context, shop Shop, request *webhook.Privacy) error {
	if a.cfg.OnPrivacy == nil {
		return nil
	}
	return usersError("OnPrivacy", contain(func() error { return a.cfg.OnPrivacy(ctx, shop, request) }))
}

// takeNotice saves a notice first, so that Sync acts on it if that fails here.
func (a *App) takeNotice(ctx context.Context, shop Shop, n notice, request *webhook.Privacy) error {
	s, err := a.open(ctx, shop, false)
	if err != nil {
		return err
	}
	err = a.updateShop(ctx, s, func(rec *shopRecord) {
		if rec.Notice != toBeErased {
			rec.Notice = n
		}
		n = rec.Notice
	})
	if err == nil {
		_, err = a.actOnNotice(ctx, s, n, request)
	}
	return err
}

// actOnNotice checks the shop's token, and reports whether the shop has left.
func (a *App) actOnNotice(ctx context.Context, s *shopSession, n notice, request *webhook.Privacy) (left bool, _ error) {
	if s.grant.Present {
		// A shop that has closed is not found.
		switch err := s.api.probe(ctx); {
		case err == nil:
			return false, a.updateShop(ctx, s, func(rec *shopRecord) { rec.Notice = "" })
		case !errors.Is(err, carrierkit.ErrReauthorize) && !errors.Is(err, carrierkit.ErrNotFound):
			return false, fmt.Errorf("check whether the app is uninstalled: %w", err)
		}
		// The merchant may have installed again meanwhile.
		grant, err := tokens.Peek(ctx, a.cfg.State, s.Platform, s.Name, s.site.creds.ClientID)
		if err != nil || grant.Present && !grant.Granted.Equal(s.grant.Granted) {
			return false, err
		}
	}
	return true, a.leave(ctx, s, n, request)
}

// leave forgets the token last: while it is there, Sync finishes what failed here.
func (a *App) leave(ctx context.Context, s *shopSession, n notice, request *webhook.Privacy) error {
	if !s.record.Gone {
		if a.cfg.OnUninstall != nil {
			if err := contain(func() error { return a.cfg.OnUninstall(ctx, s.Shop) }); err != nil {
				return usersError("OnUninstall", err)
			}
		}
		err := a.updateShop(ctx, s, func(rec *shopRecord) {
			*rec = shopRecord{Start: rec.Start, Left: now(), Synced: rec.Synced, Names: rec.Names, Met: true, Notice: n, Gone: true}
		})
		if err != nil {
			return err
		}
		a.log(s.Shop).InfoContext(ctx, "carrierapp: uninstalled")
	}
	if n == toBeErased {
		if err := a.awaitOrders(ctx, s); err != nil {
			return err
		}
		if request == nil {
			request = &webhook.Privacy{Topic: webhook.TopicShopRedact}
		}
		if err := a.passOnPrivacy(ctx, s.Shop, request); err != nil {
			return err
		}
		if err := a.eraseOrders(ctx, s); err != nil {
			return err
		}
	}
	if s.grant.Present {
		forgotten, err := tokens.ForgetGrant(ctx, a.cfg.State, s.Platform, s.Name, s.site.creds.ClientID, s.grant.Granted)
		if err != nil || !forgotten {
			return err
		}
	}
	if n == toBeErased {
		return erase(ctx, a.cfg.State, s.key("shop"))
	}
	return a.updateShop(ctx, s, func(rec *shopRecord) { rec.Notice = "" })
}

// awaitOrders waits for the work under way on a shop's orders, which would write again
// what was erased. With no token, none that starts later gets as far as Book.
func (a *App) awaitOrders(ctx context.Context, s *shopSession) error {
	ctx, cancel := context.WithTimeout(ctx, settleTimeout)
	defer cancel()
	for key, err := range a.cfg.State.(kv.Lister).Keys(ctx, s.key("settling", "")) {
		if err != nil {
			return stateError(err)
		}
		held, err := lease.Acquire(ctx, a.cfg.State, key, leaseTime)
		if err != nil {
			return fmt.Errorf("an order of the shop is being worked on: %w", err)
		}
		_ = held.Release(ctx) // failing that, it lapses
	}
	return nil
}

func (a *App) eraseOrders(ctx context.Context, s *shopSession) error {
	for key, err := range a.cfg.State.(kv.Lister).Keys(ctx, s.key("order", "")) {
		if err != nil {
			return stateError(err)
		}
		if err := erase(ctx, a.cfg.State, key); err != nil {
			return err
		}
	}
	keys := []string{s.key("due"), parcels.LackedKey(s.Platform, s.Name)}
	for page := range duePages {
		keys = append(keys, s.key("due", strconv.Itoa(page)))
	}
	for _, key := range keys {
		if err := erase(ctx, a.cfg.State, key); err != nil {
			return err
		}
	}
	return update(ctx, a.cfg.State, a.wakeKey(), func(list *wakeList) error {
		delete(list.Shops, s.String())
		return nil
	})
}
