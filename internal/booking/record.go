package booking

import (
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	day = 24 * time.Hour
	// keepFinished is how long an order's record outlives its last live booking.
	keepFinished = 90 * day
)

// Record is what is stored of an order. It holds no detail of the buyer. In it and its parts,
// Unknown keeps the members that a later release has added.
type Record struct {
	// Outcome, Code and OnDelivery are from a webhook, where the API does not say.
	Outcome    ship.Outcome `json:"outcome,omitempty"`
	Code       string       `json:"code,omitempty"`
	OnDelivery bool         `json:"on_delivery,omitempty"`

	Bookings []*Booking `json:"bookings,omitempty"` // oldest first
	Ships    int        `json:"ships,omitempty"`    // counts Ship's writes to the record
	Told     []string   `json:"told,omitempty"`     // the names of the troubles that were told
	// Disputed says that the shop wants lines shipped that have left already. Only this
	// record keeps them from being booked again.
	Disputed bool `json:"disputed,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// Booking is one parcel as it was passed to Book.
type Booking struct {
	Nonce string        `json:"nonce"`
	Part  carrierkit.ID `json:"part,omitempty"`
	Lines Quantities    `json:"lines"`
	Label Label         `json:"label"`
	// Earlier are the shipments that the parcel had when it was booked.
	Earlier []carrierkit.ID `json:"earlier,omitempty"`
	Boxes   []*Box          `json:"boxes,omitempty"`

	// The rest make up its [State].
	Booked  bool   `json:"booked,omitempty"`
	Reason  Reason `json:"reason,omitempty"`
	Voided  bool   `json:"voided,omitempty"`
	TooLate bool   `json:"too_late,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// Box is a shipment of the app's own.
type Box struct {
	Number string     `json:"number"`
	Lines  Quantities `json:"lines,omitempty"`
	// Until is how long Ship's write may still land.
	Until time.Time `json:"until,omitzero"`
	// Sent is when the shipment was first known to exist.
	Sent time.Time `json:"sent,omitzero"`
	// ID finds the shipment even if the merchant edits its number.
	ID carrierkit.ID `json:"id,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// State is one of those that the package's doc draws.
type State int

// The states of a booking.
const (
	Requested State = iota
	Booked
	Shipped
	Withdrawing
	Voided
	TooLate
)

// State derives the booking's state from what is stored.
func (b *Booking) State() State {
	switch {
	case b.Voided:
		return Voided
	case len(b.Rest()) == 0:
		return Shipped
	case b.TooLate:
		return TooLate
	case b.Reason != "":
		return Withdrawing
	case b.Booked:
		return Booked
	}
	return Requested
}

// isLive reports whether a Book or a Void may still be owed.
func (b *Booking) isLive() bool {
	state := b.State()
	return state == Requested || state == Booked || state == Withdrawing
}

// isWithdrawn reports whether the booking's label must not be used.
func (b *Booking) isWithdrawn() bool { return b.Reason != "" && !b.TooLate }

// Rest returns what has not been shipped of the booking.
func (b *Booking) Rest() Quantities {
	rest := maps.Clone(b.Lines)
	for _, box := range b.Boxes {
		if box.hasLeft() {
			rest.subtract(box.Lines)
		}
	}
	maps.DeleteFunc(rest, func(_ carrierkit.ID, n int) bool { return n <= 0 })
	return rest
}

func (b *Booking) box(number string) *Box {
	for _, box := range b.Boxes {
		if box.Number == number {
			return box
		}
	}
	return nil
}

// hasSent reports whether a box with the number is known to have left.
func (b *Booking) hasSent(number string) bool {
	box := b.box(number)
	return box != nil && box.hasLeft()
}

func (box *Box) hasLeft() bool { return !box.Sent.IsZero() }

func (box *Box) is(s ship.Shipment) bool {
	if box.ID != "" && box.ID == s.ID {
		return true
	}
	return slices.ContainsFunc(s.Tracking, func(t ship.Tracking) bool { return pasted.Trim(t.Number) == box.Number })
}

// TTL is how long the record is kept after it was changed. Zero is for ever.
func (r Record) TTL() time.Duration {
	if r.isLive() || r.Disputed {
		return 0
	}
	return keepFinished
}

func (r Record) isLive() bool { return slices.ContainsFunc(r.Bookings, (*Booking).isLive) }

func (r Record) booking(nonce string) *Booking {
	for _, b := range r.Bookings {
		if b.Nonce == nonce {
			return b
		}
	}
	return nil
}

// owns reports whether the app made a shipment.
func (r Record) owns(s ship.Shipment) bool {
	return slices.ContainsFunc(r.Bookings, func(b *Booking) bool {
		return slices.ContainsFunc(b.Boxes, func(box *Box) bool { return box.is(s) })
	})
}

// clone copies all that this package changes in place.
func (r Record) clone() Record {
	r.Told = slices.Clone(r.Told)
	r.Bookings = cloneEach(r.Bookings)
	for _, b := range r.Bookings {
		b.Boxes = cloneEach(b.Boxes)
	}
	return r
}

func cloneEach[T any](list []*T) []*T {
	list = slices.Clone(list)
	for i, item := range list {
		copied := *item
		list[i] = &copied
	}
	return list
}

// Mark is how far Ship had come with an order at some moment. The package's doc says what for.
type Mark struct {
	ships    int
	shipping bool // a box was on its way
}

// Mark returns the record's mark.
func (r Record) Mark(now time.Time) Mark {
	onItsWay := func(box *Box) bool { return box.Until.After(now) }
	shipping := slices.ContainsFunc(r.Bookings, func(b *Booking) bool { return slices.ContainsFunc(b.Boxes, onItsWay) })
	return Mark{r.Ships, shipping}
}
