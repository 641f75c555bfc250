package carrierapp_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

// The tests in this file have the merchant act between two of the app's calls.

func TestALineRemovedDuringAReadingIsNotBooked(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		b.Inject(fake.Fault{Match: "fulfillment_orders", Delay: time.Second})
		go func() {
			for !b.asked("fulfillment_orders") {
				time.Sleep(100 * time.Millisecond)
			}
			b.Inject(fake.Fault{Delay: 10 * time.Second})
			time.Sleep(5 * time.Second)
			b.change(id, fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA"}}})
		}()
		b.sync()
		b.wantCalls("book 3×MUG to Portland")
	})
}

func TestALineAddedDuringAReadingIsBookedWithItsName(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		b.change(id, fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA"}}})
		b.Inject(fake.Fault{Match: "fulfillment-orders", Delay: 10 * time.Second})
		go func() {
			time.Sleep(5 * time.Second)
			b.change(id, fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA", Quantity: 1}}})
		}()
		b.sync()
		b.wantCalls(bookAll)
	})
}

func (b *bench) asked(path string) bool {
	return slices.ContainsFunc(b.Requests(), func(r fake.Request) bool { return strings.Contains(r.Path, path) })
}

func TestABoxCancelledAfterALostReplyIsNotShippedAgain(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		id, booking := b.booked()
		b.Inject(fake.Fault{Method: "POST", Lose: true, AfterWrite: true})
		b.Inject(fake.Fault{Method: "POST", Delay: 10 * time.Second})
		go func() {
			time.Sleep(time.Millisecond)
			order, _ := b.Order(id)
			b.change(id, fake.OrderChange{CancelShipment: order.Shipments[0].ID})
		}()
		if _, err := b.ship(booking, "AP1"); err == nil {
			b.Error("Ship of a cancelled box succeeded")
		}
		if order, _ := b.Order(id); len(order.Shipments) != 1 {
			b.Errorf("the shop has the shipments %+v", order.Shipments)
		}
	})
}

func TestAnEditAtTheMomentOfShippingIsTrouble(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		id, booking := b.booked()
		b.Inject(fake.Fault{Method: "PATCH", Delay: 10 * time.Second})
		go func() {
			time.Sleep(5 * time.Second)
			b.change(id, fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}}})
		}()
		b.mustShip(booking, "AP1")
		b.sync()
		b.sync()
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleTooLate)
	})
}
