package booking

import "github.com/carrierkit/carrierkit/ship"

// consider books a parcel that has no live booking, or says why not.
func (d *decision) consider(p *ship.Parcel) Verdict {
	lines := unitsOf(p.Lines)
	switch {
	case len(lines) == 0:
		return d.finished(p)
	case p.State == ship.OtherService:
		return Verdict{Why: WhyOtherService}
	case d.leftTooLate(p):
		return Verdict{Why: WhyTooLate, Trouble: TroubleTooLate}
	}
	lines.subtract(d.reopened[p.Key.PartID])
	if len(lines) == 0 {
		return d.whollyReopened()
	}
	if v := d.establishOwner(p); v != nil {
		return *v
	}

	switch {
	case d.order.Payment == ship.Refunded:
		return Verdict{Why: WhyRefunded}
	case p.State == ship.Held:
		d.awaitRelease()
		return Verdict{Why: WhyHeld}
	case p.State != ship.Open:
		return d.unsure(WhyUnknownState)
	}
	payment, waiting := d.payment(p)
	switch {
	case waiting != nil:
		return *waiting
	case !payment.mayLeave:
		return d.unpaid(p)
	case !hasAddress(p):
		return d.noAddress(p)
	case lines.overlaps(d.tooLate):
		return d.holdsTooLateLines(p)
	case d.mayBeForgotten(p):
		return d.blocked(p, WhyForgotten, TroubleReopened, nil)
	}

	// It is to be booked. What is left is whether that is safe now.
	switch {
	case len(d.plan.Voids) > 0:
		return Verdict{Why: WhyAfterVoid}
	case !d.steady:
		return d.awaitSteadyReading()
	case lines.overlaps(d.inDoubt):
		return Verdict{Why: WhyLinesInDoubt}
	case d.exceedsOrder(lines):
		return d.unsure(WhyExceedsOrder)
	}
	return d.book(d.newBooking(p, lines, payment.forCash), p)
}

// finished is the verdict of a parcel that has nothing left to ship.
func (d *decision) finished(p *ship.Parcel) Verdict {
	last := d.record.lastBooking(p.Key.PartID)
	untouched := last == nil && !d.isOverruled(p)
	switch {
	case untouched && isOthers(p.Route):
		return otherRate(p.Route)
	case untouched && d.in.Policy.isBeforeSince(d.order):
		return Verdict{Why: WhyBeforeSince}
	case p.State == ship.Shipped && last != nil && last.State() == Shipped && !last.Lines.overlaps(d.undoneLines()):
		return Verdict{Why: WhyShippedByYou}
	case p.State == ship.Shipped:
		return Verdict{Why: WhyShipped}
	case d.order.Cancelled:
		return Verdict{Why: WhyCancelled}
	}
	return Verdict{Why: WhyNothingToShip}
}

// awaitRelease makes sure that the end of a hold is noticed, or that it can no longer be.
func (d *decision) awaitRelease() {
	hiddenFrom := d.order.CreatedAt.Add(d.in.Traits.APIWindow + day)
	switch {
	case d.in.Traits.ParcelChangesUnlisted:
		d.recheck(NextSync)
	case d.in.Traits.APIWindow > 0 && hiddenFrom.After(d.in.Now):
		d.recheckAt(hiddenFrom)
	}
}

// hasAddress reports whether a parcel has a street or a store to go to, and neither that nor its
// recipient is withheld. A street with no name is enough, as it was for the second release.
func hasAddress(p *ship.Parcel) bool {
	to, withheld := &p.To, p.Order.Withheld
	hasStreet := plain(to.Address1, to.Address2, to.Address3, to.StoreCode) != ""
	return hasStreet && !withheld.Address && !withheld.Name
}

func (d *decision) noAddress(p *ship.Parcel) Verdict {
	if d.order.Withheld != (ship.Withheld{}) {
		d.recheck(NextSync) // an approval does not change the order
	}
	return d.blocked(p, WhyNoAddress, TroubleNoAddress, nil)
}

// exceedsOrder reports whether booking lines would send more than was ordered, as it would
// if a shop showed a shipment before it took it off what remains. A refund takes units that
// have left off the order, so what counts is also how many it had as each box left.
func (d *decision) exceedsOrder(lines Quantities) bool {
	left, most := sent(d.record.Bookings), Quantities{}
	most.add(d.ordered)
	unsure := Quantities{}
	for _, b := range d.record.Bookings {
		for _, box := range b.Boxes {
			if box.hasLeft() && !d.isTakenOff(b, box) {
				unsure.add(box.Lines)
			}
			for id, n := range box.Ordered {
				most[id] = max(most[id], n)
			}
		}
	}
	for id, n := range lines {
		if unsure[id] > 0 && left[id] > 0 && d.ordered[id] > 0 && left[id]+n > most[id] {
			return true
		}
	}
	return false
}

// isTakenOff reports whether the shop has long known what a box held. More of those lines than
// the order seems to have are then an exchange: units that were refunded, and added again.
func (d *decision) isTakenOff(b *Booking, box *Box) bool {
	s := d.shipment(b, box)
	return s != nil && len(s.Lines) > 0 && d.in.isOlderThan(takenOffWithin, box.Sent)
}

func (d *decision) newBooking(p *ship.Parcel, lines Quantities, forCash bool) *Booking {
	b := &Booking{Part: p.Key.PartID, Lines: lines, Priced: true}
	b.Cash = d.cashFor(b, forCash)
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
	call := BookCall{ID: d.id(b), Parcel: *p, Cash: b.Cash, Retries: d.record.Retries, Content: contentOf(p, b.Nonce)}
	call.Parcel.Lines = nil
	rest := b.Rest()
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
