package booking

import (
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// review plans what a live booking is owed.
func (d *decision) review(b *Booking) Verdict {
	if b.State() == Withdrawing {
		return d.void(b)
	}
	reason, doubt := d.voidReason(b)
	switch {
	case doubt != nil:
		d.inDoubt.add(b.Rest())
		return *doubt
	case reason != "":
		return d.withdraw(b, reason)
	}

	p := d.parcel(b.Part)
	b.Label.respell(labelOf(p, b.Nonce))
	switch {
	case b.State() == Booked:
		return Verdict{Why: WhyBooked}
	case b.State() != Requested && !d.isAskedAgain(b, p):
		return d.declined(b)
	case !hasAddress(p):
		return d.noAddress(p)
	}
	b.Declined = nil
	return d.book(b, p)
}

// withdraw voids a booking that no longer holds.
func (d *decision) withdraw(b *Booking, reason Reason) Verdict {
	if !d.steady && !d.trial {
		return d.awaitSteadyReading()
	}
	b.Reason = reason
	return d.void(b)
}

// voidReason says why a booking no longer holds, or nothing if it does. Only what the shop
// positively shows is a reason: where that is too little, it returns a verdict instead.
func (d *decision) voidReason(b *Booking) (Reason, *Verdict) {
	p := d.parcel(b.Part)
	refunded := d.order.Payment == ship.Refunded
	switch {
	case d.order.Cancelled:
		return Cancelled, nil
	case p == nil && d.linesMovedElsewhere(b):
		return Changed, nil
	case p == nil && refunded:
		return Refunded, nil
	case p == nil:
		return "", new(d.unsure(WhyParcelMissing))
	case p.State == "":
		return "", new(d.unsure(WhyUnknownState))
	}

	sameLines := d.sameLines(b, p)
	switch {
	case !sameLines && len(d.othersShipments(b)) > 0:
		return ShippedElsewhere, nil
	case refunded:
		return Refunded, nil
	case p.State == ship.Held:
		return Held, nil
	case !sameLines, b.Label.differs(labelOf(p, b.Nonce)):
		return Changed, nil
	case p.State == ship.OtherService, choseAnother(p.Route) && !d.isOverruled(p):
		return Changed, nil
	}

	payment, waiting := d.payment(p)
	switch {
	case waiting != nil:
		return "", waiting
	case !payment.mayLeave && d.order.Payment != "":
		return Unpaid, nil
	case d.cashHasChanged(b, payment.forCash):
		return Changed, nil
	}
	return "", nil
}

// sameLines reports whether a parcel holds what is left of a booking, and besides that
// only lines that the shop has opened again.
func (d *decision) sameLines(b *Booking, p *ship.Parcel) bool {
	rest, has := b.Rest(), unitsOf(p.Lines)
	extra := maps.Clone(has)
	extra.subtract(rest)
	return rest.within(has) && extra.within(d.reopened[p.Key.PartID])
}

// linesMovedElsewhere reports whether the parcels that the shop shows account for all of
// the order's units of a booking's lines. They do if the order has none left.
func (d *decision) linesMovedElsewhere(b *Booking) bool {
	hasLines := func(p ship.Parcel) bool { return len(p.Lines) > 0 }
	if len(d.order.Lines) == 0 && slices.ContainsFunc(d.parcels, hasLines) {
		return false // the order's lines are missing, not removed
	}
	shown := d.shown()
	for id := range b.Rest() {
		if shown[id] < d.ordered[id] {
			return false
		}
	}
	return true
}

// shown returns the units that the parcels hold or have shipped.
func (d *decision) shown() Quantities {
	shown := Quantities{}
	for i := range d.parcels {
		shown.add(unitsOf(d.parcels[i].Lines))
		for _, s := range d.parcels[i].Shipments {
			if !s.Cancelled {
				shown.add(quantitiesOf(s.Lines))
			}
		}
	}
	return shown
}

// othersShipments returns what someone else has shipped of a parcel since it was booked.
func (d *decision) othersShipments(b *Booking) (others []ship.Shipment) {
	p := d.parcel(b.Part)
	if p == nil {
		return nil
	}
	for _, s := range p.Shipments {
		if !s.Cancelled && !d.record.owns(s) && !slices.Contains(b.Earlier, s.ID) {
			others = append(others, s)
		}
	}
	return others
}

// void plans a call of Void.
func (d *decision) void(b *Booking) Verdict {
	call := VoidCall{ID: d.id(b), Reason: b.Reason, Lines: b.Rest().list()}
	if b.Reason == ShippedElsewhere {
		for _, s := range d.othersShipments(b) {
			call.Tracking = append(call.Tracking, s.Tracking...)
		}
	}
	d.plan.Voids = append(d.plan.Voids, call)
	return Verdict{Why: WhyVoidOwed, Detail: string(b.Reason)}
}
