package apptest

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/ship"
)

// The checks in this file hold what the depot was told against what the shops have.
// None reads what the app has stored.

const (
	// staleness is how old the reading behind a Book may be: its context lasts that long.
	staleness = 5 * time.Minute
	clock     = "Jan 2 15:04:05.000"
)

type orderKey struct {
	platform carrierkit.Platform
	id       carrierkit.ID
}

// order is all that happened to one order. Its checks are called with mu held.
type order struct {
	orderKey
	s     *simulation
	shop  fakeapp.Shop
	heard atomic.Bool

	mu       sync.Mutex
	edits    []edit
	bookings map[string]*booking
	calls    []*call
	told     map[string]bool // by kind and booking
	story    []string
	failed   bool
}

func (s *simulation) shop(platform carrierkit.Platform) fakeapp.Shop {
	return s.world.Shops[slices.Index(platforms, platform)]
}

func (s *simulation) order(platform carrierkit.Platform, id carrierkit.ID) *order {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := orderKey{platform, bare(id)}
	if s.book[key] == nil {
		s.book[key] = &order{orderKey: key, s: s, shop: s.shop(platform), bookings: map[string]*booking{}, told: map[string]bool{}}
	}
	return s.book[key]
}

// bare takes the prefix off one of Shopify's global ids.
func bare(id carrierkit.ID) carrierkit.ID {
	_, last := path.Split(string(id))
	return carrierkit.ID(last)
}

func (o *order) locked(do func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	do()
}

func (o *order) now() *fake.Order {
	current, _ := o.shop.Order(o.id)
	return current
}

func (o *order) note(format string, args ...any) {
	o.story = append(o.story, time.Now().Format(clock)+" "+fmt.Sprintf(format, args...))
}

func (o *order) fail(format string, args ...any) {
	if !o.failed {
		o.failed = true
		o.s.t.Errorf("%s order %s: %s\n%s\n%s now: %s", o.platform, o.id, fmt.Sprintf(format, args...),
			strings.Join(o.story, "\n"), time.Now().Format(clock), describe(o.now()))
	}
}

func describe(o *fake.Order) string {
	return fmt.Sprintf("%s, %s, to %s, parts %v, shipments %v", o.Rate.Code, o.Payment, o.Destination.City, o.Parts, o.Shipments)
}

// was reports whether the order passed a test at some time since then.
func (o *order) was(since time.Time, test func(*fake.Order) bool) bool {
	return test(o.now()) || o.edited(since, func(e edit) bool { return test(e.before) || test(e.after) })
}

func (o *order) edited(since time.Time, test func(edit) bool) bool {
	return slices.ContainsFunc(o.edits, func(e edit) bool { return !e.at.Before(since) && test(e) })
}

// units are quantities by SKU.
type units map[string]int

func unitsOf(lines []fake.Line) units {
	u := units{}
	for _, line := range lines {
		u[line.SKU] += line.Quantity
	}
	return u
}

func (u units) add(more units) {
	for sku, n := range more {
		u[sku] += n
	}
}

func (u units) minus(other units) units {
	rest := units{}
	for sku, n := range u {
		if n > other[sku] {
			rest[sku] = n - other[sku]
		}
	}
	return rest
}

func (u units) overlaps(other units) bool { return !maps.Equal(u, u.minus(other)) }

func shipmentsOf(current *fake.Order, box *box) []fake.Shipment {
	return slices.DeleteFunc(slices.Clone(current.Shipments), func(s fake.Shipment) bool {
		return !slices.Contains(s.TrackingNumbers, box.Tracking.Number)
	})
}

// misrecorded can be true only on Nuvemshop, whose write names no quantities.
func (box *box) misrecorded(current *fake.Order) bool {
	found := shipmentsOf(current, box)
	return len(found) > 0 && !maps.Equal(unitsOf(found[0].Lines), box.units)
}

// sent returns what has left of a booking, and how much of that the shop has opened again.
func (b *booking) sent(current *fake.Order) (sent, reopened units) {
	sent, reopened = units{}, units{}
	for _, box := range b.boxes {
		for _, s := range shipmentsOf(current, box) {
			if sent.add(unitsOf(s.Lines)); s.Cancelled {
				reopened.add(unitsOf(s.Lines))
			}
		}
	}
	return sent, reopened
}

func (b *booking) rest(current *fake.Order) units {
	sent, _ := b.sent(current)
	return b.units.minus(sent)
}

func (o *order) reopened(current *fake.Order) units {
	all := units{}
	for _, b := range o.bookings {
		_, reopened := b.sent(current)
		all.add(reopened)
	}
	return all
}

func (o *order) shouldBook(at *fake.Order, part fake.Part) bool {
	// Elsewhere an order that is paid on delivery cannot be told from an unpaid one.
	onDelivery := at.Payment == ship.OnDelivery && (o.platform == carrierkit.Shopline || o.platform == carrierkit.LaunchMyStore)
	paid := at.Payment == ship.Paid || at.Payment == ship.Authorized || onDelivery
	return paid && at.Rate.Code == rate && !at.Cancelled && part.State == ship.Open && len(part.Lines) > 0
}

func (o *order) checkAlone(c *call) {
	if c.ctx.Err() == nil && slices.ContainsFunc(o.calls, func(other *call) bool { return other.ctx.Err() == nil && !other.by.dead() }) {
		o.fail("two calls of Book or Void at once")
	}
	o.calls = append(o.calls, c)
}

func (o *order) checkRepeat(first, again *booking) {
	switch {
	case first.voided || first.tooLate:
		o.fail("Book after Void of %s", first.id)
	case first.part != again.part || first.city != again.city || len(again.units.minus(first.units)) > 0 ||
		len(first.rest(o.now()).minus(again.units)) > 0:
		o.fail("the ID %s was used for another booking", first.id)
	}
}

func (o *order) checkNew(b *booking) {
	current, out, since := o.now(), maps.Clone(b.units), time.Now().Add(-staleness)
	for _, other := range o.bookings {
		if sent, _ := other.sent(current); other.voided {
			out.add(sent)
			continue
		}
		if out.add(other.units); other.part == b.part && len(other.rest(current)) > 0 {
			o.fail("booked twice: %s is still out for the same parcel", other.id)
		}
	}
	for sku := range b.units {
		if !o.was(since, func(then *fake.Order) bool { return out[sku] <= unitsOf(then.Lines)[sku] }) {
			o.fail("booked twice: %d of %s are out", out[sku], sku)
		}
	}
	// A reading takes several calls, so each of these may be from another moment.
	if !o.was(since, func(then *fake.Order) bool { return then.Destination.City == b.city }) ||
		!o.was(since, func(then *fake.Order) bool { return o.shouldBook(then, fake.Part{State: ship.Open, Lines: then.Lines}) }) ||
		!o.was(since, func(then *fake.Order) bool { return partOf(then, b.part).State == ship.Open }) {
		o.fail("%s should not have been booked", b.id)
	}
}

func (o *order) checkVoid(b *booking, w *carrierapp.Withdrawal) {
	current, since := o.now(), b.made.Add(-staleness)
	var cause bool
	switch w.Reason {
	case carrierapp.Cancelled:
		cause = current.Cancelled
	case carrierapp.Refunded:
		cause = current.Payment == ship.Refunded
	case carrierapp.Held:
		cause = o.was(since, func(then *fake.Order) bool { return partOf(then, b.part).State == ship.Held })
	case carrierapp.ShippedElsewhere:
		cause = o.edited(since, func(e edit) bool { return strings.HasPrefix(e.kind, "ship") && e.touches(b.part) })
	case carrierapp.Changed:
		cause = o.edited(since, func(e edit) bool { return e.touches(b.part) })
	}
	if !cause {
		o.fail("%s was voided as %s without cause", b.id, w.Reason)
	}
	named := units{}
	for _, line := range w.Lines {
		if i := slices.IndexFunc(current.Lines, func(l fake.Line) bool { return l.ID == bare(line.LineID) }); i >= 0 {
			named[current.Lines[i].SKU] += line.Quantity
		}
	}
	if rest := b.rest(current); b.units != nil && !maps.Equal(named, rest) {
		o.fail("Void of %s names %v, and %v has not been shipped", b.id, named, rest)
	}
	for _, box := range b.boxes {
		if len(shipmentsOf(current, box)) > 0 {
			box.landed = true
		}
	}
}

// checkShip allows for a change between Ship's reading and its write, which no platform
// lets an app rule out.
func (o *order) checkShip(b *booking, box *box, began time.Time, err error) {
	found := shipmentsOf(o.now(), box)
	if len(found) > 0 && !box.landed {
		box.landed = true
		switch {
		case b.voided:
			o.fail("%s was shipped after it was voided", b.id)
		case !b.tooLate && !o.was(began, func(then *fake.Order) bool { return then.Destination.City == b.city }):
			o.fail("%s was shipped to an old address", b.id)
		}
	}
	switch refused := errors.Is(err, carrierkit.ErrConflict); {
	case err == nil && len(found) == 0:
		o.fail("Ship succeeded, and the shop has no shipment")
	case refused && len(found) > 0 && !found[0].Cancelled:
		o.fail("Ship said not to send a box that the shop shows as shipped")
	case refused && !o.edited(b.made.Add(-staleness), func(e edit) bool { return e.touches(b.part) || e.kind == "cancel shipment" }):
		o.fail("Ship was refused without cause")
	}
}

func (o *order) checkTrouble(t carrierapp.Trouble) {
	o.note("trouble: %s %s", t.Kind, t.BookingID)
	var cause bool
	switch t.Kind {
	case carrierapp.TroubleTooLate:
		b := o.bookings[t.BookingID]
		cause = b != nil && (b.tooLate || slices.ContainsFunc(b.boxes, func(box *box) bool { return box.misrecorded(o.now()) }))
	case carrierapp.TroubleReopened:
		cause = len(o.reopened(o.now())) > 0
	case carrierapp.TroubleMaybeYours:
		cause = o.platform == carrierkit.LaunchMyStore && !o.s.healthy
	case carrierapp.TroublePaysLater:
		cause = o.was(time.Time{}, func(then *fake.Order) bool { return then.Payment == ship.OnDelivery || then.Payment == ship.Pending })
	default:
	}
	name := string(t.Kind) + t.BookingID
	if !cause || o.s.healthy && o.told[name] {
		o.fail("a trouble with no cause, or told twice: %v", t)
	}
	o.told[name] = true
}

func (o *order) checkSettled() {
	current := o.now()
	reopened, tooLate, live := o.reopened(current), units{}, map[carrierkit.ID]*booking{}
	gone := map[carrierkit.ID]bool{} // a parcel that was too late to void is not booked again
	for _, b := range o.bookings {
		gone[b.part] = gone[b.part] || b.tooLate && len(b.rest(current)) > 0
		o.checkBoxes(current, b)
		switch rest := b.rest(current); {
		case b.tooLate:
			if tooLate.add(rest); !o.told[string(carrierapp.TroubleTooLate)+b.id] {
				o.fail("nobody was told that it was too late for %s", b.id)
			}
		case slices.ContainsFunc(b.boxes, func(box *box) bool { return box.misrecorded(current) }):
			// All of it has left, whatever the shop records. checkBoxes wants that told.
		case !b.voided && len(rest) > 0:
			o.s.count("live at the end")
			live[b.part] = b
			o.checkLive(current, b, reopened)
		}
	}
	for _, part := range current.Parts {
		switch wanted := unitsOf(part.Lines); {
		case !o.shouldBook(current, part):
		case live[part.ID] != nil && maps.Equal(live[part.ID].rest(current), wanted):
		case wanted.overlaps(reopened) && o.told[string(carrierapp.TroubleReopened)],
			wanted.overlaps(tooLate), gone[part.ID],
			o.told[string(carrierapp.TroubleMaybeYours)] && !o.heard.Load():
			o.s.count("left to a person")
		default:
			o.fail("lost: part %q is not booked, and nobody was told", part.ID)
		}
	}
}

func (o *order) checkLive(current *fake.Order, b *booking, reopened units) {
	part, rest := partOf(current, b.part), b.rest(current)
	wanted := unitsOf(part.Lines)
	moves := slices.DeleteFunc(slices.Clone(o.edits), func(e edit) bool {
		return e.kind != "move" || e.part != b.part || e.at.Before(b.made.Add(-staleness))
	})
	switch {
	case !o.shouldBook(current, part):
		o.fail("%s should have been voided", b.id)
	case b.city != current.Destination.City:
		o.fail("%s is still booked to an old address", b.id)
	case len(rest.minus(wanted)) > 0, len(wanted.minus(rest).minus(reopened)) > 0:
		o.fail("%s is booked for %v, not %v", b.id, rest, wanted)
	case len(moves) == 1 && moves[0].at.After(b.made):
		o.fail("%s is still booked from an old location", b.id)
	}
}

func (o *order) checkBoxes(current *fake.Order, b *booking) {
	for _, box := range b.boxes {
		found := shipmentsOf(current, box)
		if len(found) == 0 {
			continue
		}
		o.s.count("boxes")
		events := found[0].Events
		switch {
		case len(found) > 1:
			o.fail("%s was shipped twice", box.Tracking.Number)
		case !box.landed:
			o.fail("%s was shipped after its Ship had returned", box.Tracking.Number)
		case !b.tooLate && box.misrecorded(current) && (o.platform != carrierkit.Nuvemshop || !o.told[string(carrierapp.TroubleTooLate)+b.id]):
			o.fail("%s was shipped with %v, not %v", box.Tracking.Number, found[0].Lines, box.units)
		case len(slices.Compact(slices.Sorted(slices.Values(events)))) < len(events):
			o.fail("%s has an event twice", box.Tracking.Number)
		case box.delivered && o.platform != carrierkit.LaunchMyStore && !slices.Contains(events, "delivered"):
			o.fail("%s lost its last event", box.Tracking.Number)
		}
	}
}
