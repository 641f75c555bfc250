package carrierapp

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Ship tells the shop that a box of a booking has left. It is safe to repeat, from any
// process: the same tracking number and Lines again is [carrierkit.Unchanged]. For several boxes,
// call it once for each with its Lines.
//
// A booking that is voided, or whose parcel has changed so that it is about to be, is
// [carrierkit.ErrConflict]: an old label never ships to a new address. Do not send that
// box. One that the app does not know is [carrierkit.ErrNotFound]. After any other
// error, call Ship again.
func (a *App) Ship(ctx context.Context, booking string, d ship.Dispatch) (carrierkit.Change, error) {
	id, err := parseBookingID(booking)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	d, err = parcels.CleanDispatch(d)
	if err != nil {
		return carrierkit.Unchanged, transport.Invalid(id.Key.Platform, opShip, err)
	}
	s, err := a.shops.openForShipping(ctx, Shop{id.Key.Platform, id.Key.Shop})
	if err != nil {
		return carrierkit.Unchanged, err
	}
	return a.orders.of(s).ship(ctx, id, d)
}

// Track reports a step on a box's way. It is safe to repeat, and needs nothing from
// State but the shop's token, so it works for as long as the shop has the order.
func (a *App) Track(ctx context.Context, booking string, e ship.Event) (carrierkit.Change, error) {
	id, err := parseBookingID(booking)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	s, err := a.shops.connect(Shop{id.Key.Platform, id.Key.Shop})
	if err != nil {
		return carrierkit.Unchanged, err
	}
	return a.orders.of(s).track(ctx, id, e)
}
