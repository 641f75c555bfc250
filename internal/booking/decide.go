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
	d.decide()
	return d.finish()
}

func (d *decision) decide() {
	if d.order == nil {
		d.orderNotShown()
		return
	}
	if len(d.parcels) == 0 && !d.record.isLive() {
		d.noParcels()
		return
	}
	d.observeBoxes()
	d.observeCash()
	d.observeOverrules()
	if d.in.Overrule {
		d.overrule()
	}
	d.findDisputes()

	// The bookings come first, since what they are owed decides what can be booked.
	for _, b := range d.record.Bookings {
		if b.isLive() {
			d.give(b.Part, d.review(b))
		}
	}
	for i := range d.parcels {
		if p := &d.parcels[i]; d.verdict(p.Key.PartID) == nil {
			d.give(p.Key.PartID, d.consider(p))
		}
	}
	d.placeUncollectedCash()

	d.reportDisputes()
	d.reportCash()
	// No list shows an order that was deleted, nor on some platforms a parcel that has changed.
	if d.record.isLive() || d.record.Disputed && d.in.Traits.ParcelChangesUnlisted {
		d.recheckAt(d.in.Now.Add(day))
	}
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
	steady  bool       // see the package's doc
	trial   bool       // it is made for [ClearBox], and withdraws even if it is not steady
	// undone are the app's boxes that the shop has cancelled, or does not show.
	undone []undoneBox
	// reopened is where their lines are now, by parcel.
	reopened map[carrierkit.ID]Quantities
	// tooLate are the lines that have left, and that no shipment has.
	tooLate Quantities
	// inDoubt are those of the live bookings that are not known to hold.
	inDoubt Quantities
	// couldCollect are the bookings that hold, are for cash, and collect none.
	couldCollect []*Booking
}

func newDecision(in Input) *decision {
	d := &decision{in: in, record: in.Record.clone(), tooLate: Quantities{}, inDoubt: Quantities{}}
	d.steady = in.Reading.Mark == Mark{ships: in.Record.Ships}
	if in.Reading.Order == nil {
		return d
	}
	d.order = d.withTermsFromWebhook(*in.Reading.Order)
	d.ordered = unitsOf(d.order.Lines)
	d.parcels = slices.Clone(in.Reading.Parcels)
	for i := range d.parcels {
		p := &d.parcels[i]
		p.Order = d.order
		p.Route = d.route(p.Route)
		if isClaimable(p.Route) && covers(d.record.Claimed, p) {
			p.Route = claimedRoute(p.Route)
		}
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

// verdict returns a parcel's, or nil if it has none yet.
func (d *decision) verdict(part carrierkit.ID) *Verdict {
	for i := range d.plan.Verdicts {
		if d.plan.Verdicts[i].Part == part {
			return &d.plan.Verdicts[i]
		}
	}
	return nil
}

// give sets a parcel's verdict.
func (d *decision) give(part carrierkit.ID, v Verdict) {
	v.Part = part
	v.Booking = d.record.LastID(d.in.Key, part)
	if earlier := d.verdict(part); earlier != nil {
		*earlier = v
	} else {
		d.plan.Verdicts = append(d.plan.Verdicts, v)
	}
}

func (d *decision) finish() Plan {
	if len(d.plan.Asks) > 0 {
		return Plan{Asks: d.plan.Asks}
	}
	if len(d.plan.Voids) > 0 {
		d.plan.Books = nil
	}
	if d.in.Overrule {
		d.checkOverrule()
	}
	d.attachTroubles()
	d.forgetEndedTroubles()
	d.noteWaiting()
	d.notePlain()
	d.plan.Record = d.record
	return d.plan
}

// noteWaiting keeps what is needed of an order for when it can no longer be read.
func (d *decision) noteWaiting() {
	if d.order == nil || len(d.parcels) == 0 && d.plan.Err != nil {
		return
	}
	d.record.Waiting = slices.ContainsFunc(d.plan.Verdicts, d.isWaiting)
	mayShip := slices.ContainsFunc(d.plan.Verdicts, func(v Verdict) bool { return v.Why.Stage != StageCancelled })
	d.record.Dropped = !mayShip && d.in.Traits.APIWindow > 0 && len(d.record.Bookings) > 0
	if !d.record.isOpen() {
		return
	}
	d.record.Name = d.order.Name
	if d.in.Traits.APIWindow > 0 {
		d.record.Placed = d.order.CreatedAt.UTC()
	}
}

func (d *decision) isWaiting(v Verdict) bool {
	last := d.record.lastBooking(v.Part)
	switch v.Why.Stage {
	case StageNotYours, StageShipped, StageCancelled:
		return false
	}
	return v.Why != WhyHeldUnclaimed && (last == nil || !last.isLive())
}

// ask returns a hook's answer, or the verdict of a parcel that waits for it.
func (d *decision) ask(hook Hook, p *ship.Parcel) (Answer, *Verdict) {
	question := Question{hook, p.Key.PartID}
	answer, answered := d.in.Answers[question]
	switch {
	case !answered:
		d.plan.Asks = append(d.plan.Asks, Ask{question, *p})
	case answer.Err != nil:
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
