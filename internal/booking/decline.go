package booking

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit/ship"
)

// Decline is Book's answer that it will not book a parcel now, or not as it is.
type Decline struct {
	Rejected bool      `json:"rejected,omitempty"` // otherwise it is postponed
	Reason   string    `json:"reason,omitempty"`
	At       time.Time `json:"at"`
	Content  string    `json:"content,omitempty"` // a hash of the parcel that Book was given

	Unknown jsontext.Value `json:",embed"`
}

// AfterDecline notes that Book postponed or rejected a call. That does not stand if a person
// has asked for a retry since the call was planned, since Book may not have seen why.
func (r Record) AfterDecline(call BookCall, rejected bool, reason string, now time.Time) Record {
	r.Plain = "" // the order is now stuck, and only a reading takes it off that list
	return r.with(call.ID, func(b *Booking) {
		b.Declined = nil
		if r.Retries == call.Retries {
			b.Declined = &Decline{Rejected: rejected, Reason: reason, At: now, Content: call.Content}
		}
	})
}

// AfterRetry notes a person's request to ask Book again about the bookings in these states.
func (r Record) AfterRetry(states ...State) Record {
	r = r.clone()
	asked := false
	for _, b := range r.Bookings {
		if slices.Contains(states, b.State()) {
			b.Declined = nil
		}
		asked = asked || b.State() == Requested
	}
	if asked {
		r.Retries++
	}
	return r
}

// isAskedAgain reports whether Book is owed another call for a booking that it declined.
func (d *decision) isAskedAgain(b *Booking, p *ship.Parcel) bool {
	if b.State() == Rejected {
		return b.Declined.Content != contentOf(p, b.Nonce)
	}
	return !d.in.Now.Before(b.Declined.At.Add(day))
}

// contentOf also has what is on no label and so voids nothing, but may be why Book refused.
func contentOf(p *ship.Parcel, nonce string) string {
	texts := []string{nonce, p.Incoterm, p.Order.Note, p.Route.Reference, p.To.TaxID, p.To.Email, p.To.Phone, p.To.Name,
		p.To.Address1, p.To.Address2, p.To.PostalCode, p.To.City, p.From.Address1, p.From.PostalCode, p.From.Phone}
	for _, line := range p.Lines {
		texts = append(texts, line.SKU, line.HSCode, line.OriginCountry, fmt.Sprint(line.Grams, line.Dimensions, line.Price))
	}
	return digest(texts...)
}

// declined is the verdict of a booking that Book has postponed or rejected.
func (d *decision) declined(b *Booking) Verdict {
	if b.State() == Postponed {
		d.recheckAt(b.Declined.At.Add(day))
		return Verdict{Why: WhyPostponed, Detail: b.Declined.Reason}
	}
	t := Trouble{Kind: TroubleRejected, Name: string(TroubleRejected) + ":" + b.Nonce, Part: b.Part, Booking: d.id(b), Why: WhyRejected}
	if b.Declined.Reason != "" {
		t.Cause = errors.New(b.Declined.Reason)
	}
	d.report(t)
	return Verdict{Why: WhyRejected, Detail: b.Declined.Reason, Trouble: TroubleRejected}
}

// AfterBooks returns a plan as it stands once its calls of Book have been made. in.Record has
// their results. Deciding again would not do, since Book may have shipped since the reading.
func AfterBooks(in Input, plan Plan) Plan {
	d := newDecision(in)
	d.plan = plan
	d.plan.Verdicts = slices.Clone(plan.Verdicts)
	d.plan.Troubles = slices.Clone(plan.Troubles)
	for _, call := range plan.Books {
		b := d.record.booking(call.ID.Nonce)
		if b == nil {
			continue // the shop has been erased
		}
		switch b.State() {
		case Booked:
			d.give(b.Part, Verdict{Why: WhyBooked})
		case Shipped:
			d.give(b.Part, Verdict{Why: WhyShippedByYou})
		case Postponed, Rejected:
			d.give(b.Part, d.declined(b))
		default:
			d.recheck(Soon)
		}
	}
	d.attachTroubles()
	d.plan.Record = d.record
	d.plan.Books = nil
	return d.plan
}
