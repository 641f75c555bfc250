package carrierapp

import (
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

// keepFinished is how long an order's record outlives its last live booking.
const keepFinished = 90 * 24 * time.Hour

// orderRecord is what the app knows of an order. It holds no detail of the buyer.
type orderRecord struct {
	// Outcome, Code and OnDelivery are from a webhook, where the API does not say.
	Outcome    ship.Outcome `json:"outcome,omitempty"`
	Code       string       `json:"code,omitempty"`
	OnDelivery bool         `json:"on_delivery,omitempty"`

	Bookings []*bookingRecord `json:"bookings,omitempty"`
	// Ships counts Ship's writes to the record. Ship does not take the order's lease,
	// so this shows a reader that a box may have left while it was reading.
	Ships int      `json:"ships,omitempty"`
	Told  []string `json:"told,omitempty"` // the troubles that were reported
	// Disputed says that the shop wants lines shipped that have left already. Only this
	// record keeps them from being booked again.
	Disputed bool `json:"disputed,omitempty"`
}

// bookingRecord is one booking. It is saved before Book is called.
type bookingRecord struct {
	Nonce string        `json:"nonce"`
	Part  carrierkit.ID `json:"part,omitempty"`
	Lines quantities    `json:"lines"`
	Label label         `json:"label"`
	// Earlier are the shipments that the parcel had when it was booked.
	Earlier []carrierkit.ID `json:"earlier,omitempty"`
	Boxes   []*boxRecord    `json:"boxes,omitempty"`

	Booked bool `json:"booked,omitempty"` // Book returned nil
	// Reason is saved before Void is called, and from then on nothing ships.
	Reason  Reason `json:"reason,omitempty"`
	Voided  bool   `json:"voided,omitempty"`   // Void returned nil
	TooLate bool   `json:"too_late,omitempty"` // Void returned ErrTooLate
}

// boxRecord is a shipment of the app's own. It is saved before the write.
type boxRecord struct {
	Number string     `json:"number"`
	Lines  quantities `json:"lines,omitempty"`
	// Until is how long the write may still land.
	Until time.Time `json:"until,omitzero"`
	// Sent is when the shipment was first known to exist.
	Sent time.Time `json:"sent,omitzero"`
	// ID finds the shipment even if the merchant edits its number.
	ID carrierkit.ID `json:"id,omitempty"`
}

func (r orderRecord) ttl() time.Duration {
	if r.live() || r.Disputed {
		return 0
	}
	return keepFinished
}

// live reports whether a Book or a Void may still be owed for the order.
func (r orderRecord) live() bool { return slices.ContainsFunc(r.Bookings, (*bookingRecord).live) }

func (r orderRecord) booking(nonce string) *bookingRecord {
	for _, b := range r.Bookings {
		if b.Nonce == nonce {
			return b
		}
	}
	return nil
}

// bookingsOf returns all the bookings that a part has had.
func (r orderRecord) bookingsOf(part carrierkit.ID) []*bookingRecord {
	return slices.DeleteFunc(slices.Clone(r.Bookings), func(b *bookingRecord) bool { return b.Part != part })
}

// shipping reports whether a write of the app's may land at any moment.
func (r orderRecord) shipping() bool {
	return slices.ContainsFunc(r.Bookings, func(b *bookingRecord) bool {
		return slices.ContainsFunc(b.Boxes, func(box *boxRecord) bool { return box.Until.After(time.Now()) })
	})
}

// owns reports whether the app made a shipment.
func (r orderRecord) owns(s ship.Shipment) bool {
	return slices.ContainsFunc(r.Bookings, func(b *bookingRecord) bool {
		return slices.ContainsFunc(b.Boxes, func(box *boxRecord) bool { return box.is(s) })
	})
}

// complete adds to an order from the API what only its webhook said.
func (r orderRecord) complete(order *ship.Order, parts []ship.Parcel) {
	if r.OnDelivery && (order.Payment == ship.Pending || order.Payment == "") {
		order.Payment = ship.OnDelivery
	}
	for i := range parts {
		if r.Outcome != "" && (parts[i].Route.Outcome == ship.CannotTell || r.Outcome == ship.AutoPush) {
			parts[i].Route = ship.Route{Outcome: r.Outcome, Code: r.Code, Reason: "the order's webhook said so"}
		}
	}
}

func (b *bookingRecord) live() bool { return !b.Voided && !b.TooLate && len(b.rest()) > 0 }

// withdrawn reports whether the booking's label must not be used.
func (b *bookingRecord) withdrawn() bool { return b.Reason != "" && !b.TooLate }

// rest returns what has not been shipped of the booking.
func (b *bookingRecord) rest() quantities {
	rest := maps.Clone(b.Lines)
	for _, box := range b.Boxes {
		if !box.Sent.IsZero() {
			for id, n := range box.Lines {
				rest[id] -= n
			}
		}
	}
	maps.DeleteFunc(rest, func(_ carrierkit.ID, n int) bool { return n <= 0 })
	return rest
}

func (b *bookingRecord) box(number string) *boxRecord {
	for _, box := range b.Boxes {
		if box.Number == number {
			return box
		}
	}
	return nil
}

// sent reports whether a box with the number is known to have been shipped.
func (b *bookingRecord) sent(number string) bool {
	box := b.box(number)
	return box != nil && !box.Sent.IsZero()
}

func (box *boxRecord) is(s ship.Shipment) bool {
	return box.ID != "" && box.ID == s.ID || parcels.HasNumber(s, box.Number)
}

// quantities are amounts by the order's line ids.
type quantities map[carrierkit.ID]int

func quantitiesOf(lines []ship.Quantity) quantities {
	q := make(quantities, len(lines))
	for _, line := range lines {
		q[line.LineID] += line.Quantity
	}
	return q
}

func remainingOf(parcel *ship.Parcel) quantities { return quantitiesOf(parcels.Remaining(parcel)) }

func (q quantities) add(more quantities) {
	for id, n := range more {
		q[id] += n
	}
}

func (q quantities) overlaps(other quantities) bool {
	for id := range q {
		if other[id] > 0 {
			return true
		}
	}
	return false
}

func (q quantities) list() []ship.Quantity {
	list := make([]ship.Quantity, 0, len(q))
	for _, id := range slices.Sorted(maps.Keys(q)) {
		list = append(list, ship.Quantity{LineID: id, Quantity: q[id]})
	}
	return list
}

// label stands for what a shipping label says. A member is empty if it is not known,
// so that a detail that is withheld one day and given the next is not a change.
type label struct {
	Place string        `json:"place,omitempty"`
	Name  string        `json:"name,omitempty"`
	Phone string        `json:"phone,omitempty"`
	From  carrierkit.ID `json:"from,omitempty"`
	Code  string        `json:"code,omitempty"`
}

// labelOf hashes a parcel's address under a booking's nonce. The hashes are stored, so
// what goes into them cannot change.
func labelOf(p *ship.Parcel, nonce string) label {
	l := label{From: p.From.LocationID, Code: p.Route.Code}
	if hasNoPlace(p) {
		return l
	}
	to, withheld := &p.To, p.Order.Withheld
	l.Place = digest(nonce, to.Country, to.PostalCode, to.Province, to.ProvinceCode, to.City, to.Locality, to.Neighborhood,
		to.Address1, to.Address2, to.Address3, to.Number, to.Floor, to.Reference, to.BetweenStreets, to.StoreCode)
	if !withheld.Name {
		l.Name = digest(nonce, to.Name, to.Company)
	}
	if !withheld.Phone {
		l.Phone = digest(nonce, to.Phone)
	}
	return l
}

func hasNoPlace(p *ship.Parcel) bool {
	return p.Order.Withheld.Address || p.To.Address1+p.To.PostalCode+p.To.City+p.To.StoreCode == ""
}

func (l label) differs(other label) bool {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	return differ(l.Place, other.Place) || differ(l.Name, other.Name) || differ(l.Phone, other.Phone) ||
		differ(string(l.From), string(other.From)) || differ(l.Code, other.Code)
}
