package booking

import (
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Event is what a webhook says has happened to an order.
type Event struct {
	Kind EventKind
	Part carrierkit.ID // for EventNewParcel, if the webhook names it
}

// EventKind is one of the events that a record may show to be nothing new.
type EventKind int

// The kinds of event.
const (
	EventOther EventKind = iota
	EventCreated
	EventPaid
	EventNewParcel
	EventShipped
	// EventUpdated is any change, on a platform that has a topic of its own for a shipment that
	// is undone. If it carries no order, a line that is added has its own topic too.
	EventUpdated
)

// Screen reports whether an order that a webhook or a list has shown, with no parcels, must be
// read. If not, the verdict says why.
func Screen(in Input) (_ Verdict, read bool) {
	if v := OldNews(in); v != nil {
		return *v, false
	}
	if in.Reading.Order == nil || in.Record.isOpen() || len(in.Record.Told) > 0 {
		return Verdict{}, true
	}
	d := newDecision(in)
	route := in.Reading.Route
	if d.record.Outcome != "" {
		route = ship.Route{Outcome: d.record.Outcome} // as a reading would find
	}
	if v := d.notYours(route); v != nil && len(d.record.Bookings) == 0 {
		return *v, false
	}
	switch {
	case !in.isPastAPIWindow(d.order.CreatedAt):
	case d.order.Cancelled:
		return Verdict{Why: WhyCancelled}, false
	case in.Reading.Fulfilled:
		return Verdict{Why: WhyFinished}, false
	}
	return Verdict{}, true
}

// OldNews returns the verdict of an order of which a webhook or a list says nothing that a
// reading has not seen, or that matters any more. It returns nil for any other. It is the part
// of [Screen] that needs only the record, the traits and the glimpse.
//
// It goes by what has happened, and never by the order's time: that is in seconds, and the
// shop's clock is not ours. Whatever else has changed has a webhook of its own, and lists the
// order for the next Sync, which passes over it only once all of it has shipped.
func OldNews(in Input) *Verdict {
	rec, event := in.Record, in.Reading.Event
	isOwed := func(b *Booking) bool { return b.isLive() && b.State() != Booked }
	if rec.Plain == "" || slices.ContainsFunc(rec.Bookings, isOwed) || in.mayAddToRecord() {
		return nil
	}
	verdict := &Verdict{Why: WhyBooked}
	isDone := !rec.isLive()
	if isDone {
		verdict.Why = WhyShippedByYou
	}

	var isOld bool
	switch event.Kind {
	case EventCreated:
		isOld = true
	case EventPaid:
		isOld = rec.Plain == ship.Paid
	case EventNewParcel:
		isOld = event.Part != "" && rec.lastBooking(event.Part) != nil
	case EventShipped:
		isOld = isDone
	case EventUpdated:
		isOld = isDone && (in.Reading.Order == nil || in.hasSentAll())
	case EventOther:
	}
	// Where a shipment names no quantities, the order shows whether it took more than the box held.
	isFulfilled := isDone && in.Reading.Fulfilled && (!in.Traits.ShipsWholeParcels || in.hasSentAll())
	if isOld || isFulfilled {
		return verdict
	}
	return nil
}

// mayAddToRecord reports whether a webhook may say what no reading could. See [AfterWebhook].
func (in Input) mayAddToRecord() bool {
	order := in.Reading.Order
	if !in.Traits.RouteOnlyInWebhook || order == nil || in.Reading.Event.Kind == EventOther {
		return false
	}
	return in.Record.Outcome == "" || order.Payment == ship.OnDelivery && !in.Record.OnDelivery
}

// hasSentAll reports whether the app's boxes held just what the order has.
func (in Input) hasSentAll() bool {
	return maps.Equal(shippable(in.Reading.Order), sent(in.Record.Bookings))
}

func shippable(order *ship.Order) Quantities {
	return unitsOf(slices.DeleteFunc(slices.Clone(order.Lines), func(l ship.Line) bool { return l.NoShipping }))
}

// notePlain sets [Record.Plain] from a decision.
func (d *decision) notePlain() {
	d.record.Plain = ""
	isPlain := func(v Verdict) bool {
		return v.Why == WhyBookOwed || v.Why == WhyBooked || v.Why == WhyShippedByYou ||
			v.Why == WhyNothingToShip || v.Why == WhyOtherRate || v.Why == WhyShipped
	}
	isOurs := func(b *Booking) bool { return b.isLive() || b.State() == Shipped }
	switch {
	case d.order == nil, !d.steady, len(d.plan.Troubles) > 0, len(d.record.Told) > 0, d.record.Disputed:
	case !slices.ContainsFunc(d.record.Bookings, isOurs), slices.ContainsFunc(d.record.Bookings, (*Booking).collects):
	case slices.ContainsFunc(d.plan.Verdicts, func(v Verdict) bool { return !isPlain(v) }):
	case shippable(d.order).within(d.shown()): // so no parcel is still to show
		d.record.Plain = d.order.Payment
	}
}

// CaresForNewParcel reports whether an order must be read because it has gained a parcel.
// Unless it is booked or is being waited for, the order's own webhook is enough.
func (r Record) CaresForNewParcel(isDue bool) bool { return isDue || r.isLive() }

// NeedsWatching reports whether an order is still to be read now and then with no cause.
func (r Record) NeedsWatching() bool { return r.Plain == "" || r.isOpen() }
