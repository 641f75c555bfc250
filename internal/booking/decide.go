package booking

import (
	"errors"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Decide compares an order with what has been booked of it.
func Decide(in Input) Plan {
	d := newDecision(in)
	switch {
	case d.order == nil:
		return d.finish([]Verdict{d.orderNotShown()})
	case len(d.parcels) == 0 && !d.record.isLive():
		return d.finish([]Verdict{d.noParcels()})
	}
	d.observeBoxes()
	d.findDisputes()

	// The bookings come first, since what they are owed decides what can be booked.
	var verdicts []Verdict
	for _, b := range d.record.Bookings {
		if b.isLive() {
			verdicts = append(verdicts, d.about(b.Part, d.review(b)))
		}
	}
	reviewed := len(verdicts)
	for i := range d.parcels {
		part := d.parcels[i].Key.PartID
		if !slices.ContainsFunc(verdicts[:reviewed], func(v Verdict) bool { return v.Part == part }) {
			verdicts = append(verdicts, d.about(part, d.consider(&d.parcels[i])))
		}
	}
	d.reportDisputes()
	if d.in.Traits.ParcelChangesUnlisted && (d.record.isLive() || d.record.Disputed) {
		d.recheckAt(d.in.Now.Add(day))
	}
	return d.finish(verdicts)
}

// decision is the working state of one call of this package.
type decision struct {
	in   Input
	plan Plan

	// These are copies of the input's, and the last two have what the record adds to them.
	record  Record
	order   *ship.Order
	parcels []ship.Parcel

	ordered Quantities // the order's lines

	troubles []Trouble // all that the order has, told or not
	hookErr  error

	steady bool // see the package's doc
	// undone are the lines of the app's boxes that the shop has cancelled, or does not show.
	undone Quantities
	// tooLate are those of the bookings that could not be voided, and that have not shipped.
	tooLate Quantities
	// inDoubt are those of the live bookings that are not known to hold.
	inDoubt Quantities
}

func newDecision(in Input) *decision {
	d := &decision{in: in, record: in.Record.clone(), undone: Quantities{}, tooLate: Quantities{}, inDoubt: Quantities{}}
	d.steady = in.Reading.Mark == Mark{ships: in.Record.Ships}
	if in.Reading.Order == nil {
		return d
	}
	order := *in.Reading.Order
	order.Payment = d.payment(&order)
	d.order = &order
	d.ordered = unitsOf(order.Lines)
	d.parcels = slices.Clone(in.Reading.Parcels)
	for i := range d.parcels {
		d.parcels[i].Order = d.order
		d.parcels[i].Route = d.route(d.parcels[i].Route)
	}
	return d
}

func (d *decision) parcel(part carrierkit.ID) *ship.Parcel {
	for i := range d.parcels {
		if d.parcels[i].Key.PartID == part {
			return &d.parcels[i]
		}
	}
	return nil
}

// lastBooking returns a parcel's newest booking, or nil.
func (d *decision) lastBooking(part carrierkit.ID) *Booking {
	for _, b := range slices.Backward(d.record.Bookings) {
		if b.Part == part {
			return b
		}
	}
	return nil
}

// about names the parcel that a verdict is of.
func (d *decision) about(part carrierkit.ID, v Verdict) Verdict {
	v.Part = part
	if b := d.lastBooking(part); b != nil {
		v.Booking = d.id(b)
	}
	return v
}

func (d *decision) finish(verdicts []Verdict) Plan {
	if len(d.plan.Asks) > 0 {
		return Plan{Asks: d.plan.Asks}
	}
	if len(d.plan.Voids) > 0 {
		d.plan.Books = nil
	}
	d.plan.Record = d.record
	d.plan.Verdicts = verdicts
	d.attachTroubles()
	return d.plan
}

// ask returns a hook's answer, or the verdict of a parcel that waits for it.
func (d *decision) ask(hook Hook, p *ship.Parcel) (Answer, *Verdict) {
	question := Question{hook, p.Key.PartID}
	answer, answered := d.in.Answers[question]
	switch {
	case !answered:
		d.plan.Asks = append(d.plan.Asks, Ask{question, *p})
	case answer.Err != nil:
		d.hookErr = answer.Err
		d.fail(answer.Err)
	default:
		return answer, nil
	}
	return Answer{}, &Verdict{Why: WhyAnswerOwed, Detail: string(hook)}
}

// fail makes the order count as failed, and so be retried with backoff.
func (d *decision) fail(err error) {
	d.plan.Err = errors.Join(d.plan.Err, err)
	d.recheck(Soon)
}

// unsure is the verdict of a parcel of which the shop shows too little, or what cannot be.
func (d *decision) unsure(why Why) Verdict {
	d.fail(errors.New(why.Text))
	return Verdict{Why: why}
}

// awaitSteadyReading is the verdict of a parcel about which something new would be decided.
func (d *decision) awaitSteadyReading() Verdict {
	d.recheck(Soon)
	return Verdict{Why: WhyUnsteady}
}

func (d *decision) recheck(when Recheck) { d.plan.Recheck = max(d.plan.Recheck, when) }

func (d *decision) recheckAt(at time.Time) {
	d.recheck(Later)
	if d.plan.RecheckAt.IsZero() || at.Before(d.plan.RecheckAt) {
		d.plan.RecheckAt = at
	}
}
