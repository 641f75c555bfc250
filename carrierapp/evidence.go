package carrierapp

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// evidence is one reading of an order, held against the order's record.
type evidence struct {
	record     *orderRecord
	order      *ship.Order
	parcels    []ship.Parcel
	shouldBook func(*ship.Parcel) bool

	// undone are the lines of the app's boxes that the shop no longer shows.
	undone quantities
	// lagging says that a box has only just left, and does not show yet.
	lagging bool
}

// showsWithin is how long a platform may take to show a shipment that it accepted.
const showsWithin = time.Minute

var (
	errPartMissing  = errors.New("the shop does not show a booked parcel, and nothing says that it is gone")
	errUnknownState = errors.New("a parcel has a status that this release does not know")
)

// weigh notes in the record which of the app's boxes the shop shows.
func weigh(rec *orderRecord, order *ship.Order, parts []ship.Parcel, shouldBook func(*ship.Parcel) bool) *evidence {
	e := &evidence{record: rec, order: order, parcels: parts, shouldBook: shouldBook, undone: quantities{}}
	for _, b := range rec.Bookings {
		for _, box := range b.Boxes {
			s := e.shipment(b, box)
			if s != nil {
				box.seen(b, s)
			}
			if !box.Sent.IsZero() && (s == nil || s.Cancelled) {
				e.undone.add(box.Lines)
				e.lagging = e.lagging || s == nil && time.Since(box.Sent) < showsWithin
			}
		}
	}
	return e
}

func (box *boxRecord) seen(b *bookingRecord, s *ship.Shipment) {
	if box.Lines == nil {
		if box.Lines = quantitiesOf(s.Lines); len(box.Lines) == 0 {
			box.Lines = b.rest()
		}
	}
	if box.ID = s.ID; box.Sent.IsZero() {
		box.Sent = now()
	}
}

func (e *evidence) parcel(part carrierkit.ID) *ship.Parcel {
	for i := range e.parcels {
		if e.parcels[i].Key.PartID == part {
			return &e.parcels[i]
		}
	}
	return nil
}

// shipment finds a box, and prefers its own parcel and a shipment that stands. SHOPLINE does not say of
// which part a shipment is, so any parcel's counts, unless the number serves two parcels.
func (e *evidence) shipment(b *bookingRecord, box *boxRecord) (found *ship.Shipment) {
	shared := slices.ContainsFunc(e.record.Bookings, func(other *bookingRecord) bool {
		return other.Part != b.Part && other.box(box.Number) != nil
	})
	for i := range e.parcels {
		p := &e.parcels[i]
		for j, s := range p.Shipments {
			mine := box.is(s) && (!shared || p.Key.PartID == b.Part || box.ID != "" && box.ID == s.ID)
			if mine && (found == nil || found.Cancelled || !s.Cancelled && p.Key.PartID == b.Part) {
				found = &p.Shipments[j]
			}
		}
	}
	return found
}

// misrecorded reports whether the shop has other quantities for one of a booking's boxes
// than it held, as after an edit between Ship's reading and its write.
func (e *evidence) misrecorded(b *bookingRecord) bool {
	return slices.ContainsFunc(b.Boxes, func(box *boxRecord) bool {
		s := e.shipment(b, box)
		if s == nil {
			return false
		}
		recorded := quantitiesOf(s.Lines)
		for _, line := range e.order.Lines {
			if line.NoShipping && box.Lines[line.ID] == 0 {
				delete(recorded, line.ID)
			}
		}
		return len(recorded) > 0 && !maps.Equal(recorded, box.Lines)
	})
}

// judge says why a booking no longer holds, or nothing if it does. Only what the shop
// positively shows is a reason: where it shows too little, that is the error.
func (e *evidence) judge(b *bookingRecord) (Reason, error) {
	p := e.parcel(b.Part)
	switch {
	case e.order.Cancelled:
		return Cancelled, nil
	case p == nil && e.heldByOthers(b):
		return Changed, nil
	case p == nil && e.shouldBook == nil && e.order.Payment == ship.Refunded:
		return Refunded, nil
	case p == nil:
		return "", errPartMissing
	case p.State == "":
		return "", errUnknownState
	}
	sameLines := e.sameLines(b, p)
	payable, known := e.payable(p)
	switch {
	case !sameLines && len(e.othersShipments(b)) > 0:
		return ShippedElsewhere, nil
	case !payable && e.order.Payment == ship.Refunded:
		return Refunded, nil
	case p.State == ship.Held:
		return Held, nil
	case !sameLines, b.Label.differs(labelOf(p, b.Nonce)), isOthers(p.Route):
		return Changed, nil
	case !payable && known:
		return Unpaid, nil
	}
	return "", nil
}

// sameLines reports whether a parcel holds what is left of a booking, and besides that
// only lines that the shop has opened again.
func (e *evidence) sameLines(b *bookingRecord, p *ship.Parcel) bool {
	rest, has := b.rest(), remainingOf(p)
	for id, n := range rest {
		if has[id] < n {
			return false
		}
	}
	for id, n := range has {
		if n > rest[id]+e.undone[id] {
			return false
		}
	}
	return true
}

// heldByOthers reports whether the parcels that the shop shows account for all of the
// order's units of a booking's lines.
func (e *evidence) heldByOthers(b *bookingRecord) bool {
	if len(e.parcels) == 0 || len(e.order.Lines) == 0 {
		return false
	}
	held, ordered := quantities{}, e.ordered()
	for i := range e.parcels {
		held.add(remainingOf(&e.parcels[i]))
		for _, s := range e.parcels[i].Shipments {
			if !s.Cancelled {
				held.add(quantitiesOf(s.Lines))
			}
		}
	}
	for id := range b.rest() {
		if held[id] < ordered[id] {
			return false
		}
	}
	return true
}

func (e *evidence) ordered() quantities {
	ordered := make(quantities, len(e.order.Lines))
	for _, line := range e.order.Lines {
		ordered[line.ID] += line.Quantity
	}
	return ordered
}

// othersShipments returns what someone else has shipped of a parcel since it was booked.
func (e *evidence) othersShipments(b *bookingRecord) (others []ship.Shipment) {
	if p := e.parcel(b.Part); p != nil {
		for _, s := range p.Shipments {
			if !s.Cancelled && !e.record.owns(s) && !slices.Contains(b.Earlier, s.ID) {
				others = append(others, s)
			}
		}
	}
	return others
}

// payable reports whether a parcel passes the test of payment, and whether a "no" rests
// on a payment that is known.
func (e *evidence) payable(p *ship.Parcel) (yes, known bool) {
	payment := e.order.Payment
	if e.shouldBook != nil {
		return e.shouldBook(p), payment != ""
	}
	return payment == ship.Paid || payment == ship.Authorized || payment == ship.OnDelivery, payment != ""
}

// isOthers reports whether a route positively is not the app's.
func isOthers(route ship.Route) bool {
	return route.Outcome == ship.OtherApp || route.Outcome == ship.Merchant || route.Outcome == ship.LocalPickup
}
