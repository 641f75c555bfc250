package booking

import (
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// An order's cash is collected once: over the bookings that count, the amounts add up to what
// is outstanding. The first booking takes all of it, and a later one only what has been added
// since that left.

// Cash is what a booking's driver collects. The zero Cash is nothing.
type Cash struct {
	Amount  carrierkit.Money `json:"amount,omitzero"`
	Unknown bool             `json:"unknown,omitempty"` // there is an amount, and the shop does not say it
	// Settled says that the shop has recorded it as paid since the box left.
	Settled bool `json:"settled,omitempty"`
}

func (c Cash) isNothing() bool { return c.Amount.IsZero() && !c.Unknown }

// String is the same for the same amount, however the shop spelt it.
func (c Cash) String() string {
	switch {
	case c.Unknown:
		return "unknown"
	case c.isNothing():
		return ""
	}
	return c.Amount.String()
}

// differs is false where either amount is unknown, as for a detail of a label.
func (c Cash) differs(other Cash) bool {
	if c.isNothing() || other.isNothing() {
		return c.isNothing() != other.isNothing()
	}
	return !c.Unknown && !other.Unknown && !c.Amount.Equal(other.Amount)
}

// isOut reports whether a driver may be on the way with the booking's label.
func (b *Booking) isOut() bool {
	return b.TooLate || slices.ContainsFunc(b.Boxes, func(box *Box) bool { return box.hasLeft() && !box.Replaced })
}

// collects reports whether the booking's cash counts towards what is outstanding.
func (b *Booking) collects() bool {
	return !b.Cash.isNothing() && !b.Cash.Settled && (b.isLive() || b.isOut())
}

// uncollected returns what is outstanding, less what the bookings that pass a test collect.
// exact is false if they collect more than that.
func (d *decision) uncollected(counts func(*Booking) bool) (_ Cash, exact bool) {
	left := Cash{Amount: d.order.Outstanding, Unknown: d.order.Outstanding.IsZero()}
	for _, b := range d.record.Bookings {
		if !b.collects() || !counts(b) {
			continue
		}
		if left.Unknown || b.Cash.Unknown {
			return Cash{}, !d.isOverstated(b)
		}
		rest, err := left.Amount.Sub(b.Cash.Amount)
		if err != nil {
			return Cash{}, false
		}
		left.Amount = rest
	}
	if !left.Unknown && left.Amount.Amount.Sign() <= 0 {
		return Cash{}, left.Amount.Amount.Sign() == 0
	}
	return left, true
}

// cashFor returns what a booking should collect, beside all the others.
func (d *decision) cashFor(b *Booking, forCash bool) Cash {
	if !forCash {
		return Cash{}
	}
	cash, _ := d.uncollected(func(other *Booking) bool { return other != b })
	return cash
}

// observeCash brings the stored amounts up to date with the reading, and voids nothing.
func (d *decision) observeCash() {
	// A booking of the second release is taken to collect what is outstanding now.
	for _, b := range d.record.Bookings {
		if !b.Priced && (b.isLive() || b.isOut()) {
			b.Cash = d.cashFor(b, saysCash(d.order))
			b.Priced = true
		}
	}

	// The drivers' cash has been recorded if all that is outstanding is yet to leave.
	rest, exact := d.uncollected(func(b *Booking) bool { return !b.isOut() })
	recorded := d.order.Payment == ship.Paid || d.isOutstanding() && exact && rest.isNothing()
	for _, b := range d.record.Bookings {
		if recorded && b.collects() && b.isOut() {
			b.Cash.Settled = true
		}
	}
}

func (d *decision) isOutstanding() bool { return d.order.Outstanding.Amount.Sign() > 0 }

// cashHasChanged reports whether a booking that has not left names an amount that is no longer right.
// One that names none and could is noted for [decision.placeUncollectedCash].
func (d *decision) cashHasChanged(b *Booking, forCash bool) bool {
	switch {
	case b.isOut(), d.order.Payment == "":
		return false
	case b.Cash.isNothing():
		if forCash {
			d.couldCollect = append(d.couldCollect, b)
		}
		return false
	}
	return d.isOverstated(b) || b.Cash.differs(d.cashFor(b, forCash))
}

// isOverstated reports whether a booking names an amount of which an unknown part has since been paid.
func (d *decision) isOverstated(b *Booking) bool { return !b.Cash.Unknown && hidesWhatIsPaid(d.order) }

// placeUncollectedCash voids a booking that collects nothing, if cash is owed that no other
// will collect. The one that replaces it does.
func (d *decision) placeUncollectedCash() {
	awaitsVoid := func(v Verdict) bool { return v.Why == WhyVoidOwed || v.Why == WhyUnsteady }
	if len(d.couldCollect) == 0 || slices.ContainsFunc(d.plan.Verdicts, awaitsVoid) {
		return
	}
	if b := d.couldCollect[0]; !d.cashFor(b, true).isNothing() {
		d.give(b.Part, d.withdraw(b, Changed))
	}
}

var errCashChanged = errors.New("what the buyer owes is no longer what the driver collects")

// hasLostItsCollector reports whether the booking that was to collect an order's cash is voided,
// and nothing is left to book in its place.
func (d *decision) hasLostItsCollector() bool {
	wasToCollect := func(b *Booking) bool { return b.Voided && !b.Cash.isNothing() && !b.Cash.Settled }
	mayCollect := func(b *Booking) bool { return b.isLive() && (!b.isOut() || b.isWithdrawn()) }
	mayBeBooked := func(p ship.Parcel) bool { return len(d.unbooked(&p)) > 0 }
	return saysCash(d.order) && slices.ContainsFunc(d.record.Bookings, wasToCollect) &&
		!slices.ContainsFunc(d.record.Bookings, mayCollect) && !slices.ContainsFunc(d.parcels, mayBeBooked)
}

// reportCash tells of an amount that changed after its box had left.
func (d *decision) reportCash() {
	first := slices.IndexFunc(d.record.Bookings, func(b *Booking) bool { return b.collects() && b.isOut() })
	if first < 0 && d.hasLostItsCollector() {
		first = slices.IndexFunc(d.record.Bookings, (*Booking).isOut)
	}
	if first < 0 {
		return
	}
	b := d.record.Bookings[first]
	rest, exact := d.uncollected((*Booking).isOut)
	if exact && rest.isNothing() || b.TooLate && !b.Replaced { // which is told already
		return
	}
	d.report(Trouble{
		Kind: TroubleTooLate, Name: string(TroubleTooLate) + ":cash:" + b.Nonce,
		Part: b.Part, Booking: d.id(b), Why: Why{Text: errCashChanged.Error()}, Cause: errCashChanged,
	})
}
