package carrierapp

import (
	"context"
	"slices"

	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

// simPolicy is which of the hooks a world's app has.
type simPolicy struct{ ShouldBook bool }

func drawPolicy(w *simWorld) simPolicy { return simPolicy{ShouldBook: w.chance(4)} }

func (r *simReplica) setHooks(cfg *Config) {
	if r.w.policy.ShouldBook {
		cfg.ShouldBook = func(p *ship.Parcel) bool {
			if r.pause() != nil || r.w.hookFault() {
				panic(errSimFault)
			}
			return p.Order.Payment == ship.Paid || p.Order.Terms == ship.CashOnDelivery && p.Order.Payment != ship.Refunded
		}
	}
}

// isPaidEnough reports whether the world's policy lets an order leave.
func (w *simWorld) isPaidEnough(o *simOrder) bool {
	isCash := o.terms == ship.CashOnDelivery
	if w.policy.ShouldBook {
		return o.outstanding() == 0 || isCash && !w.traits.RouteOnlyInWebhook
	}
	return o.outstanding() == 0 || isCash && w.platform.saysOnDelivery
}

// simOrderAtDepot is what the app's user has seen of an order, and what the oracle remembers.
type simOrderAtDepot struct {
	labels []*simLabel
	told   []TroubleKind
	// These are about the order's first webhook: a delivery has begun, and one was answered.
	mayHaveHeard, hasHeard bool
	wasHeld, wasRefunded   bool
	takenAway              units // what the merchant has removed or shipped
}

// simLabel is a booking as the depot knows it.
type simLabel struct {
	id     string
	number int
	order  *simOrder

	part            *simPart // nil if Void came before any Book
	lines           units
	address, origin string

	voided, tooLate bool
	hasCause        bool // the order has at some time not matched it
	boxes           []*simBox
	packed          *simBox // its Ship has had no final answer
	dropped         bool    // Ship said not to send a box
}

type simBox struct {
	label      *simLabel
	number     string
	lines      units
	namesLines bool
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

func (l *simLabel) mayShip() bool {
	return l.packed != nil || !l.voided && !l.dropped && !l.rest().none()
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
func (o *simOrder) reopened() (u units) {
	for _, s := range o.shipments {
		if s.cancelled && s.box != nil {
			u = u.plus(s.box.lines)
		}
	}
	return u
}

// mismatch says why a label is not right for its parcel now, or nothing if it is.
func (w *simWorld) mismatch(l *simLabel) string {
	o, p := l.order, l.part
	switch {
	case o.cancelled || o.refunded:
		return "the order is cancelled or refunded"
	case p.held:
		return "the parcel is held"
	case l.address != simAddress(o.address).Address1 || l.origin != simOrigin(p):
		return "it has another address or origin"
	case !l.rest().within(p.lines) || !p.lines.minus(l.rest()).within(o.reopened()):
		return "the parcel has other lines"
	case !w.isPaidEnough(o):
		return "the order is not paid"
	}
	return ""
}

func (w *simWorld) noteCauses(o *simOrder) {
	for _, l := range o.labels {
		l.hasCause = l.hasCause || l.isLive() && w.mismatch(l) != ""
	}
}

func (r *simReplica) book(ctx context.Context, b *Booking) error {
	w, o := r.w, r.w.order(b.Key.OrderID)
	if err := r.send(ctx); err != nil {
		return err
	}
	if w.hookFault() {
		r.say("cannot reach Book")
		return errSimFault
	}
	l, lines := o.label(b.ID), unitsIn(parcels.Remaining(&b.Parcel))
	r.say("books label %d: %v of part %s to address %q", l.number, lines, b.Key.PartID, b.To.Address1)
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
		l.hasCause = r.readAt != o.version || w.mismatch(l) != ""
		w.checkNewLabel(l, r.readAt == o.version)
	case !lines.within(l.lines) || l.address != b.To.Address1:
		w.fail(o, "label %d is booked again as another parcel", l.number)
	}
	if w.oneIn > 0 && l.mayShip() && w.chance(8) {
		w.tally["boxes from Book"]++
		readAt := r.readAt
		r.ship(ctx, w.pack(l))
		r.readAt = readAt
	}
	return r.reply()
}

// checkNewLabel is for a label's first Book. If the order has changed since it was read, the
// app cannot know what the shop wants now.
func (w *simWorld) checkNewLabel(l *simLabel, isFresh bool) {
	o := l.order
	w.tally["labels"]++
	var waiting, left units
	disputed := o.reopened()
	for _, other := range o.labels {
		if other != l && other.isLive() && other.part == l.part {
			w.fail(o, "labels %d and %d are both live for part %s", other.number, l.number, l.part.id)
		}
		left = left.plus(other.lines.minus(other.rest()))
		if other.tooLate {
			left = left.plus(other.rest())
			disputed = disputed.plus(other.rest())
		} else if !other.voided {
			waiting = waiting.plus(other.rest())
		}
	}
	switch {
	case o.outcome != ship.Mine:
		w.fail(o, "label %d is for somebody else's order", l.number)
	case l.address == "":
		w.fail(o, "label %d has no address", l.number)
	case waiting.plus(left).minus(o.everOrdered).overlap(l.lines):
		w.fail(o, "with label %d, %v wait and %v have left, of %v", l.number, waiting, left, o.everOrdered)
	case isFresh && l.hasCause:
		w.fail(o, "label %d is wrong from the start: %s", l.number, w.mismatch(l))
	case isFresh && waiting.plus(disputed.minus(o.takenAway)).minus(o.open()).overlap(l.lines):
		w.fail(o, "with label %d, %v wait and %v are wanted a second time, and the shop wants %v", l.number, waiting, disputed, o.open())
	}
}

func (r *simReplica) void(ctx context.Context, v *Withdrawal) error {
	w, o := r.w, r.w.order(v.Key.OrderID)
	if err := r.send(ctx); err != nil {
		return err
	}
	if w.hookFault() {
		r.say("cannot reach Void")
		return errSimFault
	}
	l := o.label(v.ID)
	if !l.voided && !l.tooLate {
		w.checkVoid(l, v)
		l.tooLate = l.part != nil && w.chance(8)
		l.voided = !l.tooLate
	}
	r.say("voids label %d as %s; too late: %t", l.number, v.Reason, l.tooLate)
	err := r.reply()
	if err == nil && l.tooLate {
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
	}
}

// checkLeaving is for a box that the shop has just recorded.
func (w *simWorld) checkLeaving(box *simBox) {
	l := box.label
	w.tally["boxes"]++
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

func (r *simReplica) onTrouble(_ context.Context, t Trouble) {
	if r.pause() != nil {
		return
	}
	r.w.tally["trouble "+string(t.Kind)]++
	r.say("tells of %s", t.Kind)
	if t.OrderID == "" {
		r.w.fail(nil, "a healthy shop is trouble: %v", t)
		return
	}
	o := r.w.order(t.OrderID)
	o.told = append(o.told, t.Kind)
}
