package carrierapp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// judge checks the rule on a world that has settled: each parcel is booked or Explain gives a true
// reason, Stuck lists exactly what needs a person, and cash is collected once.
func (r *simReplica) judge() {
	w := r.w
	stuck := r.stuck()
	for _, o := range w.orders {
		status, err := r.explain(o)
		if err != nil {
			w.fail(o, "Explain: %v", err)
			return
		}
		w.say(o, "Explain: %v\nStuck: %v", status, stuck[o])
		w.judgeLabels(o)
		w.judgeParcels(o, status)
		w.judgeTroubles(o, status)
		w.judgeCash(o, status)
		w.judgeStuck(o, status, stuck[o])
		if stuck[o] != nil && stuck[o].Trouble != "" && w.chance(4) {
			r.judgeDismissal(o)
		}
	}
}

func (r *simReplica) stuck() map[*simOrder]*StuckOrder {
	listed := map[*simOrder]*StuckOrder{}
	for stuck, err := range r.app.Stuck(context.Background()) {
		if err != nil || stuck.OrderID == "" {
			r.w.fail(nil, "Stuck yields %v, %v", stuck, err)
			continue
		}
		listed[r.w.order(stuck.OrderID)] = &stuck
	}
	return listed
}

// judgeAnswers checks that a change whose webhook was answered needs no pass, which would hide
// that the queue has lost it.
func (w *simWorld) judgeAnswers() {
	for _, o := range w.orders {
		for _, l := range o.labels {
			if o.version > 0 && o.answered == o.version && l.isLive() && w.mismatch(l, o.mayBeOverruled) != "" {
				w.fail(o, "label %d stands until a pass, though the webhook of its change was answered", l.number)
			}
		}
	}
}

func (w *simWorld) judgeLabels(o *simOrder) {
	for _, l := range o.labels {
		switch why := w.mismatch(l, o.mayBeOverruled); {
		case !l.isLive():
		case why != "":
			w.fail(o, "label %d stands, though %s", l.number, why)
		case l.dropped:
			w.fail(o, "label %d stands, though Ship said not to send its box", l.number)
		case l.decline != nil && o.mustBeAskedAgain:
			w.fail(o, "Book was not asked again about label %d, though a person said so", l.number)
		case errors.Is(l.decline, ErrPostponed) && w.synced.Sub(l.asked) > day+time.Hour:
			w.fail(o, "label %d was postponed, and Book has not been asked for over a day", l.number)
		}
	}
}

func (w *simWorld) judgeParcels(o *simOrder, status *OrderStatus) {
	for _, p := range o.parts {
		i := slices.IndexFunc(status.Parcels, func(s ParcelStatus) bool { return s.Key.PartID == p.id })
		switch {
		case p.gone:
		case i < 0:
			w.fail(o, "Explain leaves out part %s", p.id)
		case o.isHalfRetried(status.Parcels[i]) && !status.NextTry.IsZero():
		case !w.isAtStage(o, p, status.Parcels[i]):
			w.fail(o, "this is not so: %v", status.Parcels[i])
		default:
			w.tally["end "+string(status.Parcels[i].Stage)]++
		}
	}
}

// isHalfRetried reports whether a RetryShop that was cut short has ended a postponement, and
// left the Book to the order's next try.
func (o *simOrder) isHalfRetried(s ParcelStatus) bool {
	l := o.label(s.BookingID)
	return o.mayBeHalfRetried && s.Stage == StageDue && l != nil && l.part.id == s.Key.PartID && l.isLive() && errors.Is(l.decline, ErrPostponed)
}

func (w *simWorld) isAtStage(o *simOrder, p *simPart, s ParcelStatus) bool {
	if i := slices.IndexFunc(o.labels, func(l *simLabel) bool { return l.part == p && l.isLive() }); i >= 0 {
		l := o.labels[i]
		stages := map[error]Stage{nil: StageBooked, ErrPostponed: StagePostponed, ErrRejected: StageRejected}
		isWhole := p.lines == l.rest() || s.Trouble != ""
		return s.Stage == stages[l.decline] && s.BookingID == l.id && isWhole
	}
	switch s.Stage {
	case StageNotYours:
		return !w.mustBeOurs(o, p)
	case StageUnpaid:
		return !w.isPaidEnough(o) && !p.overruled && !w.paysLater(o)
	case StageHeld:
		return p.held
	case StageShipped:
		return p.lines.none() || o.cancelled
	case StageCancelled:
		return p.lines.none() || o.cancelled || o.refunded
	case StageBlocked:
		return w.isBlocked(o, p, s.Trouble)
	default:
		return false // nothing is owed any more, and the other stages have a label
	}
}

func (w *simWorld) isBlocked(o *simOrder, p *simPart, kind TroubleKind) bool {
	switch kind {
	case TroubleMaybeYours:
		return !w.knowsRoute(o) && !w.mustBeOurs(o, p)
	case TroubleNoAddress:
		return o.address == 0
	case TroublePaysLater:
		return w.paysLater(o) && !p.overruled
	case TroubleReopened:
		return p.lines.overlap(o.reopened(true))
	case TroubleTooLate:
		return slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.tooLate && l.part == p || l.unrecorded().overlap(p.lines) })
	default:
		return false
	}
}

// judgeTroubles checks that each trouble has a cause and was told, and that no cause lacks one.
func (w *simWorld) judgeTroubles(o *simOrder, status *OrderStatus) {
	for _, s := range status.Parcels {
		switch {
		case s.Trouble == "":
		case s.Dismissed && !o.wasDismissed:
			w.fail(o, "nobody has dismissed %v", s)
		case !s.Dismissed && !slices.Contains(o.told, s.Trouble):
			w.fail(o, "nobody was told of %v", s)
		case s.Stage != StageBlocked && !w.hasCauseOf(o, s.Trouble):
			w.fail(o, "there is no cause for %v", s)
		}
	}
	isTooLate := slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.tooLate && !l.forgiven })
	isReopened := !o.cancelled && o.reopened(false).minus(o.takenAway).overlap(o.open())
	if (isTooLate || isReopened) && !hasTrouble(status) {
		w.fail(o, "the order has no trouble, though a Void was too late (%t) or a shipment was cancelled (%t)", isTooLate, isReopened)
	}
}

func hasTrouble(status *OrderStatus) bool {
	return slices.ContainsFunc(status.Parcels, func(s ParcelStatus) bool { return s.Trouble != "" })
}

// hasCauseOf is for the troubles that are apart from a parcel's stage.
func (w *simWorld) hasCauseOf(o *simOrder, kind TroubleKind) bool {
	switch kind {
	case TroubleRejected:
		return slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.isLive() && errors.Is(l.decline, ErrRejected) })
	case TroubleReopened:
		return o.reopened(true).overlap(o.open())
	case TroubleTooLate:
		sure, most := o.collected(func(l *simLabel) bool { return l.isOut() })
		isMisrecorded := slices.ContainsFunc(o.shipments, func(s *simShipment) bool { return s.box != nil && s.box.lines != s.lines })
		isCashWrong := w.cashDue(o) != sure || w.cashDue(o) != most || o.refunded && most > 0
		return isMisrecorded || isCashWrong && slices.ContainsFunc(o.labels, (*simLabel).isOut) ||
			slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.tooLate })
	default:
		return false
	}
}

// judgeCash checks that the labels collect what is outstanding, or that a person knows why not.
func (w *simWorld) judgeCash(o *simOrder, status *OrderStatus) {
	due := w.cashDue(o)
	sure, most := o.collected(func(*simLabel) bool { return true })
	waiting, _ := o.collected(func(l *simLabel) bool { return !l.isOut() })
	canCollect := slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.isLive() && !l.isOut() })
	wasToCollect := slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.collect > 0 })
	mayBeBookedYet := slices.ContainsFunc(o.parts, func(p *simPart) bool {
		return !p.lines.none() && !o.cancelled && !slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.part == p && l.isLive() })
	})
	// Nobody is to collect once a person has had every box sent again, or a cancelled order's cash box.
	staysOut := func(l *simLabel) bool {
		return l.tooLate || l.isLive() || slices.ContainsFunc(l.boxes, func(box *simBox) bool { return box.shipment != nil && !box.forgiven })
	}
	isCalledOff := o.cancelled && sure == 0 && most > 0 || !slices.ContainsFunc(o.labels, staysOut)
	hasLeft := slices.ContainsFunc(o.labels, (*simLabel).isOut) && !isCalledOff
	switch {
	case sure > due && (waiting > 0 || !hasTrouble(status)):
		w.fail(o, "the labels collect %d, and only %d is outstanding", sure, due)
	case most < due && (canCollect || hasLeft && wasToCollect && !o.refunded && !mayBeBookedYet && !hasTrouble(status)):
		w.fail(o, "the labels collect %d, and %d is outstanding", most, due)
	case due > 0 && sure == due:
		w.tally["end cash collected"]++
	}
}

func (w *simWorld) judgeStuck(o *simOrder, status *OrderStatus, stuck *StuckOrder) {
	needsPerson := func(s ParcelStatus) bool {
		return s.Trouble != "" && !s.Dismissed || s.Stage == StagePostponed || s.Stage == StageRejected
	}
	switch i := slices.IndexFunc(status.Parcels, needsPerson); {
	case stuck == nil && i >= 0:
		w.fail(o, "Stuck leaves out %v", status.Parcels[i])
	case stuck == nil:
	case stuck.Stage == StagePostponed && slices.ContainsFunc(status.Parcels, o.isHalfRetried):
	case i < 0:
		w.fail(o, "it needs nobody, and Stuck lists %v", stuck)
	case !slices.ContainsFunc(status.Parcels, func(s ParcelStatus) bool { return s.Stage == stuck.Stage }):
		w.fail(o, "no parcel is at the stage of %v", stuck)
	default:
		w.tally["end stuck"]++
	}
}

func (r *simReplica) judgeDismissal(o *simOrder) {
	err := r.dismiss(o)
	if stuck := r.stuck()[o]; err != nil || stuck != nil && stuck.Trouble != "" {
		r.w.fail(o, "after Dismiss (%v), Stuck lists %v", err, stuck)
	}
}

// knowsRoute reports whether the app can know whose an order is, and how it is to be paid.
func (w *simWorld) knowsRoute(o *simOrder) bool {
	return !w.traits.RouteOnlyInWebhook || o.mayHaveHeard
}

func (w *simWorld) termsOf(o *simOrder) ship.Terms {
	if !w.knowsRoute(o) {
		return ""
	}
	return o.terms
}

// mustBeOurs reports whether a parcel chose the app's rate, or Claim or a person has taken it.
func (w *simWorld) mustBeOurs(o *simOrder, p *simPart) bool {
	if w.knowsRoute(o) && o.outcome != ship.Merchant {
		return o.outcome == ship.Mine || p.overruled
	}
	wasClaimed := !o.mayBeOverruled && slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.part == p })
	return p.overruled || (o.claims || wasClaimed) && !p.lines.none() && !o.cancelled
}

// isPaidEnough reports whether the world's policy lets an order leave.
func (w *simWorld) isPaidEnough(o *simOrder) bool {
	switch terms := w.termsOf(o); {
	case o.outstanding() == 0:
		return true
	case w.policy.BookUnpaid:
		return terms != ""
	default:
		return terms == ship.CashOnDelivery && (w.policy.ShouldBook || w.platform.saysOnDelivery)
	}
}

func (w *simWorld) paysLater(o *simOrder) bool {
	return !w.policy.ShouldBook && !w.policy.BookUnpaid && !w.isPaidEnough(o) && (w.termsOf(o) != "" || o.paid > 0)
}

// cashDue returns what the drivers should collect between them.
func (w *simWorld) cashDue(o *simOrder) int {
	if w.termsOf(o) != ship.CashOnDelivery {
		return 0
	}
	return o.outstanding()
}

// collected returns what some of an order's labels collect that the shop has surely not recorded
// as paid, and that with what it may have.
func (o *simOrder) collected(counts func(*simLabel) bool) (sure, most int) {
	for _, l := range o.labels {
		if !counts(l) || !l.isLive() && !l.isOut() {
			continue
		}
		most += l.collect
		if !l.maySettle || !l.isOut() {
			sure += l.collect
		}
	}
	return sure, most
}
