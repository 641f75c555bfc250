package booking

import (
	"errors"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// A dispute is over lines that have left the depot, and that the shop still wants shipped.
// They are not booked again, and a person is told.

var errMisrecorded = errors.New("the shop records other quantities as shipped than the box held")

func (d *decision) findDisputes() {
	for _, b := range d.record.Bookings {
		if b.TooLate {
			d.tooLate.add(b.Rest())
		}
	}
	d.record.Disputed = slices.ContainsFunc(d.parcels, func(p ship.Parcel) bool {
		wanted := unitsOf(p.Lines)
		return wanted.overlaps(d.undone) || wanted.overlaps(d.tooLate)
	})
}

func (d *decision) reportDisputes() {
	for _, b := range d.record.Bookings {
		tooLate := Trouble{Kind: TroubleTooLate, Name: string(TroubleTooLate) + ":" + b.Nonce, Part: b.Part, Booking: d.id(b)}
		if b.TooLate {
			d.report(tooLate)
		} else if d.in.Traits.ShipsWholeParcels && d.steady && d.isMisrecorded(b) {
			tooLate.Cause = errMisrecorded
			d.report(tooLate)
		}
	}
	if len(d.plan.Voids) > 0 {
		return // what is reopened shows once they are done
	}
	for i := range d.parcels {
		p := &d.parcels[i]
		switch {
		case !d.unbooked(p).overlaps(d.undone):
		case d.steady:
			d.report(Trouble{Kind: TroubleReopened, Name: string(TroubleReopened), Part: p.Key.PartID})
		default:
			d.recheck(Soon)
		}
	}
}

// unbooked returns those of a parcel's lines that no live booking has.
func (d *decision) unbooked(p *ship.Parcel) Quantities {
	lines := unitsOf(p.Lines)
	if b := d.lastBooking(p.Key.PartID); b != nil && b.isLive() {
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
