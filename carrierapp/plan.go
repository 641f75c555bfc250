package carrierapp

import (
	"errors"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// followUp says when an order that did not fail is to be read again. Later is more urgent.
type followUp int

const (
	never    followUp = iota
	daily             // it has a live booking or disputed lines, on a platform that does not show every change
	nextSync          // it waits for something that no list of changed orders will show
	soon              // it waits for something that takes seconds
)

// webhookDelay is how long LaunchMyStore goes on sending an order's webhook.
const webhookDelay = 25 * time.Minute

var (
	errMisrecorded     = errors.New("the shop records other quantities as shipped than the box held")
	errMoreThanOrdered = errors.New("the shop shows more to ship than was ordered and has not been shipped")
)

// plan is what must be done to bring an order's bookings in step with the shop.
// Making one saves its decisions in the record, and calls neither Book nor Void.
type plan struct {
	*evidence
	shop *shopSession
	// steady says that no box of the app's was leaving during the reading. A reading
	// takes several calls, so otherwise it may show half of a shipment, and nothing
	// new is decided from it.
	steady bool

	voids    []*Withdrawal
	books    []*Booking
	troubles []finding
	next     followUp
	unsure   error
}

// finding is a trouble with the name under which it is told only once.
type finding struct {
	Trouble
	name string
}

func newPlan(e *evidence, s *shopSession, steady bool) *plan {
	p := &plan{evidence: e, shop: s, steady: steady && !e.lagging}
	blocked := quantities{} // lines that must not be booked anew
	blocked.add(e.undone)
	for _, b := range e.record.Bookings {
		if b.TooLate {
			blocked.add(b.rest())
			p.report(TroubleTooLate, b.Nonce, p.id(b), nil)
		} else if s.adapter.Traits.ShipsWholeParcels && p.steady && e.misrecorded(b) {
			p.report(TroubleTooLate, b.Nonce, p.id(b), errMisrecorded)
		}
	}
	e.record.Disputed = slices.ContainsFunc(e.parcels, func(parcel ship.Parcel) bool { return remainingOf(&parcel).overlaps(blocked) })
	for _, b := range e.record.Bookings {
		if b.live() && !p.review(b) {
			blocked.add(b.rest())
		}
	}
	if len(p.voids) > 0 {
		p.books = nil // until every Void has succeeded
		return p
	}
	p.reportReopened()
	if p.next < soon {
		for i := range e.parcels {
			p.consider(&e.parcels[i], blocked)
		}
	}
	if s.adapter.Traits.ParcelChangesUnlisted && (e.record.live() || e.record.Disputed) {
		p.next = max(p.next, daily)
	}
	return p
}

func (p *plan) key(b *bookingRecord) ship.Key {
	return ship.Key{Platform: p.shop.Platform, Shop: p.shop.Name, OrderID: p.order.ID, PartID: b.Part}
}

func (p *plan) id(b *bookingRecord) string { return bookingID(p.key(b), b.Nonce) }

// decide reports whether something new may be decided, and otherwise waits.
func (p *plan) decide() bool {
	if !p.steady {
		p.next = soon
	}
	return p.steady
}

// review plans what a live booking is owed, and reports whether it holds.
func (p *plan) review(b *bookingRecord) (holds bool) {
	if b.Reason == "" {
		reason, err := p.judge(b)
		switch parcel := p.parcel(b.Part); {
		case err != nil:
			p.unsure = errors.Join(p.unsure, err)
			return false
		case reason == "":
			if !b.Booked && p.hasAddress(parcel) {
				p.books = append(p.books, p.booking(b, parcel))
			}
			return true
		case !p.decide():
			return false
		}
		b.Reason = reason
	}
	w := &Withdrawal{ID: p.id(b), Key: p.key(b), Reason: b.Reason, Lines: b.rest().list()}
	if b.Reason == ShippedElsewhere {
		for _, s := range p.othersShipments(b) {
			w.Tracking = append(w.Tracking, s.Tracking...)
		}
	}
	p.voids = append(p.voids, w)
	return false
}

// booking leaves out of the parcel what the shop has opened again.
func (p *plan) booking(b *bookingRecord, parcel *ship.Parcel) *Booking {
	booking, rest := &Booking{ID: p.id(b), Parcel: *parcel}, b.rest()
	booking.Lines = nil
	for _, line := range parcel.Lines {
		if line.Quantity = min(line.Quantity, rest[line.ID]); line.Quantity > 0 {
			rest[line.ID] -= line.Quantity
			booking.Lines = append(booking.Lines, line)
		}
	}
	return booking
}

// consider books a parcel if it should be and is not.
func (p *plan) consider(parcel *ship.Parcel, blocked quantities) {
	part, lines := parcel.Key.PartID, remainingOf(parcel)
	taken := slices.ContainsFunc(p.record.Bookings, func(b *bookingRecord) bool {
		return b.Part == part && !b.Voided && len(b.rest()) > 0
	})
	switch {
	case taken, len(lines) == 0, isOthers(parcel.Route), p.shop.tooOld(p.order) && len(p.record.Bookings) == 0:
		return
	case !parcel.Route.IsMine():
		p.mayBeMine(parcel)
		return
	case parcel.State == ship.Held:
		if p.shop.adapter.Traits.ParcelChangesUnlisted {
			p.next = max(p.next, nextSync)
		}
		return
	case parcel.State != ship.Open:
		p.unsure = errors.Join(p.unsure, errUnknownState)
		return
	}
	switch payable, known := p.payable(parcel); {
	case !payable && !known:
		p.report(TroubleUnknownPayment, "", "", nil)
	case !payable, lines.overlaps(blocked), !p.hasAddress(parcel), !p.decide():
	case p.exceedsOrder(lines):
		p.unsure = errors.Join(p.unsure, errMoreThanOrdered)
	default:
		b := &bookingRecord{Nonce: newNonce(), Part: part, Lines: lines}
		b.Label = labelOf(parcel, b.Nonce)
		for _, s := range parcel.Shipments {
			b.Earlier = append(b.Earlier, s.ID)
		}
		p.record.Bookings = append(p.record.Bookings, b)
		p.books = append(p.books, p.booking(b, parcel))
	}
}

func (p *plan) mayBeMine(parcel *ship.Parcel) {
	created := p.order.CreatedAt
	switch onlyWebhook := p.shop.adapter.Traits.RouteOnlyInWebhook; {
	case p.order.Payment == ship.Refunded:
	case onlyWebhook && p.shop.record.wasAway(created):
		// Its webhook was not this app's to get.
	case onlyWebhook && time.Since(created) < webhookDelay:
		p.next = max(p.next, nextSync)
	default:
		p.report(TroubleMaybeYours, "", "", errors.New(parcel.Route.Reason))
	}
}

func (p *plan) hasAddress(parcel *ship.Parcel) bool {
	if !hasNoPlace(parcel) && !p.order.Withheld.Name {
		return true
	}
	p.report(TroubleNoAddress, "", "", nil)
	if p.order.Withheld != (ship.Withheld{}) {
		p.next = max(p.next, nextSync) // an approval does not change the order
	}
	return false
}

// exceedsOrder reports whether booking lines would send more than was ordered, as it
// would if a shop showed a shipment before it took it off what remains.
func (p *plan) exceedsOrder(lines quantities) bool {
	sent, ordered := quantities{}, p.ordered()
	for _, b := range p.record.Bookings {
		for _, box := range b.Boxes {
			if !box.Sent.IsZero() {
				sent.add(box.Lines)
			}
		}
	}
	for id, n := range lines {
		if sent[id] > 0 && ordered[id] > 0 && sent[id]+n > ordered[id] {
			return true
		}
	}
	return false
}

// reportReopened tells of lines that the app shipped and the shop wants shipped again.
func (p *plan) reportReopened() {
	if len(p.undone) == 0 {
		return
	}
	unbooked := quantities{}
	for i := range p.parcels {
		unbooked.add(remainingOf(&p.parcels[i]))
	}
	for _, b := range p.record.Bookings {
		if b.live() {
			for id, n := range b.rest() {
				unbooked[id] -= n
			}
		}
	}
	if p.undone.overlaps(unbooked) && p.decide() {
		p.report(TroubleReopened, "", "", nil)
	}
}

func (p *plan) report(kind TroubleKind, which, bookingID string, cause error) {
	name := string(kind)
	if which != "" {
		name += ":" + which
	}
	if !slices.Contains(p.record.Told, name) && !slices.ContainsFunc(p.troubles, func(f finding) bool { return f.name == name }) {
		trouble := Trouble{Kind: kind, Shop: p.shop.Shop, OrderID: p.order.ID, BookingID: bookingID, Err: cause}
		p.troubles = append(p.troubles, finding{trouble, name})
	}
}
