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
	case reason != "" && !d.steady:
		return d.awaitSteadyReading()
	case reason != "":
		b.Reason = reason
		return d.void(b)
	case b.State() == Booked:
		return Verdict{Why: WhyBooked}
	}
	p := d.parcel(b.Part)
	if !hasAddress(p) {
		return d.noAddress(p)
	}
	return d.book(b, p)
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
	case p == nil && refunded && !d.in.Policy.HasShouldBook:
		return Refunded, nil
	case p == nil:
		return "", new(d.unsure(WhyParcelMissing))
	case p.State == "":
		return "", new(d.unsure(WhyUnknownState))
	}

	sameLines := d.sameLines(b, p)
	if !sameLines && len(d.othersShipments(b)) > 0 {
		return ShippedElsewhere, nil
	}
	mayLeave, waiting := d.mayLeave(p)
	switch {
	case waiting != nil:
		return "", waiting
	case !mayLeave && refunded:
		return Refunded, nil
	case p.State == ship.Held:
		return Held, nil
	case !sameLines, b.Label.differs(labelOf(p, b.Nonce)), isOthers(p.Route):
		return Changed, nil
	case !mayLeave && d.order.Payment != "":
		return Unpaid, nil
	}
	return "", nil
}

// sameLines reports whether a parcel holds what is left of a booking, and besides that
// only lines that the shop has opened again.
func (d *decision) sameLines(b *Booking, p *ship.Parcel) bool {
	rest, has := b.Rest(), unitsOf(p.Lines)
	extra := maps.Clone(has)
	extra.subtract(rest)
	return rest.within(has) && extra.within(d.undone)
}

// linesMovedElsewhere reports whether the parcels that the shop shows account for all of
// the order's units of a booking's lines.
func (d *decision) linesMovedElsewhere(b *Booking) bool {
	if len(d.parcels) == 0 || len(d.order.Lines) == 0 {
		return false
	}
	shown := Quantities{}
	for i := range d.parcels {
		shown.add(unitsOf(d.parcels[i].Lines))
		for _, s := range d.parcels[i].Shipments {
			if !s.Cancelled {
				shown.add(quantitiesOf(s.Lines))
			}
		}
	}
	for id := range b.Rest() {
		if shown[id] < d.ordered[id] {
			return false
		}
	}
	return true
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
