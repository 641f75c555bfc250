package apptest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// The checks in this file hold what the depot was told against what the shops have.
// None reads what the app has stored.

const (
	// staleness is how old the reading behind a Book may be: its context lasts that long.
	staleness = 5 * time.Minute
	clock     = "Jan 2 15:04:05.000"
)

// mayBeReplaced returns what a person may have had booked again of a booking: what was too late
// to void, and the boxes that the shop had cancelled.
func (o *order) mayBeReplaced(b *booking) units {
	current, lines := o.now(), units{}
	if b.tooLate && o.overruledSince(b.ended) {
		lines.add(b.rest(current))
	}
	for i := len(o.edits) - 1; i >= 0; i-- {
		if e := o.edits[i]; e.kind == "cancel shipment" && o.overruledSince(e.at) {
			_, reopened := b.sent(e.after)
			lines.add(reopened)
			break
		}
	}
	return lines
}

// canLeave reports whether nothing keeps a part that a person could not overrule.
func canLeave(at *fake.Order, part fake.Part) bool {
	return !at.Cancelled && at.Payment != ship.Refunded && part.State == ship.Open && len(part.Lines) > 0
}

func (v sight) mayBook() bool { return (v.isOurs() || v.isClaimed()) && v.isPaidEnough() }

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
	case !o.s.plain() && (!first.collect.Equal(again.collect) || first.collectUnknown != again.collectUnknown):
		o.fail("the ID %s was used for another amount", first.id)
	case o.s.healthy && !o.mayAskAgain(first):
		o.fail("%s was %s, and Book was asked again without cause", first.id, first.answer)
	}
}

// mayAskAgain is for when no answer gets lost.
func (o *order) mayAskAgain(b *booking) bool {
	since := b.asked.Add(-staleness)
	retried := o.tried(retry, since) || o.overruledSince(since)
	last, _ := o.s.shopRetried.Load(o.platform)
	shopRetried := last != nil && last.(time.Time).After(since)
	switch b.answer {
	case carrierapp.StagePostponed:
		return retried || shopRetried || time.Since(b.asked) >= day || o.s.accountsOpen.Load()
	case carrierapp.StageRejected:
		// A RetryShop that comes while Book runs is not lost, whatever that then answers.
		return retried || shopRetried && time.Since(b.asked) < staleness ||
			o.edited(since, func(e edit) bool { return e.touches(b.part) })
	default:
		return true
	}
}

func (o *order) checkNew(b *booking) {
	current, out, since := o.now(), maps.Clone(b.units), time.Now().Add(-staleness)
	for _, other := range o.bookings {
		held, _ := other.sent(current)
		if !other.voided {
			held = other.units
		}
		replaced := o.mayBeReplaced(other)
		out.add(held.minus(replaced))
		stands := !other.voided && (!other.tooLate || !o.overruledSince(other.ended))
		if stands && other.part == b.part && len(other.rest(current)) > 0 {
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
		!o.was(since, func(then *fake.Order) bool { return canLeave(then, fake.Part{State: ship.Open, Lines: then.Lines}) }) ||
		!o.wasSeen(since, sight.mayBook) && !o.overruledSince(time.Time{}) ||
		!o.was(since, func(then *fake.Order) bool { return partOf(then, b.part).State == ship.Open }) {
		o.fail("%s should not have been booked", b.id)
	}
}

// hasChanged reports whether a booking may no longer hold.
func (o *order) hasChanged(b *booking) bool {
	since := b.made.Add(-staleness)
	claimedByMistake := o.heardSince(since) && o.now().Rate.Code == fake.LocalPickup
	// No shop says which parcel has the reopened units, so a change to another can clear this one's.
	leftOutLines := len(unitsOf(partOf(o.now(), b.part).Lines).minus(b.units)) > 0
	cleared := o.overruledSince(since) || leftOutLines && o.edited(since, func(edit) bool { return true })
	gainsReopened := cleared && len(o.reopened(o.now())) > 0
	return o.edited(since, func(e edit) bool { return e.touches(b.part) }) || o.cashMayHaveChanged(b) || claimedByMistake || gainsReopened
}

// cameTooLate reports whether something changed when a booking's box had left.
func (o *order) cameTooLate(b *booking) bool {
	sent, _ := b.sent(o.now())
	return b.tooLate || b.isMisrecorded(o.now()) || len(sent) > 0 && o.cashMayHaveChanged(b)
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
		// SHOPLINE does not say which parcel a shipment is of, so one of lines that moved on may count.
		movedOn := o.platform == carrierkit.Shopline && o.edited(since, func(e edit) bool { return e.kind == "move" && e.part == b.part })
		cause = o.edited(since, func(e edit) bool { return strings.HasPrefix(e.kind, "ship") && (e.touches(b.part) || movedOn) })
	case carrierapp.Changed:
		cause = o.hasChanged(b)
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

// standsBesideReopened reports whether a booking's parcel also holds lines of another parcel's
// cancelled box.
func (o *order) standsBesideReopened(b *booking) bool {
	current := o.now()
	beside := unitsOf(partOf(current, b.part).Lines).minus(b.rest(current))
	own := units{}
	for _, other := range o.bookings {
		if _, reopened := other.sent(current); other.part == b.part {
			own.add(reopened)
		}
	}
	return len(beside.minus(own)) > 0 && len(beside.minus(o.reopened(current))) == 0
}

// checkShip allows for a change between Ship's reading and its write, which no platform
// lets an app rule out.
func (o *order) checkShip(r *replica, b *booking, box *box, began time.Time, err error) {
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
	case refused && r.isOld && o.standsBesideReopened(b):
		// The release takes those lines for a change, as docs/upgrading.md warns.
	case refused && !o.hasChanged(b) && !b.hasCancelledBox(o.now()):
		o.fail("Ship was refused without cause")
	}
}

func (o *order) checkTrouble(r *replica, t carrierapp.Trouble) {
	o.note("trouble: %s %s%s", t.Kind, t.BookingID, r.signature())
	var cause, isAnotherBox bool
	b := o.bookings[t.BookingID]
	switch t.Kind {
	case carrierapp.TroubleTooLate:
		cause = b != nil && o.cameTooLate(b)
	case carrierapp.TroubleReopened:
		cause = len(o.reopened(o.now())) > 0
		// The release tells of the first cancelled box alone, and leaves the others to a later reading.
		o.reopenings++
		isAnotherBox = o.s.plain() && !r.isOld && o.reopenings <= o.cancelledBoxes()
	case carrierapp.TroubleRejected:
		cause = b != nil && b.refusal == carrierapp.StageRejected
	case carrierapp.TroubleMaybeYours:
		cause = !o.s.healthy && o.heardSince(time.Now().Add(-staleness))
	case carrierapp.TroublePaysLater:
		cause = o.wasSeen(time.Now().Add(-staleness), sight.paysLater)
	case carrierapp.TroubleOrderFailing:
		cause = !o.s.healthy || slices.ContainsFunc(o.allBookings(), func(b *booking) bool { return b.refusal == carrierapp.StageDue })
	default:
	}
	// A trouble can end and come back only if somebody does something.
	name := string(t.Kind) + t.BookingID
	last := o.told[name].Add(-staleness)
	repeated := !o.told[name].IsZero() && !o.edited(last, func(edit) bool { return true }) && !o.tried(retry, last) && !o.overruledSince(last)
	if !cause || o.s.healthy && repeated && !isAnotherBox {
		o.fail("a trouble with no cause, or told twice: %v", t)
	}
	for _, key := range []string{name, string(t.Kind), ""} {
		o.told[key] = time.Now()
	}
}

// liveComplaint holds a booking that stands against its parcel.
func (o *order) liveComplaint(current *fake.Order, b *booking) string {
	part, rest := partOf(current, b.part), b.rest(current)
	wanted := unitsOf(part.Lines)
	moves := slices.DeleteFunc(slices.Clone(o.edits), func(e edit) bool {
		return e.kind != "move" || e.part != b.part || e.at.Before(b.made.Add(-staleness))
	})
	switch {
	case !canLeave(current, part):
		return b.id + " should have been voided"
	case b.city != current.Destination.City:
		return b.id + " is still booked to an old address"
	case len(rest.minus(wanted)) > 0, len(wanted.minus(rest).minus(o.reopened(current))) > 0:
		return fmt.Sprintf("%s is booked for %v, not %v", b.id, rest, wanted)
	case len(moves) == 1 && moves[0].at.After(b.made):
		return b.id + " is still booked from an old location"
	}
	return ""
}

func (o *order) checkBoxes() {
	for _, b := range o.bookings {
		o.checkBoxesOf(o.now(), b)
	}
}

func (o *order) checkBoxesOf(current *fake.Order, b *booking) {
	told := !o.told[string(carrierapp.TroubleTooLate)+b.id].IsZero() || o.tried(dismiss, b.made)
	if b.tooLate && !told && !o.overruledSince(b.ended) {
		o.fail("nobody was told that it was too late for %s", b.id)
	}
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
		case !b.tooLate && box.misrecorded(current) && (o.platform != carrierkit.Nuvemshop || !told):
			o.fail("%s was shipped with %v, not %v", box.Tracking.Number, found[0].Lines, box.units)
		case len(slices.Compact(slices.Sorted(slices.Values(events)))) < len(events):
			o.fail("%s has an event twice", box.Tracking.Number)
		case box.delivered && o.platform != carrierkit.LaunchMyStore && !slices.Contains(events, "delivered"):
			o.fail("%s lost its last event", box.Tracking.Number)
		}
	}
}
