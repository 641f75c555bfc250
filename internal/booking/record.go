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
	// KeepWaiting is how long an order that waits, as for its payment, is remembered.
	KeepWaiting = 400 * day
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
	// Undisputed are, by parcel, the units that were not a cancelled box's at the last steady
	// reading. Only a parcel with the same goods as such a box is listed.
	Undisputed map[carrierkit.ID]Quantities `json:"undisputed,omitempty"`

	Name   string    `json:"name,omitempty"`  // as people know the order
	Placed time.Time `json:"placed,omitzero"` // kept where the API hides old orders
	// Waiting says that a parcel that may be the app's is neither booked nor finished.
	Waiting bool `json:"waiting,omitempty"`
	// Plain is the order's payment, if the last reading found all of it booked, shipped or
	// someone else's, with no cash, trouble or overrule. See [OldNews].
	Plain ship.Payment `json:"plain,omitempty"`
	// Ended says that a webhook showed the order as deleted, or as cancelled when the API may hide it.
	Ended bool `json:"ended,omitempty"`
	// Dropped says that it ended with nothing shipped. It is kept where the API hides old orders.
	Dropped bool `json:"dropped,omitempty"`
	// Forgotten says that a cancelled shipment may be of a booking that had expired.
	Forgotten bool `json:"forgotten,omitempty"`

	Claimed   []Takeover `json:"claimed,omitempty"`
	Overruled []Takeover `json:"overruled,omitempty"`
	Dismissed []string   `json:"dismissed,omitempty"` // the names of the troubles that a person has dealt with
	Retries   int        `json:"retries,omitempty"`   // counts a person's requests to ask Book again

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

	// These make up its [State].
	Booked   bool     `json:"booked,omitempty"`
	Reason   Reason   `json:"reason,omitempty"`
	Voided   bool     `json:"voided,omitempty"`
	TooLate  bool     `json:"too_late,omitempty"`
	Declined *Decline `json:"declined,omitempty"`

	// Priced says that Cash was worked out, which the second release does not do.
	Priced bool `json:"priced,omitempty"`
	Cash   Cash `json:"cash,omitzero"`
	// Replaced says that a person had its lines booked again, though it was TooLate.
	Replaced bool `json:"replaced,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// Box is a shipment of the app's own.
type Box struct {
	Number string     `json:"number"`
	Also   []string   `json:"also,omitempty"` // the numbers of its further boxes
	Lines  Quantities `json:"lines,omitempty"`
	// Until is how long Ship's write may still land.
	Until time.Time `json:"until,omitzero"`
	// Call is the call of Ship that set Until. Two calls may have one deadline.
	Call string `json:"call,omitempty"`
	// Sent is when the shipment was first known to exist.
	Sent time.Time `json:"sent,omitzero"`
	// ID finds the shipment even if the merchant edits its number.
	ID carrierkit.ID `json:"id,omitempty"`
	// Ordered is how many the order had, as the box left, of those of its lines that did not all fit.
	Ordered Quantities `json:"ordered,omitempty"`
	// Replaced says that a person had its lines booked again, after the shop had cancelled it.
	Replaced bool `json:"replaced,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

// State is one of those that the package's doc draws.
type State int

// The states of a booking.
const (
	Requested State = iota
	Postponed
	Rejected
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
	case b.Declined != nil && b.Declined.Rejected:
		return Rejected
	case b.Declined != nil:
		return Postponed
	}
	return Requested
}

// isLive reports whether a Book or a Void may still be owed.
func (b *Booking) isLive() bool {
	state := b.State()
	return state != Shipped && state != Voided && state != TooLate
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
	switch {
	case r.isLive(), r.Disputed:
		return 0
	case r.Waiting:
		return KeepWaiting
	}
	return keepFinished
}

func (r Record) isLive() bool { return slices.ContainsFunc(r.Bookings, (*Booking).isLive) }

// isOpen reports whether the app has unfinished business with the order.
func (r Record) isOpen() bool { return r.isLive() || r.Disputed || r.Waiting }

// sent returns the lines that have left under some bookings, and were not booked again.
func sent(bookings []*Booking) Quantities {
	lines := Quantities{}
	for _, b := range bookings {
		for _, box := range b.Boxes {
			if box.hasLeft() && !box.Replaced {
				lines.add(box.Lines)
			}
		}
	}
	return lines
}

func (r Record) booking(nonce string) *Booking {
	for _, b := range r.Bookings {
		if b.Nonce == nonce {
			return b
		}
	}
	return nil
}

// lastBooking returns a parcel's newest booking, or nil.
func (r Record) lastBooking(part carrierkit.ID) *Booking {
	for _, b := range slices.Backward(r.Bookings) {
		if b.Part == part {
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
	r.Dismissed = slices.Clone(r.Dismissed)
	r.Claimed = slices.Clone(r.Claimed)
	r.Overruled = slices.Clone(r.Overruled)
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
