package booking

import "github.com/carrierkit/carrierkit/ship"

// consider books a parcel that has no live booking, or says why not.
func (d *decision) consider(p *ship.Parcel) Verdict {
	if v := d.notYours(p.Route); v != nil {
		return *v
	}
	last, lines := d.lastBooking(p.Key.PartID), unitsOf(p.Lines)
	switch {
	case len(lines) == 0:
		return d.finished(p)
	case last != nil && last.State() == TooLate:
		return Verdict{Why: WhyTooLate, Trouble: TroubleTooLate}
	case !p.Route.IsMine():
		return d.cannotTell(p)
	case p.State == ship.Held:
		return d.held()
	case p.State != ship.Open:
		return d.unsure(WhyUnknownState)
	}

	switch mayLeave, waiting := d.mayLeave(p); {
	case waiting != nil:
		return *waiting
	case !mayLeave:
		return d.unpaid(p)
	}

	switch {
	case lines.overlaps(d.tooLate):
		return Verdict{Why: WhyTooLate, Trouble: TroubleTooLate}
	case lines.overlaps(d.undone) && d.steady:
		return Verdict{Why: WhyReopened, Trouble: TroubleReopened}
	case len(d.plan.Voids) > 0:
		return Verdict{Why: WhyAfterVoid}
	case !d.steady:
		return d.awaitSteadyReading()
	case lines.overlaps(d.inDoubt):
		return Verdict{Why: WhyLinesInDoubt}
	case !hasAddress(p):
		return d.noAddress(p)
	case d.exceedsOrder(lines):
		return d.unsure(WhyExceedsOrder)
	}
	return d.book(d.newBooking(p, lines), p)
}

// finished is the verdict of a parcel that has nothing left to ship.
func (d *decision) finished(p *ship.Parcel) Verdict {
	last := d.lastBooking(p.Key.PartID)
	switch {
	case p.State == ship.Shipped && last != nil && last.State() == Shipped && !last.Lines.overlaps(d.undone):
		return Verdict{Why: WhyShippedByYou}
	case p.State == ship.Shipped:
		return Verdict{Why: WhyShipped}
	case d.order.Cancelled:
		return Verdict{Why: WhyCancelled}
	}
	return Verdict{Why: WhyNothingToShip}
}

func (d *decision) held() Verdict {
	if d.in.Traits.ParcelChangesUnlisted {
		d.recheck(NextSync)
	}
	return Verdict{Why: WhyHeld}
}

func hasAddress(p *ship.Parcel) bool { return !hasNoPlace(p) && !p.Order.Withheld.Name }

func (d *decision) noAddress(p *ship.Parcel) Verdict {
	if d.order.Withheld != (ship.Withheld{}) {
		d.recheck(NextSync) // an approval does not change the order
	}
	return d.blocked(p, WhyNoAddress, TroubleNoAddress, nil)
}

// exceedsOrder reports whether booking lines would send more than was ordered, as it would
// if a shop showed a shipment before it took it off what remains.
func (d *decision) exceedsOrder(lines Quantities) bool {
	sent := Quantities{}
	for _, b := range d.record.Bookings {
		for _, box := range b.Boxes {
			if box.hasLeft() {
				sent.add(box.Lines)
			}
		}
	}
	for id, n := range lines {
		if sent[id] > 0 && d.ordered[id] > 0 && sent[id]+n > d.ordered[id] {
			return true
		}
	}
	return false
}

func (d *decision) newBooking(p *ship.Parcel, lines Quantities) *Booking {
	b := &Booking{Part: p.Key.PartID, Lines: lines}
	b.Nonce = d.newNonce(p, b)
	b.Label = labelOf(p, b.Nonce)
	for _, s := range p.Shipments {
		b.Earlier = append(b.Earlier, s.ID)
	}
	d.record.Bookings = append(d.record.Bookings, b)
	return b
}

// book plans a call of Book, with only those of the parcel's lines that are the booking's.
func (d *decision) book(b *Booking, p *ship.Parcel) Verdict {
	call, rest := BookCall{ID: d.id(b), Parcel: *p}, b.Rest()
	call.Parcel.Lines = nil
	for _, line := range p.Lines {
		line.Quantity = min(line.Quantity, rest[line.ID])
		if line.Quantity > 0 {
			rest[line.ID] -= line.Quantity
			call.Parcel.Lines = append(call.Parcel.Lines, line)
		}
	}
	d.plan.Books = append(d.plan.Books, call)
	return Verdict{Why: WhyBookOwed}
}
