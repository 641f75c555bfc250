package booking

import (
	"slices"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// The functions in this file return the record as it is after something has happened.

// AfterWebhook returns the record with what only a webhook can say of an order. The reading
// is the webhook's, with no parcels.
func AfterWebhook(in Input) Record {
	r, order, route := in.Record, in.Reading.Order, in.Reading.Route
	if in.Traits.RouteOnlyInWebhook {
		// The first route stands, since webhooks come in any order.
		if r.Outcome == "" && route.Outcome != ship.CannotTell {
			r.Outcome = route.Outcome
			r.Code = route.Code
		}
		r.OnDelivery = r.OnDelivery || order.Payment == ship.OnDelivery
	}
	if !in.isPastAPIWindow(order.CreatedAt) {
		return r
	}
	switch {
	case order.Cancelled:
		return r.AfterDeletion()
	case in.Reading.Fulfilled:
		r.Waiting = false
		r.Disputed = false
	case order.Payment != ship.Refunded && !isOthers(route) && !in.Policy.isBeforeSince(order):
		r.Waiting = true
		r.Name = order.Name
		r.Placed = order.CreatedAt.UTC()
	}
	return r
}

// AfterDeletion notes a webhook's word that the order is gone, if that matters to the app.
func (r Record) AfterDeletion() Record {
	r.Ended = r.Ended || r.isOpen()
	return r
}

// AfterBook notes that Book returned nil.
func (r Record) AfterBook(id ID) Record {
	return r.with(id, func(b *Booking) {
		b.Booked = true
		b.Declined = nil
	})
}

// AfterVoid notes that Void returned nil.
func (r Record) AfterVoid(id ID) Record {
	return r.with(id, func(b *Booking) { b.Voided = true })
}

// AfterTooLate notes that Void returned ErrTooLate.
func (r Record) AfterTooLate(id ID) Record {
	return r.with(id, func(b *Booking) { b.TooLate = true })
}

// AfterTelling notes that a trouble was told.
func (r Record) AfterTelling(t Trouble) Record {
	r.Told = union(r.Told, t.Name)
	return r
}

// AfterDismissal notes that a person has dealt with the troubles of these names.
func (r Record) AfterDismissal(names ...string) Record {
	r.Dismissed = union(r.Dismissed, names...)
	return r
}

// AfterRecovery notes that an order has stopped failing, which no decision can see.
func (r Record) AfterRecovery() Record {
	r.Dismissed = slices.DeleteFunc(slices.Clone(r.Dismissed), func(name string) bool { return name == string(TroubleOrderFailing) })
	return r
}

func union(set []string, more ...string) []string {
	for _, name := range more {
		if !slices.Contains(set, name) {
			set = append(slices.Clip(set), name)
		}
	}
	return set
}

// with changes a booking, unless the record has been erased.
func (r Record) with(id ID, change func(*Booking)) Record {
	r = r.clone()
	if b := r.booking(id.Nonce); b != nil {
		change(b)
	}
	return r
}

// AfterShip notes that the shop has a box, whether or not this Ship wrote it.
func (r Record) AfterShip(out Outgoing, now time.Time) Record {
	r = r.clone()
	b := r.booking(out.Booking.Nonce)
	if b == nil {
		return r
	}
	switch box := b.box(out.Number); {
	case box == nil && b.isWithdrawn(), box != nil && box.hasLeft() && box.Until.IsZero():
		return r
	case box == nil:
		// Someone typed the label's number into the shop first. It is the app's box, and the
		// next reading finds its lines.
		b.Boxes = append(b.Boxes, &Box{Number: out.Number})
	default:
		box.Until = time.Time{}
		box.Call = ""
		if !box.hasLeft() && box.Lines != nil {
			box.Sent = now
		}
	}
	r.Ships++
	return r
}

// AfterFailedShip notes that the write of a box failed. It may still land until the given
// time, which is zero if it is known not to.
func (r Record) AfterFailedShip(out Outgoing, mayLandUntil time.Time) Record {
	r = r.clone()
	b := r.booking(out.Booking.Nonce)
	if b == nil {
		return r
	}
	// With any other Call or Until, another Ship has taken over, or the failure is noted already.
	// The second release drops Call when it saves. The box then waits out its Until, which is safe.
	if box := b.box(out.Number); box != nil && box.Call == out.Call && box.Until.Equal(out.Until) {
		box.Until = mayLandUntil
		r.Ships++
	}
	return r
}
