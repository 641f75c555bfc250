package carrierapp

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	opShip = "ship booking"
	// shipTimeout bounds a Ship, so that the others know how long its write may land.
	shipTimeout = 2 * time.Minute
)

// shipping is one call of Ship. Package booking's doc says how it and a reading of the order
// keep out of each other's way.
type shipping struct {
	*reconciler
	order carrierkit.ID
	box   booking.Outgoing
	noted bool // the record may have the box
}

func (r *reconciler) ship(ctx context.Context, id booking.ID, d ship.Dispatch) (carrierkit.Change, error) {
	ctx, cancel := context.WithTimeout(ctx, shipTimeout)
	defer cancel()
	deadline, _ := ctx.Deadline()
	box := booking.Outgoing{Booking: id, Number: d.Tracking.Number, Lines: d.Lines, Until: deadline.Add(ensure.Doubt).UTC()}
	s := &shipping{reconciler: r, order: id.Key.OrderID, box: box}

	rec, err := r.loadRecord(ctx, s.order)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	if refusal := rec.CheckRepeat(box); refusal != nil {
		return carrierkit.Unchanged, s.refuse(ctx, refusal)
	}
	change, err := r.shop.api.Ship(ctx, id.Key, d, s.guard)
	s.noteResult(ctx, err)
	return change, err
}

// guard checks the booking against the reading that the shop's Ship has just made, and notes the box.
func (s *shipping) guard(ctx context.Context, parcels []ship.Parcel, d *ship.Dispatch) error {
	in := s.input(s.order)
	in.Reading = booking.Reading{Order: parcels[0].Order, Parcels: parcels}
	for {
		var clearance booking.Clearance
		_, err := s.updateRecord(ctx, s.order, func(rec booking.Record) booking.Record {
			in.Record = rec
			clearance = booking.ClearBox(in, s.box)
			s.noted = s.noted || clearance.Lines != nil
			return clearance.Record
		})
		switch {
		case err != nil:
			return err
		case len(clearance.Asks) > 0:
			s.askHooks(ctx, clearance.Asks, in.Answers)
		case clearance.Err != nil:
			return s.fail(carrierkit.ErrUnavailable, clearance.Err.Error())
		case clearance.Refusal != nil:
			return s.refuse(ctx, clearance.Refusal)
		default:
			d.Lines = clearance.Lines
			return nil
		}
	}
}

func (s *shipping) refuse(ctx context.Context, refusal *booking.Refusal) error {
	if refusal.Stale {
		_ = s.queue.Enqueue(ctx, s.item(string(s.order))) // failing that, Sync finds the change
	}
	return s.fail(refusal.Kind, refusal.Message)
}

func (s *shipping) fail(kind error, message string) error {
	return &carrierkit.Error{Platform: s.shop.Platform, Op: opShip, Kind: kind, Message: message}
}

// noteResult saves how the write ended. If that fails, the next reading finds the box in the shop.
func (s *shipping) noteResult(ctx context.Context, failure error) {
	if failure != nil && !s.noted {
		return
	}
	err := s.note(ctx, s.order, func(rec booking.Record) booking.Record {
		switch {
		case failure == nil:
			return rec.AfterShip(s.box, stored.Now())
		case errors.Is(failure, carrierkit.ErrOutcomeUnknown):
			return rec.AfterFailedShip(s.box, stored.Now().Add(ensure.Doubt))
		}
		return rec.AfterFailedShip(s.box, time.Time{})
	})
	if err != nil {
		s.reporter.log(s.shop.Shop).WarnContext(ctx, "carrierapp: the result of Ship was not saved", "order", s.order, "error", err)
	}
}
