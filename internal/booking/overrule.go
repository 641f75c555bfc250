package booking

import (
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// A person can overrule whose a parcel is, how it is paid, and a dispute over its lines. That
// lasts until those lines have left, so that a change voids and books them again as usual.

func (d *decision) isOverruled(p *ship.Parcel) bool { return covers(d.record.Overruled, p) }

// observeOverrules ends those whose lines have left. What is added to the order later is not
// what the person saw.
func (d *decision) observeOverrules() {
	d.record.Overruled = slices.DeleteFunc(d.record.Overruled, d.hasRunOut)
}

func (d *decision) hasRunOut(t Takeover) bool {
	since := d.record.Bookings[min(t.After, len(d.record.Bookings)):]
	own := slices.DeleteFunc(slices.Clone(since), func(b *Booking) bool { return slices.Contains(t.Beside, b.Part) })
	if t.Lines.within(sent(own)) {
		return !slices.ContainsFunc(own, (*Booking).isLive)
	}
	// Another parcel's box may hold the same lines. Those are this one's only after a merge.
	isWaiting := func(p ship.Parcel) bool { return len(p.Lines) > 0 && covers([]Takeover{t}, &p) }
	return t.Lines.within(sent(since)) && !slices.ContainsFunc(d.parcels, isWaiting)
}

// canBeOverruled reports whether a person's word is all that a parcel may lack.
func (d *decision) canBeOverruled(p *ship.Parcel) bool {
	return p.State == ship.Open && len(unitsOf(p.Lines)) > 0 && hasAddress(p) && d.order.Payment != ship.Refunded
}

func (d *decision) overrule() {
	if !d.steady {
		return // a box that does not show yet would be booked again
	}
	wanted := Quantities{}
	for i := range d.parcels {
		p := &d.parcels[i]
		if !d.canBeOverruled(p) || len(d.unbooked(p)) == 0 {
			continue
		}
		wanted.add(d.unbooked(p))
		if !d.isOverruled(p) {
			d.record.Overruled = append(d.record.Overruled, d.takeOver(p))
		}
		if last := d.record.lastBooking(p.Key.PartID); last != nil && last.State() == TooLate {
			last.Replaced = true
		}
	}
	for _, b := range d.record.Bookings {
		b.Replaced = b.Replaced || d.leftUnrecorded(b).overlaps(wanted)
	}
	for _, box := range d.undone {
		box.Replaced = box.Lines.overlaps(wanted)
	}
	d.undone = slices.DeleteFunc(d.undone, func(box undoneBox) bool { return box.Replaced })
	d.record.Forgotten = d.record.Forgotten && len(wanted) == 0
}

// WasTooLate reports whether one of the plan's calls of Void has returned ErrTooLate. A person
// who overruled before that did not know that the box had left.
func (p Plan) WasTooLate() bool {
	return slices.ContainsFunc(p.Voids, func(call VoidCall) bool {
		b := p.Record.booking(call.ID.Nonce)
		return b != nil && b.TooLate
	})
}

// checkOverrule says why a person's word books nothing. It is no refusal that the order is
// booked or was shipped by the app, so that saying it twice is harmless.
func (d *decision) checkOverrule() {
	if d.order != nil && !d.steady {
		d.plan.NothingToBook = &Verdict{Why: WhyUnsteady}
		return
	}
	refusal := d.plan.Verdicts[0]
	for i := range d.parcels {
		p := &d.parcels[i]
		if d.canBeOverruled(p) {
			d.plan.NothingToBook = nil
			return
		}
		if len(p.Lines) > 0 {
			d.plan.NothingToBook = &Verdict{Part: p.Key.PartID, Why: d.obstacle(p)}
		}
	}
	shippedByYou := slices.ContainsFunc(d.plan.Verdicts, func(v Verdict) bool { return v.Why == WhyShippedByYou })
	switch {
	case d.order != nil && d.order.Cancelled:
		d.plan.NothingToBook = &Verdict{Why: WhyCancelled}
	case d.order != nil && len(d.parcels) == 0 && needsShipping(d.order):
		d.plan.NothingToBook = &Verdict{Why: WhyNoParcelsYet} // whoever's it is
	case d.plan.NothingToBook == nil && !shippedByYou:
		d.plan.NothingToBook = &refusal
	}
}

// obstacle says why a parcel with lines cannot be overruled.
func (d *decision) obstacle(p *ship.Parcel) Why {
	switch {
	case d.order.Payment == ship.Refunded:
		return WhyRefunded
	case p.State == ship.Held:
		return WhyHeld
	case p.State == ship.OtherService:
		return WhyOtherService
	case p.State != ship.Open:
		return WhyUnknownState
	}
	return WhyNoAddress
}
