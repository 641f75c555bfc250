package carrierapp_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/ship"
)

var (
	withParts = only(carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop)
	withHolds = only(carrierkit.Shopify, carrierkit.Shopline)
	withBoxes = only(carrierkit.Shopify, carrierkit.Shopline, carrierkit.LaunchMyStore)
	errDepot  = errors.New("the depot is down")
)

// strict turns on every reading of the platforms that makes an app's life harder.
func strict(_ *carrierapp.Config, o *fakeapp.Options) {
	o.Shopline.StrictScopes, o.Shopline.StrictFilters, o.Shopline.BlankLocations = true, true, true
	o.Shopline.ExactScopes = true
	o.Nuvemshop.StrictScopes, o.Nuvemshop.ExcludeEnds = true, true
	o.LaunchMyStore.StrictScopes, o.LaunchMyStore.ClientState, o.LaunchMyStore.RefuseRepeats = true, true, true
}

func TestAnOrdersLifeNeedsOnlyTheScopesAskedFor(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := b.place(fake.OrderOptions{Unpaid: true})
		b.wantCalls()
		b.change(id, fake.OrderChange{Pay: true})
		b.wantCalls(bookAll)
		first := b.last()
		if first.Route.Code != "acme-std" || first.Key.OrderID != id || first.To.Phone == "" || !strings.HasPrefix(first.ID, first.Key.String()+":") {
			b.Errorf("booked %+v", first)
		}

		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", "book 3×MUG 1×TEA to Salem")
		second := b.last()
		if second.ID == first.ID || b.withdrawals[0].ID != first.ID || len(b.withdrawals[0].Lines) != 2 {
			b.Errorf("voided %+v, and booked %s after %s", b.withdrawals[0], second.ID, first.ID)
		}
		_, err := b.ship(first, "OLD")
		b.wantErr(err, carrierkit.ErrConflict)

		b.mustShip(second, "AP1")
		if change, err := b.ship(second, "AP1"); err != nil || change != carrierkit.Unchanged {
			b.Errorf("a repeat of Ship: %v, %v", change, err)
		}
		_, err = b.ship(second, "AP2")
		b.wantErr(err, carrierkit.ErrConflict)
		_, err = b.ship(first, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		_, err = b.replica().Track(b.Context(), second.ID, ship.Event{TrackingNumber: "AP1", Status: ship.Delivered})
		b.must(err)

		b.sync()
		order, _ := b.Order(id)
		if want := map[bool]fake.OrderStatus{true: fake.Shipped, false: fake.Delivered}[b.Platform == carrierkit.LaunchMyStore]; order.Status != want || len(order.Shipments) != 1 {
			b.Errorf("the shop has %+v", order)
		}
		b.wantCalls()
		b.wantTroubles()
	}, strict)
}

func TestWhatIsBooked(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.place(fake.OrderOptions{Code: fake.LocalPickup})
		b.place(fake.OrderOptions{Unpaid: true})
		b.wantCalls()
		b.place(fake.OrderOptions{Authorized: true})
		b.wantCalls(bookAll)
		b.place(fake.OrderOptions{OnDelivery: true})
		if b.Platform == carrierkit.Shopline || b.Platform == carrierkit.LaunchMyStore {
			b.wantCalls(bookAll)
		} else {
			b.wantTroubles(carrierapp.TroublePaysLater)
		}
		time.Sleep(time.Hour)
		b.sync()
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestShouldBookReplacesTheTestOfPayment(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := b.place(fake.OrderOptions{Unpaid: true})
		b.wantCalls(bookAll)
		b.change(id, fake.OrderChange{Pay: true})
		b.wantCalls("void unpaid")
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.ShouldBook = func(p *ship.Parcel) bool { return p.Order.Payment == ship.Pending }
	})
}

func TestChanges(t *testing.T) {
	for name, tc := range map[string]struct {
		on     []carrierkit.Platform
		change fake.OrderChange
		want   []string
	}{
		"cancel":     {allPlatforms, fake.OrderChange{Cancel: true}, []string{"void cancelled"}},
		"refund":     {allPlatforms, fake.OrderChange{Refund: true}, []string{"void refunded"}},
		"hold":       {withHolds, fake.OrderChange{Hold: true}, []string{"void held"}},
		"quantities": {allPlatforms, fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG", Quantity: 2}}}, []string{"void changed", "book 2×MUG 1×TEA to Portland"}},
		"move":       {withParts, fake.OrderChange{Move: true}, []string{"void changed", bookAll}},
		"split":      {withHolds, fake.OrderChange{Split: []fake.Line{{SKU: "TEA", Quantity: 1}}}, []string{"void changed", "book 3×MUG to Portland", "book 1×TEA to Portland"}},
		"shipped":    {allPlatforms, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"X1"}}}, []string{"void shipped_elsewhere"}},
		"some shipped": {
			withBoxes, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"X1"}, Lines: []fake.Line{{SKU: "MUG", Quantity: 1}}}},
			[]string{"void shipped_elsewhere", "book 2×MUG 1×TEA to Portland"},
		},
	} {
		for _, heard := range []bool{true, false} {
			t.Run(name+map[bool]string{true: " by webhook", false: " by Sync"}[heard], func(t *testing.T) {
				on(t, tc.on, func(b *bench) {
					id, booking := b.booked()
					b.deaf.Store(!heard)
					b.change(id, tc.change)
					if !heard {
						_, err := b.ship(booking, "OLD")
						b.wantErr(err, carrierkit.ErrConflict)
						b.sync()
					}
					b.wantCalls(tc.want...)
					if w := b.withdrawals[0]; tc.change.Ship != nil && (len(w.Tracking) != 1 || w.Tracking[0].Number != "X1") {
						b.Errorf("voided %+v", w)
					}
					b.sync()
					b.wantCalls()
					b.wantTroubles()
				})
			})
		}
	}
}

func TestAQuietReleaseIsBooked(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		b.run(b.app)
		id, _ := b.booked()
		b.deaf.Store(true)
		time.Sleep(time.Hour)
		b.change(id, fake.OrderChange{Hold: true})
		time.Sleep(day)
		b.wantCalls("void held")
		b.change(id, fake.OrderChange{Release: true})
		time.Sleep(16 * time.Minute)
		b.wantCalls(bookAll)
		b.wantTroubles()
	}, func(_ *carrierapp.Config, o *fakeapp.Options) {
		o.Shopify.QuietParts, o.Shopline.QuietParts = true, true
	})
}

func TestEveryVoidSucceedsBeforeABook(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, first := b.booked()
		b.whenVoiding(func(*carrierapp.Withdrawal) error { return errDepot })
		b.change(id, fake.OrderChange{Destination: &office})
		b.change(id, fake.OrderChange{Destination: &home}) // the Void may have taken effect
		b.wantErr(b.app.Sync(b.Context(), b.shop), errDepot)
		if calls := slices.Compact(b.takeCalls()); !slices.Equal(calls, []string{"void changed"}) {
			b.Fatalf("got %v", calls)
		}
		_, err := b.ship(first, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		b.whenVoiding(nil)
		b.sync()
		b.wantCalls("void changed", bookAll)
	})
}

func TestAFailingBookIsRepeatedWithItsIDAndVoided(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { panic("the depot's bug") })
		id := b.place(fake.OrderOptions{})
		if err := b.app.Sync(b.Context(), b.shop); err == nil || !strings.Contains(err.Error(), "the depot's bug") {
			b.Errorf("Sync: %v", err)
		}
		b.takeCalls()
		b.change(id, fake.OrderChange{Cancel: true})
		b.wantCalls("void cancelled")
		if n := len(b.bookings); n < 2 || b.bookings[0].ID != b.bookings[n-1].ID || b.withdrawals[0].ID != b.bookings[0].ID {
			b.Errorf("booked %v and voided %v", b.bookings, b.withdrawals)
		}
	})
}

func TestBookMayShip(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.whenBooking(func(ctx context.Context, booking *carrierapp.Booking) error {
			if _, err := b.app.Ship(ctx, booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}}); err != nil {
				b.Error(err)
			}
			return errDepot // but the booking has shipped
		})
		id, _ := b.booked()
		b.sync()
		b.wantCalls()
		if order, _ := b.Order(id); order.Status != fake.Shipped {
			b.Errorf("the shop has %+v", order)
		}
		b.wantTroubles()
	})
}

// Ship asks for a reading of an order that the shop does not find, which is a change during Book.
func TestABookWhoseShipKeepsFailingBacksOff(t *testing.T) {
	writes := map[carrierkit.Platform]fake.Fault{
		carrierkit.Shopify:       {Match: "fulfillmentCreate"},
		carrierkit.Shopline:      {Method: http.MethodPost, Match: "fulfillment"},
		carrierkit.Nuvemshop:     {Method: http.MethodPatch},
		carrierkit.LaunchMyStore: {Method: http.MethodPost, Match: "fulfillments"},
	}
	on(t, allPlatforms, func(b *bench) {
		fault := writes[b.shop.Platform]
		fault.Status, fault.Times = http.StatusNotFound, -1
		b.Inject(fault)
		b.whenBooking(func(ctx context.Context, booking *carrierapp.Booking) error {
			_, err := b.app.Ship(ctx, booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}})
			return err
		})
		b.run(b.app)
		id := b.place(fake.OrderOptions{})
		time.Sleep(time.Hour)
		if calls := len(b.takeCalls()); calls < 2 || calls > 30 {
			b.Errorf("Book was called %d times in an hour, want 2 to 30", calls)
		}
		b.ClearFaults()
		time.Sleep(time.Hour)
		if order, _ := b.Order(id); order.Status != fake.Shipped {
			b.Errorf("the shop has %+v", order)
		}
	})
}

func TestAShipThatKeepsFailingDoesNotHurryAFailingBook(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		b.Inject(fake.Fault{Method: http.MethodPost, Match: "fulfillment", Status: http.StatusNotFound, Times: -1})
		b.whenBooking(func(_ context.Context, booking *carrierapp.Booking) error {
			time.AfterFunc(time.Second, func() {
				_, _ = b.app.Ship(b.Context(), booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}})
			})
			return errors.New("the depot's reply was lost")
		})
		b.run(b.app)
		b.place(fake.OrderOptions{})
		time.Sleep(50 * time.Minute)
		if calls := len(b.takeCalls()); calls < 2 || calls > 30 {
			b.Errorf("Book was called %d times, want 2 to 30", calls)
		}
	})
}

func TestAfterOneBoxOnlyTheRestIsVoided(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 2))
		b.sync()
		b.wantCalls()
		_, err := b.ship(booking, "AP2", mugs(booking, 2))
		b.wantErr(err, carrierkit.ErrConflict)

		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", "book 1×MUG 1×TEA to Salem")
		if w := b.withdrawals[0]; len(w.Lines) != 2 || !slices.Contains(w.Lines, mugs(booking, 1)) {
			b.Errorf("voided %+v", w)
		}
		if change, err := b.ship(booking, "AP1", mugs(booking, 2)); err != nil || change != carrierkit.Unchanged {
			b.Errorf("a repeat of the box that left: %v, %v", change, err)
		}
		b.mustShip(b.last(), "AP2")
		b.sync()
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestTwoPartsOfOneLineShipApart(t *testing.T) {
	for name, numbers := range map[string][2]string{"two numbers": {"AP1", "AP2"}, "one number": {"AP1", "AP1"}} {
		t.Run(name, func(t *testing.T) {
			on(t, withHolds, func(b *bench) {
				id, _ := b.booked()
				b.change(id, fake.OrderChange{Split: []fake.Line{{SKU: "MUG", Quantity: 1}}})
				b.wantCalls("void changed", "book 2×MUG 1×TEA to Portland", "book 1×MUG to Portland")
				for i, number := range numbers {
					b.mustShip(b.bookings[2-i], number)
					time.Sleep(5 * time.Minute)
					b.sync()
					b.wantCalls()
				}
				if order, _ := b.Order(id); order.Status != fake.Shipped {
					b.Errorf("the shop has %+v", order)
				}
				b.wantTroubles()
			})
		})
	}
}

func TestALostReplyToShipVoidsNothing(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, booking := b.booked()
		write := map[carrierkit.Platform]fake.Fault{
			carrierkit.Shopify: {Match: "fulfillmentCreate"}, carrierkit.Nuvemshop: {Method: "PATCH"},
			carrierkit.Shopline: {Method: "POST", Match: "fulfillments"}, carrierkit.LaunchMyStore: {Method: "POST", Match: "fulfillments"},
		}[b.Platform]
		write.Lose, write.AfterWrite, write.Delay = true, true, time.Second
		b.Inject(write)
		ctx, cancel := context.WithTimeout(b.Context(), 1010*time.Millisecond)
		defer cancel()
		if _, err := b.app.Ship(ctx, booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}}); err == nil {
			b.Fatal("Ship met no fault")
		}
		time.Sleep(10 * time.Minute)
		b.sync()
		b.wantCalls()
		if order, _ := b.Order(id); len(order.Shipments) != 1 {
			b.Errorf("the shop has %+v", order)
		}
	})
}

func TestReopenedLinesAreTrouble(t *testing.T) {
	for name, whole := range map[string]bool{"whole": true, "one box": false} {
		t.Run(name, func(t *testing.T) {
			on(t, withBoxes, func(b *bench) {
				id, booking := b.booked()
				if whole {
					b.mustShip(booking, "AP1")
				} else {
					b.mustShip(booking, "AP1", mugs(booking, 2))
				}
				order, _ := b.Order(id)
				b.change(id, fake.OrderChange{CancelShipment: order.Shipments[0].ID})
				b.sync()
				b.sync()
				b.wantCalls()
				b.wantTroubles(carrierapp.TroubleReopened)
				_, err := b.ship(booking, "AP1")
				b.wantErr(err, carrierkit.ErrConflict)
				if !whole {
					b.mustShip(booking, "AP2")
					if order, _ = b.Order(id); order.Status != fake.Partial {
						b.Errorf("the rest took the reopened lines along: %+v", order)
					}
					b.wantCalls()
				}
			})
		})
	}
}

func TestTooLateIsTroubleAndNotBookedAgain(t *testing.T) {
	on(t, withParts, func(b *bench) {
		id, booking := b.booked()
		b.whenVoiding(func(*carrierapp.Withdrawal) error { return carrierapp.ErrTooLate })
		b.change(id, fake.OrderChange{Move: true})
		b.sync()
		b.wantCalls("void changed")
		if len(b.troubles) != 1 || b.troubles[0].BookingID != booking.ID || !strings.Contains(b.troubles[0].String(), "tell the merchant") {
			b.Errorf("got %v", b.troubles)
		}
		b.wantTroubles(carrierapp.TroubleTooLate)
	})
}

func TestAWithheldAddressIsBookedOnceItIsGiven(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		shop := b.Merchant.(*fakeshopify.Shop)
		shop.Withhold(fakeshopify.CustomerAddress | fakeshopify.CustomerPhone)
		b.place(fake.OrderOptions{})
		time.Sleep(time.Hour)
		b.sync()
		b.sync()
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleNoAddress)

		shop.Withhold(fakeshopify.CustomerPhone)
		b.sync()
		b.wantCalls(bookAll)
		shop.Withhold(0) // which is no change of address
		b.mustShip(b.last(), "AP1")
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestShipAndTrackRefuseWhatIsNoBooking(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		_, booking := b.booked()
		requests := len(b.Requests())
		for _, id := range []string{"", "1001", booking.Key.String(), booking.ID + "A", strings.ToLower(booking.ID) + "1", "etsy" + booking.ID} {
			_, err := b.ship(&carrierapp.Booking{ID: id}, "AP1")
			b.wantErr(err, carrierkit.ErrInvalid)
			_, err = b.app.Track(b.Context(), id, ship.Event{TrackingNumber: "AP1", Status: ship.Delivered})
			b.wantErr(err, carrierkit.ErrInvalid)
		}
		_, err := b.ship(booking, " ")
		b.wantErr(err, carrierkit.ErrInvalid)
		if n := len(b.Requests()) - requests; n != 0 {
			b.Errorf("%d requests were made", n)
		}
		_, err = b.ship(&carrierapp.Booking{ID: booking.Key.String() + ":AAAAAAAAAAAA"}, "AP1")
		b.wantErr(err, carrierkit.ErrNotFound)
		b.mustShip(&carrierapp.Booking{ID: booking.ID + "\n"}, "AP1")
	})
}

func TestARenamedCarrierKeepsItsBookings(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		_, booking := b.booked()
		b.cfg.Name = "Acme Parcels"
		b.app = b.replica()
		b.sync()
		b.wantCalls()
		b.mustShip(booking, "AP1")
		if carriers := b.Carriers(); b.Platform != carrierkit.LaunchMyStore && (len(carriers) != 1 || carriers[0].Name != "Acme Parcels") {
			b.Errorf("the shop has %v", carriers)
		}
	})
}

func TestTheMerchantsUseOfOurNumberIsNoTrouble(t *testing.T) {
	on(t, only(carrierkit.Nuvemshop), func(b *bench) {
		first, second := cart, cart
		first.Items, second.Items, second.Origin.Address1 = cart.Items[:1], cart.Items[1:], "2 Dock St"
		order, err := b.Place(b.Context(), fake.Split(first, second), fake.OrderOptions{Code: "acme-std"})
		b.must(err)
		time.Sleep(30 * time.Second)
		b.wantCalls("book 3×MUG to Portland", "book 1×TEA to Portland")
		b.mustShip(b.bookings[1], "AP1")
		b.change(order.ID, fake.OrderChange{Part: b.bookings[0].Key.PartID, Ship: &fake.Shipment{TrackingNumbers: []string{"AP1"}}})
		b.sync()
		if len(b.withdrawals) != 1 || b.withdrawals[0].ID != b.bookings[0].ID {
			b.Errorf("voided %v", b.withdrawals)
		}
		b.wantTroubles()
	})
}

func TestWhatIsQuietlySplitFromReopenedLinesIsBooked(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 3))
		order, _ := b.Order(id)
		b.change(id, fake.OrderChange{CancelShipment: order.Shipments[0].ID})
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", "book 1×TEA to Salem")
		for range 2 {
			time.Sleep(time.Hour)
			b.sync()
		}
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Split: []fake.Line{{SKU: "TEA", Quantity: 1}}})
		time.Sleep(day)
		b.sync()
		b.wantCalls("void changed", "book 1×TEA to Salem")
	}, func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopline.QuietParts = true })
}
