package booking

import (
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Outgoing is a box that Ship is asked to send.
type Outgoing struct {
	Booking ID
	Number  string
	Lines   []ship.Quantity // nil is all that is left of the booking
	Until   time.Time       // how long the write to the shop may land
}

// Refusal says why a box may not leave.
type Refusal struct {
	Kind    error // one of carrierkit's
	Message string
	// Stale says that the booking is about to be voided, so the order should be read.
	Stale bool
}

func refuse(kind error, format string, args ...any) *Refusal {
	return &Refusal{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func refuseWithdrawn(b *Booking) *Refusal {
	return refuse(carrierkit.ErrConflict, "the booking is voided (%s)", b.Reason)
}

// CheckRepeat refuses what the shop would take for a repeat and is none. It lets through the
// repeat of a box that left before the rest was voided.
func (r Record) CheckRepeat(out Outgoing) *Refusal {
	b := r.booking(out.Booking.Nonce)
	switch {
	case b == nil, b.hasSent(out.Number):
		return nil
	case b.isWithdrawn():
		return refuseWithdrawn(b)
	}
	sentIt := func(other *Booking) bool { return other.Part == b.Part && other.hasSent(out.Number) }
	if b.box(out.Number) == nil && slices.ContainsFunc(r.Bookings, sentIt) {
		return refuse(carrierkit.ErrConflict, "a box of another booking of the parcel has tracking number %.60q; use a new number", out.Number)
	}
	return nil
}

// Clearance is the answer of [ClearBox]. Only one of Asks, Err, Refusal and Lines is set.
type Clearance struct {
	Asks    []Ask // decide again with their answers
	Err     error // a hook's
	Refusal *Refusal
	Lines   []ship.Quantity // what goes into the box
	Record  Record          // to be saved before the shop is written to
}

// ClearBox is Ship's last check, on a reading that does not show the box's number.
func ClearBox(in Input, out Outgoing) Clearance {
	d := newDecision(in)
	d.observeBoxes()
	b := d.record.booking(out.Booking.Nonce)
	refusal := d.checkBooking(b, out)
	var lines Quantities
	if refusal == nil {
		lines, refusal = d.pack(b, out.Lines)
	}
	switch {
	case len(d.plan.Asks) > 0:
		return Clearance{Asks: d.plan.Asks, Record: in.Record}
	case d.hookErr != nil:
		return Clearance{Err: d.hookErr, Record: in.Record}
	case refusal != nil:
		return Clearance{Refusal: refusal, Record: in.Record}
	}

	box := b.box(out.Number)
	if box == nil {
		box = &Box{Number: out.Number}
		b.Boxes = append(b.Boxes, box)
	}
	box.Lines = lines
	box.Until = out.Until
	d.record.Ships++
	return Clearance{Lines: lines.list(), Record: d.record}
}

func (d *decision) checkBooking(b *Booking, out Outgoing) *Refusal {
	switch {
	case b == nil || b.Part != out.Booking.Key.PartID:
		return refuse(carrierkit.ErrNotFound, "the app has no such booking; a finished order is forgotten after 90 days")
	case b.isWithdrawn():
		return refuseWithdrawn(b)
	case d.order == nil:
		return refuse(carrierkit.ErrNotFound, "%s", WhyOrderNotShown.Text)
	case b.hasSent(out.Number):
		return refuse(carrierkit.ErrConflict, "a box was shipped with tracking number %.60q, and the shop no longer shows it", out.Number)
	case b.State() == Shipped:
		return refuse(carrierkit.ErrConflict, "all of the booking is already shipped under another tracking number")
	case b.State() == TooLate:
		return nil
	}
	reason, doubt := d.voidReason(b)
	switch {
	case doubt != nil:
		return refuse(carrierkit.ErrConflict, "%s", doubt.Why.Text)
	case reason != "":
		refusal := refuse(carrierkit.ErrConflict, "the order no longer matches the booking (%s), which is about to be voided; do not send the box", reason)
		refusal.Stale = true
		return refusal
	}
	return nil
}

// pack returns what goes into the box, which is never more than was booked.
func (d *decision) pack(b *Booking, asked []ship.Quantity) (Quantities, *Refusal) {
	rest, packed := b.Rest(), quantitiesOf(asked)
	for _, line := range asked {
		switch {
		case b.Lines[line.LineID] == 0:
			return nil, refuse(carrierkit.ErrInvalid, "the booking has no line %.60q; use the ids in Booking.Lines", line.LineID)
		case packed[line.LineID] > rest[line.LineID]:
			return nil, refuse(carrierkit.ErrConflict, "the booking has %d of line %.60q left to ship, not %d", rest[line.LineID], line.LineID, packed[line.LineID])
		}
	}
	if asked != nil {
		return packed, nil
	}

	lines := Quantities{}
	if p := d.parcel(b.Part); p != nil {
		for id, n := range unitsOf(p.Lines) {
			if rest[id] > 0 {
				lines[id] = min(n, rest[id])
			}
		}
	}
	if len(lines) == 0 {
		return nil, refuse(carrierkit.ErrConflict, "the parcel has none of the booking's lines left")
	}
	return lines, nil
}

// AfterShip notes that the shop has a box, whether or not this Ship wrote it.
func (r Record) AfterShip(out Outgoing, now time.Time) Record {
	r = r.clone()
	b := r.booking(out.Booking.Nonce)
	if b == nil {
		return r
	}
	switch box := b.box(out.Number); {
	case box == nil && b.isWithdrawn(), box != nil && box.hasLeft() && box.Until.IsZero():
		return r
	case box == nil:
		// Someone typed the label's number into the shop first. It is the app's box, and the
		// next reading finds its lines.
		b.Boxes = append(b.Boxes, &Box{Number: out.Number})
	default:
		box.Until = time.Time{}
		if !box.hasLeft() && box.Lines != nil {
			box.Sent = now
		}
	}
	r.Ships++
	return r
}

// AfterFailedShip notes that the write of a box failed. It may still land until the given
// time, which is zero if it is known not to.
func (r Record) AfterFailedShip(out Outgoing, mayLandUntil time.Time) Record {
	r = r.clone()
	b := r.booking(out.Booking.Nonce)
	if b == nil {
		return r
	}
	// With any other Until, another Ship has taken over.
	if box := b.box(out.Number); box != nil && box.Until.Equal(out.Until) {
		box.Until = mayLandUntil
		r.Ships++
	}
	return r
}
