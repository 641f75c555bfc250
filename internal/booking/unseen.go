package booking

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// FailingFor is how long an order fails before that is trouble.
const FailingFor = time.Hour

// ErrNotShown is the failure of an order with no live booking that the shop does not show, or
// shows without parcels. That is usual for a few seconds after checkout.
var ErrNotShown = errors.New("the shop does not show the order or its fulfillment orders")

// IsKnown reports whether the app has had anything to do with the order.
func (r Record) IsKnown() bool { return r.isOpen() || r.Ended || len(r.Bookings) > 0 }

// orderNotShown decides about an order that the shop does not show.
func (d *decision) orderNotShown() {
	if d.record.Ended {
		d.orderEnded()
		return
	}
	verdict := d.whyNotShown()
	for _, b := range d.record.Bookings {
		switch {
		case b.State() == Withdrawing:
			d.give(b.Part, d.void(b))
		case b.isLive():
			d.give(b.Part, verdict)
		}
	}
	if len(d.plan.Verdicts) == 0 {
		d.give("", verdict)
	}
	if verdict.Trouble == TroubleUnreadable {
		d.report(Trouble{Kind: TroubleUnreadable, Name: string(TroubleUnreadable), Part: d.plan.Verdicts[0].Part, Why: verdict.Why})
	}
	d.reportDisputes()
}

func (d *decision) whyNotShown() Verdict {
	hidesOldOrders := d.in.Traits.APIWindow > 0
	switch {
	case d.record.isOpen() && d.in.isPastAPIWindow(d.record.Placed):
		if d.record.isLive() {
			d.recheckAt(d.in.Now.Add(day)) // the scope may be granted
		}
		return Verdict{Why: WhyPastAPIWindow, Trouble: TroubleUnreadable}
	case !d.record.isOpen() && d.record.Dropped:
		return Verdict{Why: WhyDropped}
	case !d.record.isOpen() && hidesOldOrders && len(d.record.Bookings) > 0:
		return Verdict{Why: WhyFinished}
	case !d.record.isOpen() && hidesOldOrders && d.hasFailedFor(FailingFor/2):
		// A new order would have shown by now, and an old one of the app's would be open.
		return Verdict{Why: WhyNeverYours}
	}

	verdict := Verdict{Why: WhyOrderNotShown}
	if d.hasFailedFor(FailingFor) {
		verdict = Verdict{Why: WhyOrderGone, Trouble: TroubleOrderFailing}
	}
	if d.record.isLive() {
		d.fail(cmp.Or(d.in.Reading.NotFound, errors.New(WhyOrderNotShown.Text)))
	} else {
		d.awaitShowing()
	}
	return verdict
}

// orderEnded decides about an order that a webhook has said to be gone, and that is.
func (d *decision) orderEnded() {
	for _, b := range d.record.Bookings {
		switch {
		case b.State() == Withdrawing:
			d.give(b.Part, d.void(b))
		case b.isLive():
			d.give(b.Part, d.withdraw(b, Cancelled))
		default:
			d.give(b.Part, Verdict{Why: WhyDeleted})
		}
	}
	if len(d.plan.Verdicts) == 0 {
		d.give("", Verdict{Why: WhyDeleted})
	}
	d.record.Waiting = false
	d.record.Disputed = false
	d.reportDisputes()
}

// noParcels decides about an order that has no live booking and shows no parcels.
func (d *decision) noParcels() {
	verdict := d.notYours(d.route(d.in.Reading.Route))
	switch {
	case verdict != nil:
	case d.order.Cancelled:
		verdict = &Verdict{Why: WhyCancelled}
	case !needsShipping(d.order):
		verdict = &Verdict{Why: WhyNothingToShip}
	case d.in.Policy.isBeforeSince(d.order): // even if it was once booked
		verdict = &Verdict{Why: WhyBeforeSince}
	case isOthers(d.in.Reading.Route) && d.hasFailedFor(FailingFor/2):
		// Only Claim could have wanted it, and it has no parcel that the app may see.
		verdict = new(otherRate(d.in.Reading.Route))
	default:
		d.awaitShowing()
		verdict = &Verdict{Why: WhyNoParcelsYet}
	}
	if d.plan.Err == nil {
		d.record.Disputed = false
	}
	d.give("", *verdict)
	d.reportDisputes()
}

func needsShipping(order *ship.Order) bool {
	return slices.ContainsFunc(order.Lines, func(l ship.Line) bool { return l.Quantity > 0 && !l.NoShipping })
}

func (d *decision) hasFailedFor(long time.Duration) bool {
	return d.in.isOlderThan(long, d.in.FailingSince)
}

// awaitShowing gives up in the end, since some orders never show, such as the sample in a test
// webhook. Any change lists the order again.
func (d *decision) awaitShowing() {
	d.plan.Err = ErrNotShown
	switch {
	case !d.hasFailedFor(day):
		d.recheck(Soon)
	case !d.hasFailedFor(keepFinished):
		d.recheckAt(d.in.Now.Add(day))
	}
}
