package sim

import (
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Order is the ledger of one order. S and E are what a platform keeps besides
// about a shipment and about an event. The shop's lock guards it.
type Order[S, E any] struct {
	ID        carrierkit.ID
	Name      string
	Options   fake.OrderOptions // as it was placed
	Cart      Cart
	Rate      fake.Rate
	Lines     []Line
	Shipments []*Shipment[S, E]
	Parts     []*Part

	Payment ship.Payment
	// Received is what was taken before the order was paid in full, or the zero Money.
	Received carrierkit.Money
	// Price, if set, works out the Total in the platform's own way.
	Price func(*Order[S, E]) carrierkit.Money
	// Repriced says that an edit or a refund has changed the lines.
	Repriced      bool
	refundedLines bool
	// PaidAt and CancelledAt are zero until then.
	Created, Updated, PaidAt, CancelledAt time.Time
}

// Line is an item of an order.
type Line struct {
	ID       carrierkit.ID
	Item     quote.Item // its Quantity follows edits
	Part     int        // its origin, as an index into Cart.Parts
	Removed  int        // how many units edits and refunds took away before they shipped
	Returned int        // how many of its Quantity were refunded after they shipped
}

// Current returns the line's quantity less every refunded unit.
func (l Line) Current() int { return max(0, l.Item.Quantity-l.Returned) }

// Shipment is a part of an order that has left.
type Shipment[S, E any] struct {
	ID               carrierkit.ID
	Lines            []fake.Line
	Draws            []Draw
	TrackingNumbers  []string
	Cancelled        bool
	Pending          bool // recorded, but not counted as having left
	Failed           bool // it is Pending for good
	Delivered        bool // an event with the status "delivered" says the same
	Events           []*Event[E]
	Created, Updated time.Time
	Data             S
}

// Event is a tracking event.
type Event[E any] struct {
	ID     carrierkit.ID
	Status string
	Data   E
}

// NewOrder returns an order with a line for each of the cart's items, and no
// parts yet.
func NewOrder[S, E any](id carrierkit.ID, cart Cart, rate fake.Rate, opts fake.OrderOptions, payment ship.Payment, lineID func() carrierkit.ID) *Order[S, E] {
	now := time.Now()
	o := &Order[S, E]{ID: id, Cart: cart, Rate: rate, Options: opts, Payment: payment, Received: opts.Prepaid, Created: now, Updated: now}
	if payment == ship.Paid {
		o.PaidAt = now
	}
	for i, part := range cart.Parts {
		for _, item := range part.Items {
			o.Lines = append(o.Lines, Line{ID: lineID(), Item: item, Part: i})
		}
	}
	return o
}

// IsCancelled reports whether the order has been cancelled.
func (o *Order[S, E]) IsCancelled() bool { return !o.CancelledAt.IsZero() }

// Items returns the order's items as they are after edits.
func (o *Order[S, E]) Items() []quote.Item {
	return Map(o.Lines, func(line Line) quote.Item { return line.Item })
}

// Email returns the buyer's address, if the cart has one.
func (o *Order[S, E]) Email() string {
	if o.Cart.Customer != nil && o.Cart.Customer.Email != "" {
		return o.Cart.Customer.Email
	}
	return o.Cart.Destination.Email
}

// Phone returns the buyer's own number, or else the destination's.
func (o *Order[S, E]) Phone() string {
	if o.Cart.Customer != nil && o.Cart.Customer.Phone != "" {
		return o.Cart.Customer.Phone
	}
	return o.Cart.Destination.Phone
}

// LineIndex returns each line's place in Lines, by its id.
func (o *Order[S, E]) LineIndex() map[carrierkit.ID]int {
	index := make(map[carrierkit.ID]int, len(o.Lines))
	for i, line := range o.Lines {
		index[line.ID] = i
	}
	return index
}

// PresentLines returns the lines that no edit has removed.
func (o *Order[S, E]) PresentLines() []Line {
	return Keep(o.Lines, func(line Line) bool { return line.Item.Quantity > 0 })
}

// Remaining returns how much of each line is in no live shipment.
func (o *Order[S, E]) Remaining() map[carrierkit.ID]int {
	left := make(map[carrierkit.ID]int, len(o.Lines))
	for _, line := range o.Lines {
		left[line.ID] = line.Item.Quantity
	}
	for _, s := range o.Shipments {
		for _, line := range s.Lines {
			if s.live() {
				left[line.ID] -= line.Quantity
			}
		}
	}
	return left
}

// Ship adds a shipment of the given ids and quantities or, with none, of all
// that remains, from whichever open parts have them. On an error nothing has changed.
func (o *Order[S, E]) Ship(id carrierkit.ID, lines []fake.Line) (*Shipment[S, E], error) {
	draws, err := o.allot(o.PartsIn(ship.Open), lines)
	if err != nil {
		return nil, err
	}
	return o.ShipFrom(id, draws)
}

// Shipment returns the shipment with an id, or nil.
func (o *Order[S, E]) Shipment(id carrierkit.ID) *Shipment[S, E] {
	return First(o.Shipments, func(s *Shipment[S, E]) bool { return s.ID == id })
}

// Event returns the event with an id, or nil.
func (s *Shipment[S, E]) Event(id carrierkit.ID) *Event[E] {
	return First(s.Events, func(e *Event[E]) bool { return e.ID == id })
}

func (s *Shipment[S, E]) live() bool { return !s.Cancelled && !s.Pending }

// arrived reports whether the shipment has been delivered.
func (s *Shipment[S, E]) arrived() bool {
	return s.Delivered || slices.ContainsFunc(s.Events, func(e *Event[E]) bool { return strings.EqualFold(e.Status, "delivered") })
}

// Status says how far the order has come. Lines that need no shipping do not
// hold it back.
func (o *Order[S, E]) Status() fake.OrderStatus {
	live := Keep(o.Shipments, (*Shipment[S, E]).live)
	left := o.Remaining()
	switch {
	case len(live) == 0:
		return fake.Unshipped
	case slices.ContainsFunc(o.Lines, func(l Line) bool { return left[l.ID] > 0 && !l.Item.NoShipping }):
		return fake.Partial
	case slices.ContainsFunc(live, func(s *Shipment[S, E]) bool { return !s.arrived() }):
		return fake.Shipped
	}
	return fake.Delivered
}

// Snapshot returns a copy that shares nothing with the ledger.
func (o *Order[S, E]) Snapshot() *fake.Order {
	order := &fake.Order{ID: o.ID, Rate: o.Rate, Status: o.Status(), Payment: o.Payment, Cancelled: o.IsCancelled(), Destination: o.Cart.Destination}
	order.Name, order.Total, order.Outstanding = o.Name, o.Total(), o.Outstanding()
	if at := order.Destination.Coordinates; at != nil {
		order.Destination.Coordinates = new(*at)
	}
	for _, p := range o.Parts {
		order.Parts = append(order.Parts, o.snapshotPart(p))
	}
	for _, line := range o.Lines {
		order.Lines = append(order.Lines, fake.Line{ID: line.ID, SKU: line.Item.SKU, Quantity: line.Item.Quantity})
	}
	for _, s := range o.Shipments {
		shipment := fake.Shipment{ID: s.ID, Lines: slices.Clone(s.Lines), TrackingNumbers: slices.Clone(s.TrackingNumbers), Cancelled: s.Cancelled}
		shipment.Failed = s.Failed
		for _, e := range s.Events {
			shipment.Events = append(shipment.Events, strings.ToLower(e.Status))
		}
		order.Shipments = append(order.Shipments, shipment)
	}
	return order
}

// ownRate returns the rate for a code that is no app's.
func ownRate(code, currency string) (fake.Rate, bool) {
	switch code {
	case fake.MerchantRate:
		return fake.Rate{Code: code, Name: "Flat rate", Price: carrierkit.MustMoney("10", currency)}, true
	case fake.CustomRate:
		return fake.Rate{Code: code, Name: "Custom shipping", Price: carrierkit.MustMoney("10", currency)}, true
	case fake.NoRate:
		return fake.Rate{Code: code, Price: carrierkit.MustMoney("0", currency)}, true
	case fake.LocalPickup:
		return fake.Rate{Code: code, Name: "Main warehouse", Price: carrierkit.MustMoney("0", currency), Pickup: true}, true
	}
	return fake.Rate{}, false
}

// First returns the first element that matches, or nil.
func First[T any](list []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(list, matches); i >= 0 {
		return list[i]
	}
	return nil
}

// Without returns the list less one element.
func Without[T any](list []*T, gone *T) []*T {
	return slices.DeleteFunc(list, func(e *T) bool { return e == gone })
}

// Keep returns a new list of the elements that match.
func Keep[T any](list []T, matches func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(e T) bool { return !matches(e) })
}

// Map returns f of each element, in a slice that is never nil.
func Map[T, U any](list []T, f func(T) U) []U {
	out := make([]U, len(list))
	for i, e := range list {
		out[i] = f(e)
	}
	return out
}
