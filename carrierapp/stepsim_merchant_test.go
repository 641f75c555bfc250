package carrierapp

import (
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// simWebhook is a delivery on its way.
type simWebhook struct {
	order      *simOrder
	topic, key string
	shown      *ship.Order // as it was when the webhook was sent
	version    int         // of the order then
}

func (w *simWorld) place() {
	o := &simOrder{id: w.newID(), created: time.Now(), updated: time.Now(), address: 1}
	o.wasRetried = w.retrying > 0
	o.outcome = oneOf(w, ship.Mine, ship.Mine, ship.Mine, ship.Mine, ship.Mine, ship.Mine, ship.Mine, ship.Merchant, ship.OtherApp)
	o.ordered = units{1 + w.rand.IntN(3), w.rand.IntN(3)}
	o.everOrdered = o.ordered
	o.terms = oneOf(w, "", "", "", "", ship.CashOnDelivery, ship.CashOnDelivery, ship.Invoice)
	if w.traits.RouteOnlyInWebhook && o.terms == ship.Invoice {
		o.terms = ""
	}
	if o.terms == "" && !w.chance(5) {
		o.paid = o.total()
	}
	o.claims = w.policy.Claim && !w.chance(3)
	if w.chance(6) {
		o.decline = oneOf(w, ErrPostponed, ErrRejected)
	}
	if w.chance(25) {
		o.address = 0
	}
	o.parts = []*simPart{{lines: o.ordered, origin: 1}}
	if w.platform.hasParts {
		o.parts[0].id = w.newID()
		if w.chance(3) {
			w.split(o, o.parts[0])
		}
		if w.chance(6) {
			o.showsAt = time.Now().Add(2 * time.Second)
		}
	}
	o.wasOutstanding = o.outstanding()
	w.orders = append(w.orders, o)
	w.tally["orders"]++
	w.say(o, "order %s is placed: %v", o.id, o)
	w.post(&simWebhook{o, webhook.TopicOrderCreated, string(o.id), w.show(o, true), o.version})
}

func (o *simOrder) String() string {
	text := fmt.Sprintf("%s, address %d, paid %d of %d %s", o.outcome, o.address, o.paid, o.total(), o.terms)
	for _, p := range o.parts {
		text += fmt.Sprintf(", part %s %v", p.id, p.lines)
		if p.held {
			text += " held"
		}
	}
	return text
}

// post sends a webhook once, twice or never.
func (w *simWorld) post(hook *simWebhook) {
	for range oneOf(w, 0, 1, 1, 1, 1, 1, 1, 2) {
		w.webhooks = append(w.webhooks, hook)
	}
}

func (w *simWorld) showLateParcels() {
	for _, o := range w.orders {
		if o.showsAt.IsZero() || o.showsAt.After(time.Now()) {
			continue
		}
		o.showsAt = time.Time{}
		w.say(o, "the order's parcels show")
		if w.partCreated != "" {
			w.post(&simWebhook{o, w.partCreated, partPrefix + string(o.parts[0].id), nil, 0})
		}
	}
}

// changed follows every change of an order. One of its parcels alone may go unlisted.
func (w *simWorld) changed(o *simOrder, ofOrder bool, format string, args ...any) {
	o.version++
	if ofOrder || !w.traits.ParcelChangesUnlisted {
		o.updated = time.Now()
	}
	if w.telling {
		w.say(o, "%s; version %d: %v", fmt.Sprintf(format, args...), o.version, o)
	}
	for _, p := range o.parts {
		p.overruled = p.overruled && !p.lines.none()
	}
	if o.outstanding() != o.wasOutstanding {
		o.wasOutstanding = o.outstanding()
		for _, l := range o.labels {
			l.maySettle = true
		}
	}
	w.noteCauses(o)
	hook := &simWebhook{o, webhook.TopicOrderUpdated, string(o.id), w.show(o, false), o.version}
	if !ofOrder {
		hook.shown = nil
		hook.topic = "fulfillment_orders/changed"
		hook.key = partPrefix + string(o.parts[0].id)
	}
	w.post(hook)
}

// some returns at least one of the units.
func (w *simWorld) some(u units) (part units) {
	for part.none() {
		part = units{w.rand.IntN(u[0] + 1), w.rand.IntN(u[1] + 1)}
	}
	return part
}

func (w *simWorld) addPart(o *simOrder, lines units, origin int) *simPart {
	p := &simPart{id: w.newID(), lines: lines, origin: origin}
	o.parts = append(o.parts, p)
	return p
}

func (w *simWorld) split(o *simOrder, p *simPart) {
	taken := w.some(p.lines)
	p.lines = p.lines.minus(taken)
	w.addPart(o, taken, p.origin).held = p.held
}

// meddle is one thing that a merchant or a buyer does, if the order allows it.
func (w *simWorld) meddle(o *simOrder) {
	if o.cancelled {
		return
	}
	waiting := slices.DeleteFunc(slices.Clone(o.parts), func(p *simPart) bool { return p.lines.none() })
	held := slices.IndexFunc(waiting, func(p *simPart) bool { return p.held })
	switch {
	case held >= 0 && w.chance(2):
		waiting[held].held = false
		w.changed(o, false, "the merchant releases part %s", waiting[held].id)
	case o.outstanding() > 0 && !o.refunded && w.chance(3):
		o.paid += oneOf(w, o.outstanding(), o.outstanding(), (o.outstanding()+1)/2)
		w.changed(o, true, "the buyer pays")
	case len(o.shipments) > 0 && w.chance(3):
		w.undoShipment(o, oneOf(w, o.shipments...))
	case len(waiting) > 0 && o.showsAt.IsZero() && !w.chance(3):
		w.meddleWithPart(o, oneOf(w, waiting...), oneOf(w, waiting...))
	default:
		w.meddleWithOrder(o, waiting)
	}
}

func (w *simWorld) meddleWithOrder(o *simOrder, waiting []*simPart) {
	switch n := w.rand.IntN(12); {
	case n < 5:
		o.address = oneOf(w, 0, 1, 1, 1, 2, 2, 2, 3)
		w.changed(o, true, "the merchant readdresses it")
	case n < 9:
		w.addUnit(o, waiting)
	case n < 10:
		o.cancelled = true
		w.changed(o, true, "the merchant cancels it")
	case n < 11 || o.refunded:
		o.refunded = !o.refunded
		o.wasRefunded = true
		w.changed(o, true, "the merchant sets refunded to %t", o.refunded)
	default:
		w.changed(o, true, "the merchant adds a tag")
	}
}

func (w *simWorld) addUnit(o *simOrder, waiting []*simPart) {
	unit := oneOf(w, units{1, 0}, units{0, 1})
	o.ordered = o.ordered.plus(unit)
	o.everOrdered = o.everOrdered.plus(unit)
	switch {
	case !w.platform.hasParts:
		o.parts[0].lines = o.parts[0].lines.plus(unit)
	case len(waiting) > 0 && w.chance(2):
		waiting[0].lines = waiting[0].lines.plus(unit)
	default:
		w.addPart(o, unit, 1)
	}
	if o.paid > 0 && w.chance(2) {
		o.paid += simUnitPrice
	}
	w.changed(o, true, "the merchant adds %v", unit)
}

func (w *simWorld) meddleWithPart(o *simOrder, p, other *simPart) {
	switch n := w.rand.IntN(12); {
	case n < 2:
		unit := w.some(p.lines)
		p.lines = p.lines.minus(unit)
		o.ordered = o.ordered.minus(unit)
		o.takenAway = o.takenAway.plus(unit)
		w.changed(o, true, "the merchant removes %v", unit)
	case n < 4 && !p.held:
		lines := w.some(p.lines)
		if w.traits.ShipsWholeParcels {
			lines = p.lines
		}
		p.lines = p.lines.minus(lines)
		o.takenAway = o.takenAway.plus(lines)
		id := w.newID()
		o.shipments = append(o.shipments, &simShipment{id: id, part: p, number: "M" + string(id), lines: lines})
		w.changed(o, true, "the merchant ships %v of part %s", lines, p.id)
	case !w.platform.hasParts:
		w.meddleWithOrder(o, nil)
	case n < 7 && w.platform.hasHolds:
		p.held = true
		o.wasHeld = true
		w.changed(o, false, "the merchant holds part %s", p.id)
	case n < 9 && p != other && p.held == other.held:
		other.lines = other.lines.plus(p.lines)
		p.lines = units{}
		p.gone = w.chance(2) && !slices.ContainsFunc(o.shipments, func(s *simShipment) bool { return s.part == p })
		w.changed(o, false, "the merchant merges part %s into %s", p.id, other.id)
	case n < 11:
		w.split(o, p)
		w.changed(o, false, "the merchant splits part %s", p.id)
	default:
		p.origin++
		w.changed(o, false, "the merchant moves part %s", p.id)
	}
}

// undoShipment cancels a shipment, or refunds what it held.
func (w *simWorld) undoShipment(o *simOrder, s *simShipment) {
	switch {
	case s.cancelled || s.returned:
	case w.chance(4):
		s.returned = true
		o.ordered = o.ordered.minus(s.lines)
		w.changed(o, true, "the merchant refunds shipment %s", s.number)
	default:
		s.cancelled = true
		if w.platform.hasParts && s.part.lines.none() && w.chance(2) {
			w.addPart(o, s.lines, s.part.origin)
		} else {
			s.part.lines = s.part.lines.plus(s.lines)
		}
		w.changed(o, true, "the merchant cancels shipment %s", s.number)
	}
}
