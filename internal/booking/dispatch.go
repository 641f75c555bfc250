package booking

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Outgoing is a box that Ship is asked to send.
type Outgoing struct {
	Booking ID
	Number  string
	Also    []string        // the numbers of its further boxes
	Lines   []ship.Quantity // nil is all that is left of the booking
	Until   time.Time       // how long the write to the shop may land
	Call    string          // tells this call of Ship from any other
	// Refused says that the shop would not take the box anyway. Then none is noted.
	Refused bool
}

// Refusal says why a box may not leave.
type Refusal struct {
	Kind    error // one of carrierkit's
	Message string
	// NeedsReading says that the order must be due before the refusal is passed on.
	NeedsReading bool
}

func refuse(kind error, format string, args ...any) *Refusal {
	return &Refusal{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func refuseWithdrawn(b *Booking) *Refusal {
	if b.Voided {
		return refuse(carrierkit.ErrConflict, "the booking is voided (%s)", b.Reason)
	}
	refusal := refuse(carrierkit.ErrConflict, "the order no longer matches the booking (%s), which is about to be voided; do not send the box", b.Reason)
	refusal.NeedsReading = true
	return refusal
}

// CheckRepeat refuses what the shop would take for a repeat and is none. It lets through the
// repeat of a box that left before the rest was voided.
func (r Record) CheckRepeat(out Outgoing) *Refusal {
	b := r.booking(out.Booking.Nonce)
	switch {
	case b == nil:
		return nil
	case b.hasSent(out.Number) && b.isAnotherBox(out):
		return refuse(carrierkit.ErrConflict, "a box with other lines has tracking number %.60q; give each box its own number", out.Number)
	case b.hasSent(out.Number):
		return nil
	case b.isWithdrawn():
		return refuseWithdrawn(b)
	}
	if r.hasFurtherBox(b.Part, out.Number) {
		return refuse(carrierkit.ErrConflict, "tracking number %.60q was in the Also of an earlier shipment; give each box its own number", out.Number)
	}
	sentIt := func(other *Booking) bool { return other.Part == b.Part && other.hasSent(out.Number) }
	if b.box(out.Number) == nil && slices.ContainsFunc(r.Bookings, sentIt) {
		return refuse(carrierkit.ErrConflict, "a box of another booking of the parcel has tracking number %.60q; use a new number", out.Number)
	}
	return nil
}

// hasFurtherBox reports whether a number is among the further ones of a parcel's shipment that
// has left, or may have.
func (r Record) hasFurtherBox(part carrierkit.ID, number string) bool {
	hasIt := func(box *Box) bool {
		return slices.Contains(box.Also, number) && (box.hasLeft() || !box.Until.IsZero())
	}
	return slices.ContainsFunc(r.Bookings, func(b *Booking) bool { return b.Part == part && slices.ContainsFunc(b.Boxes, hasIt) })
}

// isAnotherBox reports whether out cannot be a repeat of the box that left with its number.
func (b *Booking) isAnotherBox(out Outgoing) bool {
	if out.Lines == nil {
		return b.isLive() && !b.isWithdrawn()
	}
	return !maps.Equal(quantitiesOf(out.Lines), b.box(out.Number).Lines)
}

// Clearance is the answer of [ClearBox]. If all but Record is unset, the shop's refusal stands.
type Clearance struct {
	Asks    []Ask // decide again with their answers
	Refusal *Refusal
	Repeat  bool            // the shop has the box, under a number that the merchant has edited
	Lines   []ship.Quantity // what goes into the box
	Record  Record          // to be saved before the shop is written to, or the caller answered
}

// ClearBox is Ship's last check, on a reading that does not show the box's number. A box may
// leave if [Decide] would leave its booking standing.
//
// To spare a rate limit, that reading may lack the lines' prices, weights and customs data, and
// the recipient's tax id. A rule that voids for one of those needs the adapter to read it all.
func ClearBox(in Input, out Outgoing) Clearance {
	d := newDecision(in)
	if d.order != nil {
		d.observeBoxes()
		d.observeCash()
	}
	b := d.record.booking(out.Booking.Nonce)
	if b != nil && b.hasSent(out.Number) {
		if s := d.shipment(b, b.box(out.Number)); s != nil && !s.Cancelled {
			return Clearance{Repeat: true, Record: in.Record}
		}
	}
	if b == nil && d.order != nil {
		if obstacle := d.checkLost(out.Booking); obstacle != nil {
			return *obstacle
		}
	}
	if refusal := d.checkState(b, out); refusal != nil {
		return Clearance{Refusal: refusal, Record: in.Record}
	}
	if b.State() != TooLate {
		if obstacle := d.checkHolds(b); obstacle != nil {
			return *obstacle
		}
	}
	if out.Refused {
		return Clearance{Record: in.Record}
	}
	lines, refusal := d.pack(b, out.Lines)
	if refusal != nil {
		return Clearance{Refusal: refusal, Record: in.Record}
	}
	d.noteOutgoing(b, out, lines)
	return Clearance{Lines: lines.list(), Record: d.record}
}

func (d *decision) checkState(b *Booking, out Outgoing) *Refusal {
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
	case b.Replaced:
		return refuse(carrierkit.ErrConflict, "the parcel has been booked again, under another ID")
	}
	return nil
}

// checkLost has Ship called again if a reading may bring back a booking that the store has lost.
// Book would take that for a repeat, so a box that was dropped now would never be sent.
func (d *decision) checkLost(id ID) *Clearance {
	plan := Decide(d.in)
	switch {
	case len(plan.Asks) > 0:
		return &Clearance{Asks: plan.Asks, Record: d.in.Record}
	case len(plan.Voids) > 0 || plan.Record.booking(id.Nonce) != nil:
		return d.callAgain("the app has yet to catch up with the order")
	}
	return nil
}

func (d *decision) callAgain(why string) *Clearance {
	refusal := refuse(carrierkit.ErrUnavailable, "%s; call Ship again later", why)
	refusal.NeedsReading = true
	return &Clearance{Refusal: refusal, Record: d.in.Record}
}

// checkHolds returns what keeps a live booking from shipping, or nil.
func (d *decision) checkHolds(b *Booking) *Clearance {
	// The trial shows what a steady reading would decide, and nothing else of it is kept.
	trial := newDecision(d.in)
	trial.trial = true
	trial.decide()
	verdict, reason := trial.verdict(b.Part), trial.record.booking(b.Nonce).Reason

	switch {
	case len(trial.plan.Asks) > 0:
		return &Clearance{Asks: trial.plan.Asks, Record: d.in.Record}
	case reason != "" && !d.steady:
		return d.callAgain(WhyUnsteady.Text)
	case reason != "":
		b.Reason = reason
		return &Clearance{Refusal: refuseWithdrawn(b), Record: d.record}
	case verdict.Why == WhyAnswerOwed, verdict.Why == WhyParcelMissing, verdict.Why == WhyUnknownState:
		return d.callAgain(trial.plan.Err.Error())
	}
	return nil
}

func (d *decision) noteOutgoing(b *Booking, out Outgoing, lines Quantities) {
	box := b.box(out.Number)
	if box == nil {
		box = &Box{Number: out.Number}
		b.Boxes = append(b.Boxes, box)
	}
	box.Also = out.Also
	box.Lines = lines
	box.Until = out.Until
	box.Call = out.Call
	box.Ordered = Quantities{}
	for id, n := range lines {
		if d.ordered[id] > n {
			box.Ordered[id] = d.ordered[id]
		}
	}
	d.record.Ships++
}

// pack returns what goes into the box, which is never more than was booked.
func (d *decision) pack(b *Booking, asked []ship.Quantity) (Quantities, *Refusal) {
	rest, packed := b.Rest(), quantitiesOf(asked)
	for _, line := range asked {
		id := line.LineID
		switch {
		case b.Lines[id] == 0:
			return nil, refuse(carrierkit.ErrInvalid, "the booking has no line %.60q; use the ids in Booking.Lines", id)
		case packed[id] > rest[id]:
			return nil, refuse(carrierkit.ErrConflict, "the booking has %d of line %.60q left to ship, not %d", rest[id], id, packed[id])
		}
	}
	if asked != nil {
		return packed, nil
	}

	var lines Quantities
	if p := d.parcel(b.Part); p != nil {
		lines = rest.common(unitsOf(p.Lines))
	}
	if len(lines) == 0 {
		return nil, refuse(carrierkit.ErrConflict, "the parcel has none of the booking's lines left")
	}
	return lines, nil
}
