package carrierapp

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

// simOrderAtDepot is what the app's user has seen of an order, and what the oracle remembers.
type simOrderAtDepot struct {
	decline error // what Book says, if it does not take the order
	claims  bool  // what Claim says

	labels []*simLabel
	told   []TroubleKind
	// These are about the order's first webhook: a delivery has begun, and one was answered.
	mayHaveHeard, hasHeard bool
	tooLateAnswers         int // of Void
	answered               int // the newest version whose webhook was answered
	wasOutstanding         int
	wasHeld, wasRefunded   bool
	takenAway              units // what the merchant has removed or shipped

	wasClaimed, wasRetried, wasDismissed bool
	mustBeAskedAgain                     bool // a Retry has succeeded since Book began to take it
	mayBeHalfRetried                     bool // a RetryShop has been cut short
	mayBeOverruled                       bool // BookAnyway has been called
	overruling                           int  // how many such calls are under way
}

// simLabel is a booking as the depot knows it.
type simLabel struct {
	id     string
	number int
	order  *simOrder

	part            *simPart // nil if Void came before any Book
	lines           units
	address, origin string
	collect         int
	decline         error // Book's last answer
	asked           time.Time

	voided, tooLate bool
	hasCause        bool // the order has at some time not matched it
	forgiven        bool // a person may have had its lines booked again
	maySettle       bool // the shop may have recorded its cash as paid
	boxes           []*simBox
	packed          *simBox // its Ship has had no final answer
	dropped         bool    // Ship said not to send a box
}

type simBox struct {
	label      *simLabel
	number     string
	lines      units
	namesLines bool
	forgiven   bool         // as for a label
	shipment   *simShipment // nil until the shop has it
}

// rest returns what the shop has not heard to have left.
func (l *simLabel) rest() units {
	rest := l.lines
	for _, box := range l.boxes {
		if box.shipment != nil {
			rest = rest.minus(box.lines)
		}
	}
	return rest
}

func (l *simLabel) isLive() bool { return !l.voided && !l.tooLate && !l.rest().none() }

// unrecorded returns what has left under the label, and is in no shipment.
func (l *simLabel) unrecorded() (u units) {
	if l.tooLate {
		u = l.rest()
	}
	for _, box := range l.boxes {
		if box.shipment != nil {
			u = u.plus(box.lines.minus(box.shipment.lines))
		}
	}
	return u
}

// isOut reports whether a driver has the label.
func (l *simLabel) isOut() bool { return l.tooLate || l.rest() != l.lines }

func (l *simLabel) mayShip() bool {
	return l.packed != nil || l.decline == nil && !l.voided && !l.dropped && !l.rest().none()
}

func (o *simOrder) label(id string) *simLabel {
	if i := slices.IndexFunc(o.labels, func(l *simLabel) bool { return l.id == id }); i >= 0 {
		return o.labels[i]
	}
	l := &simLabel{id: id, number: len(o.labels) + 1, order: o}
	o.labels = append(o.labels, l)
	return l
}

// reopened returns what the depot has sent, and the shop has cancelled.
func (o *simOrder) reopened(withForgiven bool) (u units) {
	for _, s := range o.shipments {
		if s.cancelled && s.box != nil && (withForgiven || !s.box.forgiven) {
			u = u.plus(s.box.lines)
		}
	}
	return u
}

// reopenedIn returns what the depot has sent of one part, and the shop has cancelled.
func (o *simOrder) reopenedIn(p *simPart) (u units) {
	for _, s := range o.shipments {
		if s.cancelled && s.box != nil && s.part == p {
			u = u.plus(s.box.lines)
		}
	}
	return u
}

// mismatch says why a label is not right for its parcel now, or nothing if it is.
func (w *simWorld) mismatch(l *simLabel, overruled bool) string {
	o, p := l.order, l.part
	switch {
	case p == nil:
		return "it was never booked"
	case o.cancelled || o.refunded:
		return "the order is cancelled or refunded"
	case p.held:
		return "the parcel is held"
	case l.address != simAddress(o.address).Address1 || l.origin != simOrigin(p):
		return "it has another address or origin"
	case !l.rest().within(p.lines) || !p.lines.minus(l.rest()).within(o.reopened(true)):
		return "the parcel has other lines"
	case overruled:
	case !w.isPaidEnough(o):
		return "the order is not paid"
	case w.knowsRoute(o) && o.outcome == ship.OtherApp, !o.wasClaimed && (!w.knowsRoute(o) || o.outcome != ship.Mine):
		return "the order is somebody else's"
	}
	return ""
}

// noteCauses marks the labels that the app may void from now on.
func (w *simWorld) noteCauses(o *simOrder) {
	for _, l := range o.labels {
		if l.isLive() && !l.hasCause {
			isOverruledAgain := o.mayBeOverruled && l.rest() != l.part.lines
			hasGrown := !l.part.lines.minus(l.rest()).within(o.reopenedIn(l.part))
			l.hasCause = isOverruledAgain || hasGrown || w.mismatch(l, l.part.overruled) != ""
		}
	}
	sure, _ := o.collected(func(l *simLabel) bool { return !l.hasCause || l.isOut() })
	_, most := o.collected(func(*simLabel) bool { return true })
	due := w.cashDue(o)
	for _, l := range o.labels {
		isCashWrong := sure < due || l.collect > 0 && (sure != due || most != due)
		l.hasCause = l.hasCause || l.isLive() && !l.isOut() && isCashWrong
	}
}

// noteTornCash is for a reading that has the amount from before a payment, and the parcels from
// after it. If the label that collects has lost its parcel, the app may void another to place the cash.
func (w *simWorld) noteTornCash(o *simOrder, read *ship.Order) {
	isCollectorVoid := slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.collect > 0 && l.hasCause })
	if !isCollectorVoid || read.Outstanding.Equal(w.show(o, false).Outstanding) {
		return
	}
	for _, l := range o.labels {
		l.hasCause = l.hasCause || l.isLive() && !l.isOut()
	}
}

func (r *simReplica) book(ctx context.Context, b *Booking) error {
	w, o := r.w, r.w.order(b.Key.OrderID)
	if err := r.callHook(ctx, "Book"); err != nil {
		return err
	}
	l, lines := o.label(b.ID), unitsIn(parcels.Remaining(&b.Parcel))
	collect, _ := strconv.Atoi(strings.TrimSuffix(b.Collect.Amount.String(), ".00"))
	r.say("books label %d: %v of part %s to address %q, collecting %v; declined: %v", l.number, lines, b.Key.PartID, b.To.Address1, collect, o.decline)
	switch {
	case l.voided || l.tooLate:
		if ctx.Err() == nil {
			w.fail(o, "label %d is booked after its Void", l.number)
		}
		return errSimFault // as the docs ask of a Book that was cut off
	case l.part == nil:
		l.part = o.part(b.Key.PartID)
		l.lines = lines
		l.address = b.To.Address1
		l.origin = string(b.From.LocationID)
		l.collect = collect
		isFresh := r.readAt == o.version && o.mayHaveHeard == o.hasHeard
		l.hasCause = !isFresh
		l.maySettle = !isFresh
		w.checkNewLabel(l, isFresh)
		w.noteCauses(o)
	case !lines.within(l.lines) || l.address != b.To.Address1 || l.collect != collect:
		w.fail(o, "label %d is booked again as another parcel", l.number)
	case w.isFaultless && !o.wasRetried && (l.decline == nil || time.Since(l.asked) < day-time.Hour):
		w.fail(o, "Book is asked again about label %d, for no reason", l.number)
	}
	l.asked = time.Now()
	l.decline = o.decline
	answer := l.decline
	if !w.settling && l.mayShip() && w.chance(8) {
		w.tally["boxes from Book"]++
		readAt := r.readAt
		r.ship(ctx, w.pack(l))
		r.readAt = readAt
	}
	if answer != nil && !w.settling && w.chance(3) {
		w.declining = o
		if err := r.pause(); err != nil {
			return err
		}
	}
	if err := r.reply(); err != nil || answer == nil {
		return err
	}
	return fmt.Errorf("the depot says: %w", &declineError{answer, "not today"})
}

// checkNewLabel is for a label's first Book. If the order has changed since it was read, the
// app cannot know what the shop wants now.
func (w *simWorld) checkNewLabel(l *simLabel, isFresh bool) {
	o := l.order
	w.tally["labels"]++
	if o.overruling > 0 {
		o.forgive()
	}
	var waiting, stale, left units
	disputed := o.reopened(false)
	for _, other := range o.labels {
		if other != l && other.isLive() && other.part == l.part {
			w.fail(o, "labels %d and %d are both live for part %s", other.number, l.number, l.part.id)
		}
		for _, box := range other.boxes {
			if box.shipment != nil && !box.forgiven && !other.forgiven {
				left = left.plus(box.lines)
			}
		}
		if other.tooLate && !other.forgiven {
			left = left.plus(other.rest())
			disputed = disputed.plus(other.rest())
		}
		if other.isLive() {
			waiting = waiting.plus(other.rest())
		}
		if other.isLive() && other != l && other.hasCause {
			stale = stale.plus(other.rest())
		}
	}
	cash, _ := o.collected(func(*simLabel) bool { return true })
	switch why := w.mismatch(l, o.mayBeOverruled); {
	case o.outcome != ship.Mine && !o.wasClaimed && !o.mayBeOverruled:
		w.fail(o, "label %d is for somebody else's order", l.number)
	case l.address == "":
		w.fail(o, "label %d has no address", l.number)
	case waiting.plus(left).minus(o.everOrdered).overlap(l.lines):
		w.fail(o, "with label %d, %v wait and %v have left, of %v", l.number, waiting, left, o.everOrdered)
	case !isFresh:
	case why != "":
		w.fail(o, "label %d is wrong from the start: %s", l.number, why)
	case waiting.minus(stale).plus(stale.plus(disputed).minus(o.takenAway)).minus(o.open()).overlap(l.lines):
		w.fail(o, "with label %d, %v wait and %v are wanted a second time, and the shop wants %v", l.number, waiting, disputed, o.open())
	case l.collect > 0 && cash > w.cashDue(o):
		w.fail(o, "with label %d, the labels collect %d, and only %d is outstanding", l.number, cash, w.cashDue(o))
	}
}

func (r *simReplica) void(ctx context.Context, v *Withdrawal) error {
	w, o := r.w, r.w.order(v.Key.OrderID)
	if err := r.callHook(ctx, "Void"); err != nil {
		return err
	}
	l := o.label(v.ID)
	if !l.voided && !l.tooLate {
		w.checkVoid(l, v)
		l.tooLate = l.part != nil && l.decline == nil && w.chance(8)
		l.voided = !l.tooLate
		w.noteCauses(o)
	}
	r.say("voids label %d as %s; too late: %t", l.number, v.Reason, l.tooLate)
	err := r.reply()
	if err == nil && l.tooLate {
		o.tooLateAnswers++
		return ErrTooLate
	}
	return err
}

func (w *simWorld) checkVoid(l *simLabel, v *Withdrawal) {
	o := l.order
	w.tally["void "+string(v.Reason)]++
	isTrue := true
	switch v.Reason {
	case Cancelled:
		isTrue = o.cancelled
	case Refunded:
		isTrue = o.wasRefunded
	case Held:
		isTrue = o.wasHeld
	case ShippedElsewhere:
		isTrue = slices.ContainsFunc(o.shipments, func(s *simShipment) bool { return s.box == nil && s.part.id == v.Key.PartID })
	case Unpaid, Changed:
	}
	switch {
	case !isTrue:
		w.fail(o, "label %d is voided as %s, which is not so", l.number, v.Reason)
	case l.part == nil:
	case !l.hasCause:
		w.fail(o, "label %d is voided as %s, and has always matched its parcel", l.number, v.Reason)
	case unitsIn(v.Lines) != l.rest():
		w.fail(o, "%v of label %d are voided, and %v have not left", unitsIn(v.Lines), l.number, l.rest())
	}
}

// checkClearance is for a box that the app lets go, on the reading that Ship made.
func (w *simWorld) checkClearance(box *simBox, read *ship.Parcel, lines units) {
	l := box.label
	switch {
	case l.tooLate: // it has left already, wherever to
		box.lines = lines
	case lines != box.lines:
		w.fail(l.order, "box %s holds %v, and is shipped as %v", box.number, box.lines, lines)
	case read.To.Address1 != l.address:
		w.fail(l.order, "box %s leaves for an old address", box.number)
	case read.Order.Payment == ship.Refunded:
		w.fail(l.order, "box %s leaves for an order that is refunded", box.number)
	}
}

// checkLeaving is for a box that the shop has just recorded.
func (w *simWorld) checkLeaving(box *simBox) {
	l := box.label
	w.tally["boxes"]++
	for _, p := range l.order.parts {
		if p == l.part || !l.part.overruled {
			p.overruled = false // that may have been all that the person saw
		}
	}
	var left units
	for _, s := range l.order.shipments {
		if s.box != nil && s.box.label == l {
			left = left.plus(s.box.lines)
		}
	}
	switch {
	case l.voided:
		w.fail(l.order, "box %s leaves under label %d, which is voided", box.number, l.number)
	case !left.within(l.lines):
		w.fail(l.order, "%v have left under label %d, which is for %v", left, l.number, l.lines)
	}
}
