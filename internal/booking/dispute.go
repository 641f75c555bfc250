package booking

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// A dispute is over lines that have left the depot, and that the shop still wants shipped.
// They are not booked again, and a person is told.

var errMisrecorded = errors.New("the shop records other quantities as shipped than the box held")

// undoneBox is a box of the app's that the shop has cancelled, or does not show.
type undoneBox struct {
	part carrierkit.ID
	*Box
}

func (d *decision) undoneLines() Quantities {
	lines := Quantities{}
	for _, box := range d.undone {
		lines.add(box.Lines)
	}
	return lines
}

func (d *decision) findDisputes() {
	for _, b := range d.record.Bookings {
		d.tooLate.add(d.leftUnrecorded(b))
	}
	d.findReopened()
	if d.steady {
		d.noteUndisputed()
	}
	undone := d.undoneLines()
	d.record.Disputed = slices.ContainsFunc(d.parcels, func(p ship.Parcel) bool {
		wanted := unitsOf(p.Lines)
		return wanted.overlaps(undone) || wanted.overlaps(d.tooLate)
	})
}

// leftUnrecorded returns the lines that have left under a booking, and that no shipment has: it
// could not be voided, or its parcel lost them between Ship's reading and its write.
func (d *decision) leftUnrecorded(b *Booking) Quantities {
	if b.Replaced {
		return nil
	}
	lines := Quantities{}
	if b.TooLate {
		lines.add(b.Rest())
	}
	if !d.in.Traits.ShipsWholeParcels {
		return lines
	}
	for _, box := range b.Boxes {
		if s := d.shipment(b, box); s != nil && len(s.Lines) > 0 && !s.Cancelled {
			lines.add(box.Lines)
			lines.subtract(quantitiesOf(s.Lines).common(box.Lines))
		}
	}
	return lines
}

// findReopened works out in which parcels the lines of the undone boxes are. No shop says, and
// units of a line are alike, so they are looked for where they are likeliest: in the box's own
// parcel, beside a booking, and then in the newest parcel.
func (d *decision) findReopened() {
	d.reopened = map[carrierkit.ID]Quantities{}
	missing := d.undoneLines()
	if len(missing) == 0 {
		return
	}
	search := func(isLikely func(part carrierkit.ID) bool) {
		for _, p := range slices.Backward(d.parcels) {
			part := p.Key.PartID
			if d.reopened[part] != nil || !isLikely(part) {
				continue
			}
			d.reopened[part] = d.suspects(&p).common(missing)
			missing.subtract(d.reopened[part])
		}
	}
	search(d.hasUndoneBox)
	search(func(part carrierkit.ID) bool {
		last := d.record.lastBooking(part)
		return last != nil && last.isLive()
	})
	search(func(carrierkit.ID) bool { return true })
}

func (d *decision) hasUndoneBox(part carrierkit.ID) bool {
	return slices.ContainsFunc(d.undone, func(box undoneBox) bool { return box.part == part })
}

// suspects returns those of a parcel's lines that may be reopened ones.
func (d *decision) suspects(p *ship.Parcel) Quantities {
	lines := unitsOf(p.Lines)
	lines.subtract(d.undisputed(p))
	return lines.common(d.unbooked(p))
}

// undisputed returns the units that an earlier reading found to be a parcel's own. Without that,
// they would be taken for the reopened ones once the merchant has shipped or refunded those. It
// does not hold for a parcel that has shipped anything, since its own may be the ones that left.
func (d *decision) undisputed(p *ship.Parcel) Quantities {
	if len(p.Shipments) > 0 || d.hasUndoneBox(p.Key.PartID) {
		return nil
	}
	return d.record.Undisputed[p.Key.PartID]
}

// noteUndisputed sets [Record.Undisputed]. A parcel keeps what was known to be its own. It gains
// nothing while it holds reopened units, and otherwise all but what may have strayed into it.
func (d *decision) noteUndisputed() {
	undone := d.undoneLines()
	if len(undone) == 0 {
		d.record.Undisputed = nil
		return
	}
	var noted map[carrierkit.ID]Quantities
	strayed := d.strayed()
	for i := range d.parcels {
		p := &d.parcels[i]
		own := unitsOf(p.Lines).common(d.undisputed(p))
		if len(d.reopened[p.Key.PartID]) == 0 {
			gained := unitsOf(p.Lines)
			gained.subtract(own)
			gained.subtract(strayed.common(d.unbooked(p)))
			own.add(gained)
		}
		if !own.overlaps(undone) {
			continue
		}
		if noted == nil {
			noted = map[carrierkit.ID]Quantities{}
		}
		noted[p.Key.PartID] = own
	}
	d.record.Undisputed = noted
}

// strayed returns the units that a booking's parcel has lost, and that may have left all the
// same: its Void was too late, or may yet be.
func (d *decision) strayed() Quantities {
	strayed := Quantities{}
	for _, b := range d.record.Bookings {
		lines := d.leftUnrecorded(b)
		if b.isLive() {
			lines = b.Rest()
		}
		if p := d.parcel(b.Part); p != nil {
			kept := unitsOf(p.Lines)
			kept.subtract(d.reopened[b.Part])
			lines.subtract(kept)
		}
		strayed.add(lines)
	}
	return strayed
}

// whollyReopened is the verdict of a parcel that has only reopened lines.
func (d *decision) whollyReopened() Verdict {
	if !d.steady {
		return d.awaitSteadyReading()
	}
	return Verdict{Why: WhyReopened, Trouble: TroubleReopened}
}

// leftTooLate reports whether a parcel's own booking could not be voided.
func (d *decision) leftTooLate(p *ship.Parcel) bool {
	last := d.record.lastBooking(p.Key.PartID)
	return last != nil && last.State() == TooLate && !last.Replaced
}

// holdsTooLateLines is the verdict of a parcel with lines that have left under another.
func (d *decision) holdsTooLateLines(p *ship.Parcel) Verdict {
	for _, b := range d.record.Bookings {
		if d.leftUnrecorded(b).overlaps(unitsOf(p.Lines)) {
			d.report(d.tooLateTrouble(b, p.Key.PartID))
		}
	}
	return Verdict{Why: WhyTooLate, Trouble: TroubleTooLate}
}

func (d *decision) tooLateTrouble(b *Booking, part carrierkit.ID) Trouble {
	return Trouble{Kind: TroubleTooLate, Name: string(TroubleTooLate) + ":" + b.Nonce, Part: part, Booking: d.id(b), Why: WhyTooLate}
}

// mayBeForgotten reports whether a parcel's lines may have left under a record that has expired.
// It notes that in the record, whose age no longer shows it once the order has another booking.
func (d *decision) mayBeForgotten(p *ship.Parcel) bool {
	couldHaveExpired := len(d.in.Record.Bookings) == 0 && d.in.isOlderThan(keepFinished, d.order.CreatedAt)
	if !couldHaveExpired && !d.record.Forgotten || d.isOverruled(p) || !d.hasCancelledShipmentOf(unitsOf(p.Lines)) {
		return false
	}
	d.record.Forgotten = true
	return true
}

func (d *decision) hasCancelledShipmentOf(lines Quantities) bool {
	return slices.ContainsFunc(d.parcels, func(p ship.Parcel) bool {
		return slices.ContainsFunc(p.Shipments, func(s ship.Shipment) bool {
			return s.Cancelled && (len(s.Lines) == 0 || quantitiesOf(s.Lines).overlaps(lines))
		})
	})
}

func (d *decision) reportDisputes() {
	for _, b := range d.record.Bookings {
		if b.TooLate && !b.Replaced {
			d.report(d.tooLateTrouble(b, b.Part))
		} else if !b.TooLate && d.in.Traits.ShipsWholeParcels && d.steady && d.isMisrecorded(b) {
			t := d.tooLateTrouble(b, b.Part)
			t.Why = Why{Text: errMisrecorded.Error()}
			t.Cause = errMisrecorded
			d.report(t)
		}
	}
	for i := range d.parcels {
		part := d.parcels[i].Key.PartID
		switch {
		case len(d.reopened[part]) == 0:
		case d.steady:
			d.reportReopened(part)
		default:
			d.recheck(Soon)
		}
	}
}

// reportReopened tells of each cancelled box once. The first has the name that the second
// release gave to all.
func (d *decision) reportReopened(part carrierkit.ID) {
	for i := range d.undone {
		name := string(TroubleReopened)
		if i > 0 {
			name += ":" + strconv.Itoa(i+1)
		}
		d.report(Trouble{Kind: TroubleReopened, Name: name, Part: part, Why: WhyReopened})
	}
}

// unbooked returns those of a parcel's lines that no live booking has.
func (d *decision) unbooked(p *ship.Parcel) Quantities {
	lines := unitsOf(p.Lines)
	if b := d.record.lastBooking(p.Key.PartID); b != nil && b.isLive() {
		lines.subtract(b.Rest())
	}
	return lines
}

// isMisrecorded reports whether the shop has other quantities for one of a booking's boxes
// than it held, as after an edit between Ship's reading and its write.
func (d *decision) isMisrecorded(b *Booking) bool {
	return slices.ContainsFunc(b.Boxes, func(box *Box) bool {
		s := d.shipment(b, box)
		if s == nil {
			return false
		}
		recorded := quantitiesOf(s.Lines)
		for _, line := range d.order.Lines {
			if line.NoShipping && box.Lines[line.ID] == 0 {
				delete(recorded, line.ID)
			}
		}
		return len(recorded) > 0 && !maps.Equal(recorded, box.Lines)
	})
}
