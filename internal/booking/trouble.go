package booking

import (
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// blocked is the verdict of a parcel that needs a person, who is told once for the order.
func (d *decision) blocked(p *ship.Parcel, why Why, kind TroubleKind, cause error) Verdict {
	d.report(Trouble{Kind: kind, Name: string(kind), Part: p.Key.PartID, Why: why, Cause: cause})
	return Verdict{Why: why, Trouble: kind}
}

func (d *decision) report(t Trouble) { d.plan.Troubles = append(d.plan.Troubles, t) }

// attachTroubles gives a parcel that has none the trouble that is about it.
func (d *decision) attachTroubles() {
	for _, t := range d.plan.Troubles {
		v := d.verdict(t.Part)
		if v == nil { // the shop has dropped the parcel of a booking that is over
			d.give(t.Part, Verdict{Why: WhyNothingToShip})
			v = d.verdict(t.Part)
		}
		if v.Trouble == "" {
			v.Trouble = t.Kind
		}
	}
}

// forgetEndedTroubles lets a trouble that has ended be told again if it comes back. Only a
// decision that has looked at everything can know that it has.
func (d *decision) forgetEndedTroubles() {
	if !d.steady || d.plan.Err != nil || len(d.plan.Voids) > 0 {
		return
	}
	hasEnded := func(name string) bool {
		return !slices.ContainsFunc(d.plan.Troubles, func(t Trouble) bool { return t.Name == name })
	}
	d.record.Told = slices.DeleteFunc(d.record.Told, hasEnded)
	d.record.Dismissed = slices.DeleteFunc(d.record.Dismissed, func(name string) bool {
		return hasEnded(name) && name != string(TroubleOrderFailing) // see [Record.AfterRecovery]
	})
}

// Untold returns the troubles that a person has yet to hear of, each name once.
func (p Plan) Untold() (untold []Trouble) {
	known := slices.Concat(p.Record.Told, p.Record.Dismissed)
	for _, t := range p.Troubles {
		if !slices.Contains(known, t.Name) {
			known = append(known, t.Name)
			untold = append(untold, t)
		}
	}
	return untold
}

// IsDismissed reports whether a person has dealt with all of a parcel's trouble, which is of
// the given kind if the plan lists none.
func (p Plan) IsDismissed(part carrierkit.ID, kind TroubleKind) bool {
	var names []string
	for _, t := range p.Troubles {
		if t.Part == part {
			names = append(names, t.Name)
		}
	}
	if names == nil {
		names = []string{string(kind)}
	}
	return !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(p.Record.Dismissed, name) })
}

// Describe returns a verdict's text, with that of its parcel's troubles.
func (p Plan) Describe(v Verdict) string {
	texts := []string{v.Text()}
	for _, t := range p.Troubles {
		if t.Part == v.Part && t.Why != v.Why {
			texts = union(texts, t.Why.Text)
		}
	}
	return strings.Join(texts, "; ")
}

// Doubt returns the verdict that [Plan.Err] is about.
func (p Plan) Doubt() Verdict {
	doubts := []Why{WhyOrderGone, WhyOrderNotShown, WhyNoParcelsYet, WhyParcelMissing, WhyUnknownState, WhyExceedsOrder}
	for _, v := range p.Verdicts {
		if slices.Contains(doubts, v.Why) {
			return v
		}
	}
	return Verdict{Why: WhyOrderNotShown}
}

// Concern is one reason for which an order is listed as stuck. It is stored.
type Concern struct {
	Stage   Stage       `json:"stage"`
	Why     string      `json:"why"`
	Trouble TroubleKind `json:"trouble,omitempty"`
	Name    string      `json:"name,omitempty"` // the trouble's
}

// Concerns returns why the order is stuck, apart from a failure, whether or not that has been
// dismissed. The troubles come first.
func (p Plan) Concerns() (concerns []Concern) {
	for _, t := range p.Troubles {
		i := slices.IndexFunc(p.Verdicts, func(v Verdict) bool { return v.Part == t.Part })
		concern := Concern{Stage: p.Verdicts[i].Why.Stage, Why: t.Why.Text, Trouble: t.Kind, Name: t.Name}
		if p.Verdicts[i].Why == t.Why {
			concern.Why = p.Verdicts[i].Text()
		}
		concerns = append(concerns, concern)
	}
	for _, v := range p.Verdicts {
		if v.Why.Stage == StagePostponed || v.Why.Stage == StageRejected {
			concerns = append(concerns, Concern{Stage: v.Why.Stage, Why: v.Text()})
		}
	}
	return concerns
}

// AwaitsPayment reports whether the order has a parcel that another answer of ShouldBook or
// BookUnpaid would book.
func (p Plan) AwaitsPayment() bool {
	return slices.ContainsFunc(p.Verdicts, func(v Verdict) bool {
		return v.Why.Stage == StageUnpaid || v.Why == WhyPaysLater || v.Why == WhyUnknownPayment
	})
}
