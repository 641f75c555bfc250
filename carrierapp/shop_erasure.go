package carrierapp

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/webhook"
)

// An erasure may outlast its webhook and every repeat of it, and its shop may have no token by
// which it would be listed. So it is noted first, and Run or the Sync of any shop finishes it.

const (
	erasingKind = "erasing"
	// erasuresEvery is how often a process looks for erasures to go on with.
	erasuresEvery = time.Minute
	// erasuresAtOnce is how many of a platform's a process goes on with together.
	erasuresAtOnce = 4
	// sweepAfter outlasts any work that began while a shop had its token. Such work may write
	// again what was erased.
	sweepAfter = workqueue.RunTimeout + time.Minute
)

// erasures are those of a platform's that are not finished, by shop.
type erasures struct {
	Shops   map[string]erasure `json:"shops,omitempty"`
	Unknown stored.Unknown     `json:",embed"`
}

type erasure struct {
	Asked  time.Time     `json:"asked"`
	ShopID carrierkit.ID `json:"shop_id,omitempty"` // for OnPrivacy
	Next   time.Time     `json:"next,omitzero"`
	// Sweep says that all is erased, and only what was written since is left to look for.
	Sweep   bool           `json:"sweep,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

// TTL lets the names of erased shops go, even if nothing sweeps.
func (list erasures) TTL() time.Duration {
	for _, e := range list.Shops {
		if !e.Sweep {
			return 0
		}
	}
	return day
}

func (l *shopLife) erasuresKey(platform carrierkit.Platform) string {
	return statekey.Key(erasingKind, platform, "", l.adapters[platform].ClientID)
}

// updateErasure changes a shop's erasure, which is absent while Asked is zero. It goes on when
// ctx has ended.
func (l *shopLife) updateErasure(ctx context.Context, shop Shop, change func(*erasure)) error {
	return stored.Update(context.WithoutCancel(ctx), l.state, l.erasuresKey(shop.Platform), func(list *erasures) error {
		e := list.Shops[shop.Name]
		change(&e)
		if list.Shops == nil {
			list.Shops = map[string]erasure{}
		}
		list.Shops[shop.Name] = e
		if e.Asked.IsZero() {
			delete(list.Shops, shop.Name)
		}
		return nil
	})
}

// startErasure notes that a shop is to be erased, and works on that until ctx ends.
func (l *shopLife) startErasure(ctx context.Context, shop Shop, shopID carrierkit.ID) error {
	s, err := l.locate(shop)
	if err != nil {
		return err
	}
	err = l.updateErasure(ctx, s.Shop, func(e *erasure) {
		if e.Asked.IsZero() || e.Sweep {
			*e = erasure{Asked: stored.Now(), ShopID: shopID}
		}
	})
	if err != nil {
		return err
	}
	return l.advanceErasure(ctx, s, false)
}

// advanceErasure does what is left of a shop's erasure, unless some process is doing so.
func (l *shopLife) advanceErasure(ctx context.Context, s *shopSession, onlyIfDue bool) error {
	held, _, err := lease.TryAcquire(ctx, l.state, s.key(erasingKind), shopLeaseTime)
	if held == nil {
		return err
	}
	// The lease only saves work: two erasures at once are safe, so losing it stops nothing.
	defer func() { _ = held.Release(ctx) }()
	list, err := stored.Load[erasures](ctx, l.state, l.erasuresKey(s.Platform))
	noted, ok := list.Shops[s.Name]
	if err != nil || !ok || onlyIfDue && !noted.isDue() {
		return err
	}

	var needsSweep bool
	if noted.Sweep {
		err = l.sweep(ctx, s)
	} else {
		needsSweep, err = l.erase(ctx, s, &webhook.Privacy{Topic: webhook.TopicShopRedact, ShopID: noted.ShopID})
	}
	return errors.Join(err, l.updateErasure(ctx, s.Shop, func(e *erasure) {
		switch {
		case !e.Asked.Equal(noted.Asked): // it was asked for anew
		case err != nil && ctx.Err() != nil: // it was only cut short
		case err != nil:
			e.Next = stored.Now().Add(min(time.Since(e.Asked), slowestRetell))
		case needsSweep:
			*e = erasure{Asked: e.Asked, Next: stored.Now().Add(sweepAfter), Sweep: true}
		default:
			*e = erasure{}
		}
	}))
}

// isDue is also true of a time that only a wrong clock can have set.
func (e erasure) isDue() bool {
	wait := time.Until(e.Next)
	return wait <= 0 || wait > slowestRetell
}

// erase erases a shop unless its token works, and reports whether work on its orders may still
// be under way.
func (l *shopLife) erase(ctx context.Context, s *shopSession, request *webhook.Privacy) (needsSweep bool, _ error) {
	rec, err := l.load(ctx, s)
	if err != nil {
		return false, err
	}
	left, err := l.takeNotice(ctx, s.Shop, noticeErase, request)
	if errors.Is(err, errNotInstalled) {
		left, err = true, l.leaveUnknown(ctx, s.Shop, request)
	}
	longGone := rec.state().hasLeft() && time.Since(rec.Left) > sweepAfter
	return left && !longGone, err
}

// sweep erases a shop's orders once more, unless it has installed the app again.
func (l *shopLife) sweep(ctx context.Context, s *shopSession) error {
	if err := l.orders.awaitOrders(ctx, s); err != nil {
		return err
	}
	return unlessBack(l.orders.eraseOrders(ctx, s, func() error { return l.checkStillGone(ctx, s) }))
}

// resumeErasures has workers go on with those of a platform's erasures whose time has come.
func (l *shopLife) resumeErasures(ctx context.Context, platform carrierkit.Platform, workers *workqueue.Pool) {
	list, _ := stored.Load[erasures](ctx, l.state, l.erasuresKey(platform)) // failing that, the next look finds them
	for name, e := range list.Shops {
		if !e.isDue() {
			continue
		}
		s := &shopSession{Shop: Shop{platform, name}, adapter: l.adapters[platform]}
		workers.Run(ctx, func() {
			err := l.advanceErasure(ctx, s, true)
			if err != nil && ctx.Err() == nil {
				l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: an erasure failed, and will be tried again", "error", err)
			}
		})
	}
}
