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

// Screen reports whether an order must be read, from what a webhook or a list shows of it, which
// has no parcels. If not, the verdict says why.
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
// of [Screen] that needs only the record, the traits and what the webhook or the list shows.
//
// It goes by what has happened, and never by the order's time: that is in seconds, and the
// shop's clock is not ours. Whatever else has changed has a webhook of its own, and lists the
// order for the next Sync, which passes over it only once the app has shipped all of it.
func OldNews(in Input) *Verdict {
	rec, event := in.Record, in.Reading.Event
	isOwed := func(b *Booking) bool { return b.isLive() && b.State() != Booked }
	if !rec.isPlain() || slices.ContainsFunc(rec.Bookings, isOwed) || in.mayAddToRecord() {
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
	// The order's word is not enough: a shipment that names no quantities may have taken more
	// than the box held, and no platform promises to take the word back when a line is added.
	isFulfilled := isDone && in.Reading.Fulfilled && in.hasSentAll()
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

// plainWhys are the verdicts after which only a change in the shop calls for a reading.
var plainWhys = []Why{WhyBookOwed, WhyBooked, WhyShippedByYou, WhyShipped, WhyNothingToShip, WhyOtherRate}

// notePlain sets [Record.Plain] from a decision.
func (d *decision) notePlain() {
	d.record.Plain = ""
	if d.order == nil || !d.steady || len(d.plan.Troubles) > 0 || !d.record.mayBePlain() {
		return
	}
	isUnusual := func(v Verdict) bool { return !slices.Contains(plainWhys, v.Why) }
	showsAllParcels := shippable(d.order).within(d.shown())
	if showsAllParcels && !slices.ContainsFunc(d.plan.Verdicts, isUnusual) {
		d.record.Plain = d.order.Payment
	}
}

// isPlain does not rely on [Record.Plain] alone, since the record also changes between readings.
func (r Record) isPlain() bool { return r.Plain != "" && r.mayBePlain() }

// mayBePlain reports whether the record has a booking that stands, and nothing that only a
// reading can end. A plain order is not read after it has shipped.
func (r Record) mayBePlain() bool {
	stands := func(b *Booking) bool { return b.isLive() || b.State() == Shipped }
	awaitsReading := r.Waiting || r.Disputed || len(r.Told) > 0 || len(r.Overruled) > 0 ||
		slices.ContainsFunc(r.Bookings, (*Booking).collects)
	return slices.ContainsFunc(r.Bookings, stands) && !awaitsReading
}

// CaresForNewParcel reports whether an order must be read because it has gained a parcel.
// Unless it is booked or is being waited for, the order's own webhook is enough.
func (r Record) CaresForNewParcel(isDue bool) bool { return isDue || r.isLive() }

// NeedsWatching reports whether an order is still to be read now and then with no cause.
func (r Record) NeedsWatching() bool { return !r.isPlain() || r.isLive() }
