package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// errNotShown means that an order with no booking, or its parcels, cannot be seen. That
// is usual for a few seconds after checkout.
var errNotShown = errors.New("the shop does not show the order or its fulfillment orders")

// settle brings one order's bookings in step with the shop. The caller holds the
// order's lease.
func (a *App) settle(ctx context.Context, s *shopSession, id carrierkit.ID, doneReading func()) (followUp, error) {
	key := s.key("order", string(id))
	before, err := load[orderRecord](ctx, a.cfg.State, key)
	if err != nil {
		return never, err
	}
	wasShipping := before.shipping()
	order, parts, err := s.read(ctx, id, before)
	if doneReading(); err != nil {
		return never, err
	}

	for pinned := false; ; {
		var p *plan
		err := update(ctx, a.cfg.State, key, func(rec *orderRecord) error {
			p = newPlan(weigh(rec, order, parts, a.cfg.ShouldBook), s, !wasShipping && rec.Ships == before.Ships)
			return nil
		})
		if err == nil && !pinned && len(p.voids)+len(p.books) > 0 {
			// If the process dies inside Book or Void, every Sync finds the order.
			pinned, err = true, a.keepDue(ctx, s, string(id))
		}
		if err != nil {
			return never, err
		}
		err = a.tellFindings(ctx, key, p.troubles)
		for _, w := range p.voids {
			err = errors.Join(err, a.void(ctx, s, key, w))
		}
		for _, b := range p.books {
			err = errors.Join(err, a.book(ctx, s, key, b))
		}
		if err != nil || len(p.voids) == 0 {
			return p.next, errors.Join(err, p.unsure)
		}
	}
}

// read returns an order and its parcels, with what its record adds to them.
func (s *shopSession) read(ctx context.Context, id carrierkit.ID, rec orderRecord) (*ship.Order, []ship.Parcel, error) {
	var order *ship.Order
	parts, err := s.api.ListParcels(ctx, id)
	if len(parts) > 0 {
		order = parts[0].Order
	} else if err == nil {
		order, err = s.api.GetOrder(ctx, id)
	}
	switch {
	case errors.Is(err, carrierkit.ErrNotFound) && !rec.live():
		return nil, nil, fmt.Errorf("%w: %w", errNotShown, err)
	case err != nil:
		return nil, nil, err
	case len(parts) == 0 && !rec.live() && s.awaitsParts(order):
		return nil, nil, errNotShown
	}
	rec.complete(order, parts)
	return order, parts, nil
}

// awaitsParts reports whether an order that shows no parcels may yet show one to book.
func (s *shopSession) awaitsParts(order *ship.Order) bool {
	ships := slices.ContainsFunc(order.Lines, func(l ship.Line) bool { return l.Quantity > 0 && !l.NoShipping })
	return ships && !order.Cancelled && !s.tooOld(order) && !isOthers(s.api.Route(order))
}

func (a *App) book(ctx context.Context, s *shopSession, key string, b *Booking) error {
	id := b.ID
	err := a.call(ctx, Task{TaskBook, s.Shop, b.Key.OrderID}, func(ctx context.Context) error { return a.cfg.Book(ctx, b) })
	if err != nil {
		return hookError("Book", err)
	}
	a.reporter.log(s.Shop).InfoContext(ctx, "carrierapp: booked", "booking", id)
	return a.noteResult(ctx, key, id, func(rec *bookingRecord) { rec.Booked = true })
}

func (a *App) void(ctx context.Context, s *shopSession, key string, w *Withdrawal) error {
	id, reason := w.ID, w.Reason
	err := a.call(ctx, Task{TaskVoid, s.Shop, w.Key.OrderID}, func(ctx context.Context) error { return a.cfg.Void(ctx, w) })
	switch {
	case errors.Is(err, ErrTooLate):
		return a.noteResult(ctx, key, id, func(rec *bookingRecord) { rec.TooLate = true })
	case err != nil:
		return hookError("Void", err)
	}
	a.reporter.log(s.Shop).InfoContext(ctx, "carrierapp: voided", "booking", id, "reason", reason)
	return a.noteResult(ctx, key, id, func(rec *bookingRecord) { rec.Voided = true })
}

// call is perform for Book and Void, which must not start once the lease is lost.
func (a *App) call(ctx context.Context, task Task, do func(context.Context) error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return a.reporter.perform(ctx, task, do)
}

// noteResult saves what Book or Void returned even if ctx has ended, since it is true.
func (a *App) noteResult(ctx context.Context, key, id string, note func(*bookingRecord)) error {
	return update(context.WithoutCancel(ctx), a.cfg.State, key, func(rec *orderRecord) error {
		if b := rec.booking(id[len(id)-nonceLength:]); b != nil {
			note(b)
		}
		return nil
	})
}

// tellFindings tells before it saves, so that a crash repeats a trouble and never hides one.
func (a *App) tellFindings(ctx context.Context, key string, findings []finding) error {
	if len(findings) == 0 {
		return nil
	}
	for _, f := range findings {
		a.reporter.report(ctx, f.Trouble)
	}
	return update(context.WithoutCancel(ctx), a.cfg.State, key, func(rec *orderRecord) error {
		for _, f := range findings {
			rec.Told = append(rec.Told, f.name)
		}
		return nil
	})
}
