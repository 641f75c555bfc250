package carrierapp_test

import (
	"bytes"
	"context"
	"maps"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

// The tests in this file have the merchant act between two of the app's calls.

// A moment is shown each of the app's calls to the shop, and picks the one to hold back.
type moment func(*http.Request) bool

// before picks a call that has the text in its method or URL.
func before(text string) moment {
	return func(r *http.Request) bool { return strings.Contains(r.Method+" "+r.URL.RequestURI(), text) }
}

// after picks the call that follows the one that before picks.
func after(text string) moment {
	var seen atomic.Bool
	return func(r *http.Request) bool { return seen.Load() || seen.Swap(before(text)(r)) }
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// changeMidway replaces the app by one whose call at that moment waits, once, until the
// merchant has changed the order. The test fails if the moment never comes.
func (b *bench) changeMidway(now moment, id carrierkit.ID, change func() fake.OrderChange) {
	var changed atomic.Bool
	b.Cleanup(func() {
		if !changed.Load() {
			b.Error("the app never made the call that the merchant waited for")
		}
	})
	creds := b.cfg.Platforms[b.Platform]
	shop := creds.HTTP.Client.Transport
	creds.HTTP.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		if now(r) && !changed.Swap(true) {
			b.wantErr(b.Change(b.Context(), id, change()), nil)
		}
		return shop.RoundTrip(r)
	})}
	b.cfg.Platforms = maps.Clone(b.cfg.Platforms)
	b.cfg.Platforms[b.Platform] = creds
	b.app = b.replica()
}

func TestALineRemovedDuringAReadingIsNotBooked(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		// The order is read by its id once its parts have been, while the list of orders goes on.
		b.changeMidway(before("ids="+string(id)), id, func() fake.OrderChange {
			return fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA"}}}
		})
		b.sync()
		b.wantCalls("book 3×MUG to Portland")
	})
}

func TestALineAddedDuringAReadingIsBookedWithItsName(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		b.deaf.Store(true)
		id := b.place(fake.OrderOptions{})
		b.change(id, fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA"}}})
		b.changeMidway(before("fulfillment-orders"), id, func() fake.OrderChange {
			return fake.OrderChange{Quantities: []fake.Line{{SKU: "TEA", Quantity: 1}}}
		})
		b.sync()
		b.wantCalls(bookAll)
	})
}

func TestABoxCancelledAfterALostReplyIsNotShippedAgain(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		id, booking := b.booked()
		b.Inject(fake.Fault{Method: "POST", Lose: true, AfterWrite: true})
		b.changeMidway(after("POST"), id, func() fake.OrderChange {
			order, _ := b.Order(id)
			return fake.OrderChange{CancelShipment: order.Shipments[0].ID}
		})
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
		b.changeMidway(before("PATCH"), id, func() fake.OrderChange {
			return fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}}}
		})
		b.mustShip(booking, "AP1")
		b.sync()
		b.sync()
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleTooLate)
	})
}

// Until BookAnyway has saved that the order is the app's, its webhooks cause no reading.
func TestAChangeDuringBookAnywayIsNotMissed(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		var cancelled atomic.Bool
		b.app = b.rewriting(bytes.Clone, func(reply []byte) []byte {
			if !cancelled.Swap(true) {
				b.wantErr(b.Change(b.Context(), id, fake.OrderChange{Cancel: true}), nil)
			}
			return reply
		})
		status := b.bookAnyway(id)
		b.wantCalls(bookAll, "void cancelled")
		b.wantStatus(status, "cancelled")
	})
}

func TestBookAnywayAnswersThoughItsSecondReadingFails(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.whenBooking(func(context.Context, *carrierapp.Booking) error {
			b.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
			return nil
		})
		status := b.bookAnyway(id)
		b.wantCalls(bookAll)
		b.wantStatus(status, "booked")
	})
}
