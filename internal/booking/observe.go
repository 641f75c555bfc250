package booking

import (
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

const (
	// showsWithin is how long a platform may take to show a shipment that it accepted.
	showsWithin = time.Minute
	// takenOffWithin is how long it may take to take a shipment's lines off what remains.
	takenOffWithin = 15 * time.Minute
)

// observeBoxes notes in the record which of the app's boxes the shop shows.
func (d *decision) observeBoxes() {
	for _, b := range d.record.Bookings {
		for _, box := range b.Boxes {
			s := d.shipment(b, box)
			if s == nil && d.in.isOlderThan(showsWithin, box.Sent) {
				s = d.record.renumbered(b, box, d.parcels)
			}
			if s != nil {
				d.noteShown(b, box, s)
			}
			if !box.hasLeft() || box.Replaced || s != nil && !s.Cancelled {
				continue
			}
			d.undone = append(d.undone, undoneBox{b.Part, box})
			if s == nil && d.in.Now.Sub(box.Sent) < showsWithin {
				d.steady = false
			}
		}
	}
}

func (d *decision) noteShown(b *Booking, box *Box, s *ship.Shipment) {
	if box.Lines == nil {
		box.Lines = quantitiesOf(s.Lines)
		if len(box.Lines) == 0 {
			box.Lines = b.Rest()
		}
	}
	box.ID = s.ID
	if !box.hasLeft() {
		box.Sent = d.in.Now
	}
}

// shipment finds a box, and prefers its own parcel and a shipment that stands. A platform may
// not say of which parcel a shipment is, so any parcel's counts, unless the number serves two.
func (d *decision) shipment(b *Booking, box *Box) (found *ship.Shipment) {
	numberIsShared := slices.ContainsFunc(d.record.Bookings, func(other *Booking) bool {
		return other.Part != b.Part && other.box(box.Number) != nil
	})
	for i := range d.parcels {
		p := &d.parcels[i]
		ownParcel := p.Key.PartID == b.Part
		for j, s := range p.Shipments {
			sameID := box.ID != "" && box.ID == s.ID
			if !box.is(s) || numberIsShared && !ownParcel && !sameID {
				continue
			}
			if found == nil || found.Cancelled || ownParcel && !s.Cancelled {
				found = &p.Shipments[j]
			}
		}
	}
	if found == nil && box.hasLeft() && box.ID == "" {
		return d.respeltShipment(b, box)
	}
	return found
}

// respeltShipment finds a box whose number the merchant respelt before any reading had shown it.
func (d *decision) respeltShipment(b *Booking, box *Box) *ship.Shipment {
	isAlike := func(t ship.Tracking) bool { return unspaced(t.Number) == unspaced(box.Number) }
	for _, s := range d.othersShipments(b) {
		if slices.ContainsFunc(s.Tracking, isAlike) {
			return &s
		}
	}
	return nil
}

// Mark is how far Ship had come with an order at some moment. The package's doc says what for.
type Mark struct {
	ships    int
	shipping bool // a box was on its way
}

// Mark returns the record's mark.
func (r Record) Mark(now time.Time) Mark { return r.MarkBeside("", now) }

// MarkBeside is the mark for a Ship, to which an earlier try at its own box is nothing new.
func (r Record) MarkBeside(number string, now time.Time) Mark {
	onItsWay := func(box *Box) bool { return box.Until.After(now) && box.Number != number }
	shipping := slices.ContainsFunc(r.Bookings, func(b *Booking) bool { return slices.ContainsFunc(b.Boxes, onItsWay) })
	return Mark{r.Ships, shipping}
}
