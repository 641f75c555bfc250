package carrierapp

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// track reports an event, also of a box whose number the merchant has edited in the shop.
func (r *reconciler) track(ctx context.Context, id booking.ID, e ship.Event) (carrierkit.Change, error) {
	change, refusal := r.shop.api.Track(ctx, id.Key, e)
	if !errors.Is(refusal, carrierkit.ErrConflict) {
		return change, refusal
	}
	rec, err := r.loadRecord(ctx, id.Key.OrderID)
	if err != nil {
		return change, err
	}
	parcels, err := r.shop.api.ListParcels(ctx, id.Key.OrderID)
	if err != nil {
		return change, err
	}
	number := pasted.Trim(e.TrackingNumber)
	e.TrackingNumber = rec.RespeltNumber(id, number, parcels)
	if e.TrackingNumber == "" || e.TrackingNumber == number {
		return change, refusal
	}
	return r.shop.api.Track(ctx, id.Key, e)
}
