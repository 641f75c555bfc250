package carrierapp

import (
	"context"
	"crypto/rand"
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
	mark  booking.Mark
	noted bool // the record may have the box
}

func (r *reconciler) ship(ctx context.Context, id booking.ID, d ship.Dispatch) (carrierkit.Change, error) {
	ctx, cancel := context.WithTimeout(ctx, shipTimeout)
	defer cancel()
	deadline, _ := ctx.Deadline()
	box := booking.Outgoing{
		Booking: id, Number: d.Tracking.Number, Lines: d.Lines,
		Until: deadline.Add(ensure.Doubt).UTC(), Call: rand.Text(),
	}
	for _, further := range d.Also {
		box.Also = append(box.Also, further.Number)
	}
	s := &shipping{reconciler: r, order: id.Key.OrderID, box: box}

	change, err := s.try(ctx, d)
	if s.noted && errors.Is(err, carrierkit.ErrConflict) {
		// The order changed between the guard and the write. The caller drops the box, so the
		// guard must see that change too.
		change, err = s.try(ctx, d)
	}
	return change, err
}

func (s *shipping) try(ctx context.Context, d ship.Dispatch) (carrierkit.Change, error) {
	rec, err := s.loadRecord(ctx, s.order)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	if refusal := rec.CheckRepeat(s.box); refusal != nil {
		return carrierkit.Unchanged, s.refuse(ctx, refusal)
	}
	s.mark = rec.MarkBeside(s.box.Number, stored.Now())
	change, err := s.shop.api.Ship(ctx, s.box.Booking.Key, d, s.guard)
	switch {
	case errors.Is(err, errShippedAlready):
		return carrierkit.Unchanged, nil
	case err != nil:
		s.noteFailure(ctx, err)
		if errors.Is(err, carrierkit.ErrNotFound) && rec.IsKnown() {
			s.askWhetherDeleted(ctx)
		}
		return change, err
	}
	rec = s.noteResult(ctx, func(rec booking.Record) booking.Record { return rec.AfterShip(s.box, stored.Now()) })
	// Only now may it be known that the number is an earlier box's, whose reply was lost.
	if refusal := rec.CheckRepeat(s.box); refusal != nil && change == carrierkit.Unchanged {
		return change, s.refuse(ctx, refusal)
	}
	return change, nil
}

// askWhetherDeleted has the order read soon. Failing that, its daily reading tells.
func (s *shipping) askWhetherDeleted(ctx context.Context) {
	item := s.item(string(s.order))
	due, _ := s.queue.Lookup(ctx, item)
	if due.Failing.IsZero() { // else it has a retry coming, whose backoff is to stand
		_ = s.queue.Enqueue(ctx, item)
	}
}

var errShippedAlready = errors.New("the shop has the box under another number")

// guard checks the booking against the reading that the shop's Ship has just made, and notes the box.
func (s *shipping) guard(ctx context.Context, parcels []ship.Parcel, d *ship.Dispatch) error {
	if len(parcels) == 0 {
		return nil // the shop's refusal stands
	}
	in := s.input(s.order)
	in.Reading = booking.Reading{Order: parcels[0].Order, Parcels: parcels, Mark: s.mark}
	box := s.box
	box.Refused = d == nil
	for {
		var clearance booking.Clearance
		rec, err := s.updateRecord(ctx, s.order, func(rec booking.Record) booking.Record {
			in.Record = rec
			clearance = booking.ClearBox(in, box)
			s.noted = s.noted || clearance.Lines != nil
			return clearance.Record
		})
		switch {
		case err != nil:
			return err
		case len(clearance.Asks) > 0:
			s.askHooks(ctx, clearance.Asks, in.Answers)
			continue
		case clearance.Repeat:
			return errShippedAlready
		case clearance.Refusal != nil:
			return s.refuse(ctx, clearance.Refusal)
		case d != nil:
			d.Lines = clearance.Lines
			s.mark = rec.MarkBeside(box.Number, stored.Now()) // for another try at the write
		}
		return nil
	}
}

// refuse tells the caller to give up only once what follows from that is sure to happen.
func (s *shipping) refuse(ctx context.Context, refusal *booking.Refusal) error {
	if refusal.NeedsReading {
		if err := s.queue.Enqueue(ctx, s.item(string(s.order))); err != nil {
			return err
		}
	}
	return s.fail(refusal.Kind, refusal.Message)
}

func (s *shipping) fail(kind error, message string) error {
	return &carrierkit.Error{Platform: s.shop.Platform, Op: opShip, Kind: kind, Message: message}
}

func (s *shipping) noteFailure(ctx context.Context, failure error) {
	if !s.noted {
		return
	}
	var mayLandUntil time.Time
	if errors.Is(failure, carrierkit.ErrOutcomeUnknown) {
		mayLandUntil = stored.Now().Add(ensure.Doubt)
	}
	s.noteResult(ctx, func(rec booking.Record) booking.Record { return rec.AfterFailedShip(s.box, mayLandUntil) })
}

// noteResult saves how the write ended. If that fails, the next reading finds the box in the shop.
func (s *shipping) noteResult(ctx context.Context, after recordChange) booking.Record {
	rec, err := s.note(ctx, s.order, after)
	if err != nil {
		s.reporter.log(s.shop.Shop).WarnContext(ctx, "carrierapp: the result of Ship was not saved", "order", s.order, "error", err)
	}
	return rec
}
