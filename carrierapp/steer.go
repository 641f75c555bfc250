package carrierapp

import (
	"context"
	"fmt"
	"iter"

	"github.com/carrierkit/carrierkit"
)

// Explain reads an order from its shop, and says where each parcel stands and why. It changes
// nothing. It may call the hooks, but never Book or Void. An order that neither the shop nor
// the app knows is [carrierkit.ErrNotFound].
func (a *App) Explain(ctx context.Context, shop Shop, order carrierkit.ID) (*OrderStatus, error) {
	r, order, err := a.orders.locate(ctx, a.shops.inspect, shop, order)
	if err != nil {
		return nil, err
	}
	return r.explain(ctx, order)
}

// Stuck yields what waits for a person or keeps failing: each order with a parcel that is
// postponed, rejected or due after a failure, and each order or shop with trouble that has not
// been dismissed. With no shops it covers all. It asks no shop, reads only what is stuck, and
// yields in no order. It lists keys of State, which on Redis scans the whole store.
func (a *App) Stuck(ctx context.Context, shops ...Shop) iter.Seq2[StuckOrder, error] {
	return a.stuck.list(ctx, a.shops, shops)
}

// Retry reads one order now and does what it is owed, also if Book has postponed or rejected
// it. An error is the call's own: how Book fared is in the status. After an error the call may
// still take effect, and is safe to repeat.
//
// It waits for any work on the order to end, within ctx. So from Book, Void, a hook or
// OnTrouble, call it on a goroutine of its own.
func (a *App) Retry(ctx context.Context, shop Shop, order carrierkit.ID) (*OrderStatus, error) {
	r, order, err := a.orders.locate(ctx, a.shops.openInstalled, shop, order)
	if err != nil {
		return nil, err
	}
	return r.retry(ctx, order, false)
}

// RetryShop makes all of a shop's orders due that are failing, postponed or unpaid, for
// [App.Run] or [App.Sync] to see to. Call it when what they wait for has changed on your side,
// as when the merchant has saved their account. After an error, call it again: it may have
// reached only some of them.
func (a *App) RetryShop(ctx context.Context, shop Shop) error {
	s, err := a.shops.openInstalled(ctx, shop)
	if err != nil {
		return err
	}
	return a.orders.of(s).retryAll(ctx)
}

// BookAnyway books what is open of an order now, because a person says so: whoever's rate it
// chose, however it is paid, and also lines that have left before. Later changes void and book
// it again as usual, and repeating the call books nothing more. Otherwise it is like [App.Retry].
// A box that a Void during the call finds to have left is not booked again, and the status says so.
//
// If nothing can be booked, it is [carrierkit.ErrConflict] and says why: the order is cancelled
// or refunded, or its parcels are held, at another app's service, or have no address.
func (a *App) BookAnyway(ctx context.Context, shop Shop, order carrierkit.ID) (*OrderStatus, error) {
	r, order, err := a.orders.locate(ctx, a.shops.openInstalled, shop, order)
	if err != nil {
		return nil, err
	}
	return r.retry(ctx, order, true)
}

// Dismiss says that a person has dealt with the trouble that an order has now, or with no
// order the shop's own. [App.Stuck] then leaves that out, unless it ends and comes back.
// Nothing is booked or voided, and a parcel that is postponed, rejected or failing stays listed.
// After an error, call it again: the trouble may be dismissed and still listed.
func (a *App) Dismiss(ctx context.Context, shop Shop, order carrierkit.ID) error {
	if order == "" {
		return a.shops.dismiss(ctx, shop)
	}
	r, order, err := a.orders.locate(ctx, a.shops.openForShipping, shop, order)
	if err != nil {
		return err
	}
	return r.dismiss(ctx, order)
}

// shopOpener is one of shopLife's ways to open a shop.
type shopOpener func(context.Context, Shop) (*shopSession, error)

// locate returns the reconciler of a shop, and an order's id as the app keeps it.
func (o *orderWork) locate(ctx context.Context, open shopOpener, shop Shop, order carrierkit.ID) (*reconciler, carrierkit.ID, error) {
	if o.cfg.Book == nil {
		return nil, "", fmt.Errorf("carrierapp: %w: an app with no Config.Book reads no orders", carrierkit.ErrUnsupported)
	}
	s, err := open(ctx, shop)
	if err != nil {
		return nil, "", err
	}
	order, err = s.adapter.ParseOrderID(order)
	if err != nil {
		return nil, "", fmt.Errorf("carrierapp: %w: %w; FindOrder turns an order's name into its id", carrierkit.ErrInvalid, err)
	}
	return o.of(s), order, nil
}
