package carrierapp_test

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// The ways in which an order could be left with nobody told, or be booked twice.

func hideOldOrders(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.HideOldOrders = true }

func (b *bench) shipment(id carrierkit.ID, i int) fake.Shipment {
	order, _ := b.Order(id)
	return order.Shipments[i]
}

func TestABoxThatIsRefusedDuringAnUnheardHoldIsBookedAgain(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id, booking := b.booked()
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Hold: true})
		_, err := b.ship(booking, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		b.change(id, fake.OrderChange{Release: true})
		b.sync()
		b.wantCalls("void held", bookAll)
		b.mustShip(b.last(), "AP2")
	})
}

func TestAnOrderThatShopifyHidesBeforeItIsFinishedIsTrouble(t *testing.T) {
	for name, tc := range map[string]struct {
		given situation
		then  fake.OrderChange
	}{
		"a pre-order": {paidThen(fake.OrderChange{Hold: true}), fake.OrderChange{Release: true}},
		"paid late":   {placed(fake.OrderOptions{Unpaid: true}), fake.OrderChange{Pay: true}},
		"booked":      {paidThen(), fake.OrderChange{Destination: &office}},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, onShopify, func(b *bench) {
				id := tc.given(b)
				b.takeCalls()
				b.idle(70)
				b.change(id, tc.then)
				b.idle(10)
				b.wantCalls()
				b.wantTroubles(carrierapp.TroubleUnreadable)
				b.wantStuck("blocked unreadable")
				b.wantStages(id, "blocked unreadable")

				b.change(id, fake.OrderChange{Cancel: true})
				b.wantStages(id, "cancelled")
				b.wantStuck()
			}, hideOldOrders)
		})
	}
}

func TestAHiddenOrderIsNotCalledShippedUnlessItWas(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		shipped := shippedByUs(b)
		cancelled := paidThen(fake.OrderChange{Cancel: true})(b)
		refunded := paidThen(fake.OrderChange{Refund: true})(b)
		cancelledOnHold := paidThen(fake.OrderChange{Hold: true}, fake.OrderChange{Cancel: true})(b)
		b.idle(70)
		b.wantStages(shipped, "shipped")
		b.wantStages(cancelled, "cancelled")
		b.wantStages(refunded, "cancelled")
		b.wantStages(cancelledOnHold, "cancelled")
	}, hideOldOrders)
}

func TestAnEditOfAnothersOldOrderIsNoTrouble(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.idle(100)
		b.run(b.app)
		b.change(id, fake.OrderChange{Destination: &office})
		if b.Platform == carrierkit.Shopify {
			b.change(id, fake.OrderChange{Hold: true})
		}
		time.Sleep(2 * time.Hour)
		b.wantCalls()
		b.wantTroubles()
		b.wantStuck()
	}, hideOldOrders)
}

func TestTheRestIsBookedAgainBesideACancelledShipment(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 1))
		b.cancelFirstShipment(id)
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", "book 2×MUG 1×TEA to Salem")
		b.wantTroubles(carrierapp.TroubleReopened)
		b.wantStuck("booked reopened")
		b.mustShip(b.last(), "AP2")
		b.sync()
		b.wantStuck("blocked reopened")
		b.bookAnyway(id)
		b.wantCalls("book 1×MUG to Salem")
	})
}

func TestRefundingAMugThatHasLeftDoesNotKeepBackTheOthers(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 1))
		b.change(id, fake.OrderChange{Hold: true})
		b.sync()
		b.change(id, fake.OrderChange{RefundLines: []fake.Line{{SKU: "MUG", Quantity: 1}}, RefundShipped: true})
		b.change(id, fake.OrderChange{Release: true})
		b.sync()
		b.wantCalls("void held", "book 2×MUG 1×TEA to Portland")
		b.mustShip(b.last(), "AP2")
		b.wantTroubles()
	})
}

func TestEachCancelledShipmentIsTold(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 1))
		b.mustShip(booking, "AP2")
		for i := range 2 {
			b.change(id, fake.OrderChange{CancelShipment: b.shipment(id, i).ID})
			b.wantTroubles(carrierapp.TroubleReopened)
			b.wantStuck("blocked reopened")
			b.dismiss(id)
		}
		b.wantCalls()
	})
}

func TestAShipmentThatIsCancelledAfterNinetyDaysIsNotBookedAgain(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		id := shippedByUs(b)
		b.idle(100)
		b.cancelFirstShipment(id)
		b.sync()
		b.wantCalls()
		if len(b.troubles) == 0 || len(b.stuck()) != 1 {
			b.Errorf("told %v, and Stuck has %v", b.troubles, b.stuck())
		}
		b.bookAnyway(id)
		b.wantCalls(bookAll)
		b.wantStuck()
	})
}

func TestAnEmptiedOrderOrAddressIsVoided(t *testing.T) {
	noLines := fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG"}, {SKU: "TEA"}}}
	noPlace := fake.OrderChange{Destination: homeBut(func(a *quote.Address) { a.Address1, a.City, a.PostalCode = "", "", "" })}
	for want, change := range map[string]fake.OrderChange{"cancelled": noLines, "blocked no_address": noPlace} {
		t.Run(want, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				id, _ := b.booked()
				b.change(id, change)
				b.wantCalls("void changed")
				b.wantStages(id, want)
			})
		})
	}
}

func TestAParcelNeedsAStreet(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.placeTo(homeBut(func(a *quote.Address) { a.Name, a.Address1 = "", "" }))
		b.placeTo(homeBut(func(a *quote.Address) { a.Address1 = "\u00a0" }))
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleNoAddress, carrierapp.TroubleNoAddress)

		b.placeTo(homeBut(func(a *quote.Address) { a.Name = "" })) // as the second release's quickstart does
		b.wantCalls(bookAll)
	})
}

func TestARefundedOrderIsNotSentWhateverShouldBookSays(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, booking := b.booked()
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Refund: true})
		_, err := b.ship(booking, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		b.sync()
		b.wantCalls("void refunded")
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.ShouldBook = func(*ship.Parcel) bool { return true }
	})
}

func TestASecondBoxNeedsItsOwnNumber(t *testing.T) {
	on(t, withBoxes, func(b *bench) {
		_, booking := b.booked()
		b.mustShip(booking, "AP1", mugs(booking, 1))
		for _, lines := range [][]ship.Quantity{nil, {mugs(booking, 2)}} {
			_, err := b.ship(booking, " AP1", lines...)
			b.wantErr(err, carrierkit.ErrConflict)
		}
		if change, err := b.ship(booking, "AP1", mugs(booking, 1)); err != nil || change != carrierkit.Unchanged {
			b.Errorf("a repeat: %v, %v", change, err)
		}
		b.mustShip(booking, "AP2")
		b.wantCalls()
	})
}

var respelt = homeBut(func(a *quote.Address) {
	a.Name, a.Address1, a.City, a.Phone = "TEST  BUYER", "12 lake st ", "PORTLAND", "+1 (503) 555-0100"
})

func TestARespeltAddressCostsNoLabel(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, booking := b.booked()
		b.change(id, fake.OrderChange{Destination: respelt})
		b.mustShip(booking, "AP1")
		b.wantCalls()
	})
}

func TestARespeltNumberIsStillTracked(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1")
		for i, number := range []string{"ap-1", "ZZ9"} {
			b.change(id, fake.OrderChange{Renumber: &fake.Shipment{ID: b.shipment(id, 0).ID, TrackingNumbers: []string{number}}})
			_, err := b.app.Track(b.Context(), booking.ID, ship.Event{TrackingNumber: "AP1", Status: []ship.Status{ship.InTransit, ship.Delivered}[i]})
			b.must(err)
			if change, err := b.ship(booking, "AP1"); err != nil || change != carrierkit.Unchanged {
				b.Errorf("a repeat of Ship: %v, %v", change, err)
			}
			b.sync() // from then on the shipment is known by its id
		}
		if events := b.shipment(id, 0).Events; len(events) != 2 {
			b.Errorf("the shop has the events %q", events)
		}
		b.wantCalls()
		b.wantTroubles()
	})
}

// backUp returns what restores State to how it is now.
func (b *bench) backUp() (restore func()) {
	values := b.stored("")
	return func() {
		state := kv.NewMemory()
		for key, value := range values {
			_, err := state.Swap(b.Context(), key, nil, []byte(value), 0)
			b.must(err)
		}
		b.redeploy(func(cfg *carrierapp.Config) { cfg.State = state })
	}
}

func TestARestoredBackupBooksUnderTheSameID(t *testing.T) {
	for name, tc := range map[string]struct {
		on    []carrierkit.Platform
		since func(*bench, carrierkit.ID)
	}{
		"booked":   {withParts, func(*bench, carrierkit.ID) {}},
		"rebooked": {withParts, func(b *bench, id carrierkit.ID) { b.change(id, fake.OrderChange{Destination: &office}) }},
		"respelt":  {withParts, func(b *bench, id carrierkit.ID) { b.change(id, fake.OrderChange{Destination: respelt}) }},
		"one box":  {withHolds, func(b *bench, _ carrierkit.ID) { b.mustShip(b.last(), "AP1", mugs(b.last(), 1)) }},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				restore := b.backUp()
				id, _ := b.booked()
				tc.since(b, id)
				b.takeCalls()
				booking := b.last()
				time.Sleep(30 * time.Minute)
				restore()

				// The depot is not told to drop a box that Book will only be told of as a repeat.
				_, err := b.ship(booking, "AP2")
				b.wantErr(err, carrierkit.ErrUnavailable)
				b.sync()
				if calls := b.takeCalls(); len(calls) != 1 || b.last().ID != booking.ID {
					b.Errorf("got %q as %s, after %s", calls, b.last().ID, booking.ID)
				}
				b.mustShip(booking, "AP2")
			})
		})
	}
}

func TestARestoredBackupThatLostTheWebhookIsTrouble(t *testing.T) {
	on(t, onLaunchMyStore, func(b *bench) {
		restore := b.backUp()
		b.booked()
		time.Sleep(30 * time.Minute)
		restore()
		b.sync()
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleMaybeYours)
	})
}
