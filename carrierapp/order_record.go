package carrierapp

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
)

// recordKind is the kind of key under which an order's record is stored.
const recordKind = "order"

// recordChange may run several times, and at first on a record that is out of date. So it calls no hook.
type recordChange func(booking.Record) booking.Record

func (r *reconciler) loadRecord(ctx context.Context, order carrierkit.ID) (booking.Record, error) {
	return stored.Load[booking.Record](ctx, r.records, r.shop.key(recordKind, string(order)))
}

// updateRecord returns the record as it is afterwards.
func (r *reconciler) updateRecord(ctx context.Context, order carrierkit.ID, change recordChange) (after booking.Record, _ error) {
	err := stored.Update(ctx, r.records, r.shop.key(recordKind, string(order)), func(rec *booking.Record) error {
		*rec = change(*rec)
		after = *rec
		return nil
	})
	return after, err
}

// note saves what has happened even if ctx has ended, since it is true.
func (r *reconciler) note(ctx context.Context, order carrierkit.ID, after recordChange) (booking.Record, error) {
	return r.updateRecord(context.WithoutCancel(ctx), order, after)
}
