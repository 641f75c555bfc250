package booking

import (
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// The methods in this file return the record as it is after something has happened.

// AfterWebhook keeps what only a webhook says of an order. The first route stands, since
// webhooks come in any order.
func (r Record) AfterWebhook(order *ship.Order, route ship.Route) Record {
	if r.Outcome == "" && route.Outcome != ship.CannotTell {
		r.Outcome = route.Outcome
		r.Code = route.Code
	}
	r.OnDelivery = r.OnDelivery || order.Payment == ship.OnDelivery
	return r
}

// AfterBook notes that Book returned nil.
func (r Record) AfterBook(id ID) Record {
	return r.with(id, func(b *Booking) { b.Booked = true })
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
	if !slices.Contains(r.Told, t.Name) {
		r.Told = append(slices.Clip(r.Told), t.Name)
	}
	return r
}

// with changes a booking, unless the record has been erased.
func (r Record) with(id ID, change func(*Booking)) Record {
	r = r.clone()
	if b := r.booking(id.Nonce); b != nil {
		change(b)
	}
	return r
}
