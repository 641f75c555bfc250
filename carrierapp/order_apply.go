package carrierapp

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// apply carries out a plan whose record is saved. One call that fails holds up no other.
func (r *reconciler) apply(ctx context.Context, job *workqueue.Job, plan booking.Plan) error {
	if len(plan.Voids)+len(plan.Books) > 0 {
		if err := job.Pin(ctx); err != nil {
			return err
		}
	}
	var failures []error
	for _, trouble := range plan.Troubles {
		failures = append(failures, r.report(ctx, carrierkit.ID(job.Key), trouble))
	}
	for _, call := range plan.Voids {
		failures = append(failures, r.void(ctx, call))
	}
	for _, call := range plan.Books {
		failures = append(failures, r.book(ctx, call))
	}
	return errors.Join(failures...)
}

// report tells before it saves, so that a crash repeats a trouble and never hides one.
func (r *reconciler) report(ctx context.Context, order carrierkit.ID, t booking.Trouble) error {
	r.reporter.report(ctx, Trouble{Kind: TroubleKind(t.Kind), Shop: r.shop.Shop, OrderID: order, BookingID: t.Booking.String(), Err: t.Cause})
	return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterTelling(t) })
}

func (r *reconciler) book(ctx context.Context, call booking.BookCall) error {
	id, order := call.ID, call.ID.Key.OrderID
	err := r.perform(ctx, TaskBook, order, func(ctx context.Context) error {
		return r.cfg.Book(ctx, &Booking{ID: id.String(), Parcel: call.Parcel})
	})
	if err != nil {
		return hookError("Book", err)
	}
	r.reporter.log(r.shop.Shop).InfoContext(ctx, "carrierapp: booked", "booking", id.String())
	return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterBook(id) })
}

func (r *reconciler) void(ctx context.Context, call booking.VoidCall) error {
	id, order := call.ID, call.ID.Key.OrderID
	err := r.perform(ctx, TaskVoid, order, func(ctx context.Context) error {
		return r.cfg.Void(ctx, &Withdrawal{ID: id.String(), Key: id.Key, Reason: Reason(call.Reason), Lines: call.Lines, Tracking: call.Tracking})
	})
	switch {
	case errors.Is(err, ErrTooLate):
		return r.note(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterTooLate(id) })
	case err != nil:
		return hookError("Void", err)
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

// note saves what has happened even if ctx has ended, since it is true.
func (r *reconciler) note(ctx context.Context, order carrierkit.ID, after func(booking.Record) booking.Record) error {
	_, err := r.updateRecord(context.WithoutCancel(ctx), order, after)
	return err
}
