package carrierapp

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// apply makes the calls of a plan whose record is saved, and returns the plan as it then stands.
// One call that fails holds up no other.
func (r *reconciler) apply(ctx context.Context, job *workqueue.Job, in booking.Input, plan booking.Plan) (booking.Plan, error) {
	if len(plan.Voids)+len(plan.Books) == 0 {
		return plan, nil
	}
	if err := job.Pin(ctx); err != nil {
		return plan, err
	}
	in.Record = plan.Record
	var failures []error
	keep := func(rec booking.Record, err error) {
		if err == nil {
			in.Record = rec
		}
		failures = append(failures, err)
	}
	for _, call := range plan.Voids {
		keep(r.void(ctx, call))
	}
	for _, call := range plan.Books {
		keep(r.book(ctx, call))
	}
	in.Now = stored.Now()
	return booking.AfterBooks(in, plan), errors.Join(failures...)
}

// book and void return the record with the call's result.
func (r *reconciler) book(ctx context.Context, call booking.BookCall) (booking.Record, error) {
	id, order := call.ID, call.ID.Key.OrderID
	err := r.perform(ctx, TaskBook, order, func(ctx context.Context) error {
		return r.cfg.Book(ctx, &Booking{ID: id.String(), Parcel: call.Parcel, Collect: call.Cash.Amount, CollectUnknown: call.Cash.Unknown})
	})
	log := r.reporter.log(r.shop.Shop)
	switch rejected := errors.Is(err, ErrRejected); {
	case rejected, errors.Is(err, ErrPostponed):
		reason := declineReason(err)
		log.InfoContext(ctx, "carrierapp: Book declined", "booking", id.String(), "rejected", rejected, "reason", reason)
		return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterDecline(call, rejected, reason, stored.Now()) })
	case err != nil:
		return booking.Record{}, hookError("Book", err)
	}
	log.InfoContext(ctx, "carrierapp: booked", "booking", id.String())
	return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterBook(id) })
}

func (r *reconciler) void(ctx context.Context, call booking.VoidCall) (booking.Record, error) {
	id, order := call.ID, call.ID.Key.OrderID
	err := r.perform(ctx, TaskVoid, order, func(ctx context.Context) error {
		return r.cfg.Void(ctx, &Withdrawal{ID: id.String(), Key: id.Key, Reason: Reason(call.Reason), Lines: call.Lines, Tracking: call.Tracking})
	})
	switch {
	case errors.Is(err, ErrTooLate):
		return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterTooLate(id) })
	case err != nil:
		return booking.Record{}, hookError("Void", err)
	}
	r.reporter.log(r.shop.Shop).InfoContext(ctx, "carrierapp: voided", "booking", id.String(), "reason", Reason(call.Reason))
	return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterVoid(id) })
}

// perform runs Book or Void, which must not start once the lease is lost.
func (r *reconciler) perform(ctx context.Context, kind TaskKind, order carrierkit.ID, call func(context.Context) error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return r.reporter.perform(ctx, Task{Kind: kind, Shop: r.shop.Shop, OrderID: order}, call)
}
