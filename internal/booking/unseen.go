package booking

import (
	"cmp"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// ErrNotShown is the failure of an order with no live booking that the shop does not show, or
// shows without parcels. That is usual for a few seconds after checkout.
var ErrNotShown = errors.New("the shop does not show the order or its fulfillment orders")

// Screen reports whether an order that a webhook or a list has shown, with no parcels, must be
// read. If not, the verdict says why.
func Screen(in Input) (_ Verdict, read bool) {
	if in.Reading.Order == nil {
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
	case !in.Reading.PastAPIWindow, d.record.isLive(), d.record.Disputed:
		return Verdict{}, true
	case d.order.Cancelled:
		return Verdict{Why: WhyCancelled}, false
	}
	return Verdict{Why: WhyFinished}, false
}

// CaresForNewParcel reports whether an order must be read because it has gained a parcel.
// Unless it is booked or is being waited for, the order's own webhook is enough.
func (r Record) CaresForNewParcel(isDue bool) bool { return isDue || r.isLive() }

// orderNotShown is the verdict of an order that the shop does not show.
func (d *decision) orderNotShown() Verdict {
	if d.record.isLive() {
		d.fail(cmp.Or(d.in.Reading.NotFound, errors.New(WhyOrderNotShown.Text)))
		return Verdict{Why: WhyOrderNotShown}
	}
	return d.awaitShowing(WhyOrderNotShown)
}

// noParcels is the verdict of an order that has no live booking and shows no parcels.
func (d *decision) noParcels() Verdict {
	v := d.nothingToAwait()
	if v == nil {
		return d.awaitShowing(WhyNoParcelsYet)
	}
	d.findDisputes()
	d.reportDisputes()
	return *v
}

func (d *decision) nothingToAwait() *Verdict {
	if v := d.notYours(d.route(d.in.Reading.Route)); v != nil {
		return v
	}
	needsShipping := func(l ship.Line) bool { return l.Quantity > 0 && !l.NoShipping }
	switch {
	case d.order.Cancelled:
		return &Verdict{Why: WhyCancelled}
	case !slices.ContainsFunc(d.order.Lines, needsShipping):
		return &Verdict{Why: WhyNothingToShip}
	case d.isBeforeSince(): // even if it was once booked
		return &Verdict{Why: WhyBeforeSince}
	}
	return nil
}

// awaitShowing gives up in the end, since some orders never show, such as the sample in a test
// webhook. Any change lists the order again.
func (d *decision) awaitShowing(why Why) Verdict {
	d.plan.Err = ErrNotShown
	waited := d.in.Now.Sub(d.in.FailingSince)
	switch {
	case d.in.FailingSince.IsZero() || waited <= day:
		d.recheck(Soon)
	case waited <= keepFinished:
		d.recheckAt(d.in.Now.Add(day))
	}
	return Verdict{Why: why}
}
