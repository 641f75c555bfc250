package carrierapp_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

func TestASaleWithNoCarriersRateIsNoTrouble(t *testing.T) {
	for name, tc := range map[string]struct {
		on   []carrierkit.Platform
		opts fake.OrderOptions
	}{
		"a till":        {withHolds, fake.OrderOptions{Code: fake.NoRate, Till: true}},
		"no rate":       {allPlatforms, fake.OrderOptions{Code: fake.NoRate}},
		"a custom rate": {allPlatforms, fake.OrderOptions{Code: fake.CustomRate}},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, tc.on, func(b *bench) {
				id := b.place(tc.opts)
				time.Sleep(2 * time.Hour)
				b.sync()
				b.wantStages(id, "not_yours")
				b.wantStatus(b.retry(id), "not_yours")
				b.wantCalls()
				b.wantTroubles()
				b.wantStuck()
			})
		})
	}
}

func TestTheSecondParcelStaysBookedAfterAPartialCapture(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		id := placed(fake.OrderOptions{Authorized: true}, splitOffTea)(b)
		b.takeCalls()
		parcels := b.unvoided()
		b.mustShip(parcels[0], "AP1")
		b.change(id, fake.OrderChange{PayPart: usd("55.50")})
		b.wantStages(id, "booked", "shipped")
		b.mustShip(parcels[1], "AP2")
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestAParcelAtAnotherAppsServiceIsNotYours(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		id, _ := b.booked()
		b.change(id, fake.OrderChange{ToOtherService: true})
		b.sync()
		b.wantCalls("void changed")
		b.wantStages(id, "not_yours")
		_, err := b.app.BookAnyway(b.Context(), b.shop, id)
		b.wantErr(err, carrierkit.ErrConflict)
		b.wantCalls()
		b.wantTroubles()
	}, withScope("read_third_party_fulfillment_orders"))
}

func TestAReplacedShippingLineLosesNoOrder(t *testing.T) {
	on(t, onShopify, func(b *bench) {
		replace := fake.OrderChange{ReplaceRate: "Shipping (edited)"}
		booked, _ := b.booked()
		b.change(booked, replace)
		b.wantStages(booked, "booked")
		b.wantCalls()

		b.change(booked, fake.OrderChange{Destination: &office})
		unpaid := placed(fake.OrderOptions{Unpaid: true}, replace, fake.OrderChange{Pay: true})(b)
		b.deaf.Store(true)
		unheard := paidThen(replace)(b)
		b.sync()
		for _, id := range []carrierkit.ID{booked, unpaid, unheard} {
			status := b.explain(id)
			listed := slices.ContainsFunc(b.stuck(), func(s carrierapp.StuckOrder) bool { return s.OrderID == id })
			if p := status.Parcels[0]; p.Stage != carrierapp.StageBooked && (p.Trouble != carrierapp.TroubleMaybeYours || !listed) {
				b.Errorf("got %v", status)
			}
		}
	})
}

func TestOneShipmentInSeveralBoxes(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, booking := b.booked()
		boxes := ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}, Also: []ship.Tracking{{Number: "AP2"}, {Number: "AP3"}}}
		if slices.Contains(withBoxes, b.Platform) {
			boxes.Lines = []ship.Quantity{mugs(booking, 1)}
		}
		_, err := b.app.Ship(b.Context(), booking.ID, boxes)
		if !slices.Contains(withHolds, b.Platform) {
			b.wantErr(err, carrierkit.ErrUnsupported)
			b.mustShip(booking, "AP1")
			return
		}
		b.must(err)
		if change, err := b.app.Ship(b.Context(), booking.ID, boxes); err != nil || change != carrierkit.Unchanged {
			b.Errorf("a repeat: %v, %v", change, err)
		}
		_, err = b.app.Track(b.Context(), booking.ID, ship.Event{TrackingNumber: "AP3", Status: ship.InTransit})
		b.must(err)

		_, err = b.ship(booking, "AP2") // the rest, under a number that has been used
		b.wantErr(err, carrierkit.ErrConflict)
		b.wantStatus(b.retry(id), "booked")
		b.mustShip(booking, "AP4")
		b.wantStatus(b.retry(id), "shipped")
		if got := b.shipment(id, 0).TrackingNumbers; !slices.Equal(got, []string{"AP1", "AP2", "AP3"}) {
			b.Errorf("the shipment has %q", got)
		}
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestAGarbledNumberShipsAndVoidsNothing(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		_, booking := b.booked()
		_, err := b.ship(booking, "KP123\xa0")
		b.wantErr(err, carrierkit.ErrInvalid)
		b.mustShip(booking, "KP123")
		b.wantCalls()
	})
}

func TestAFailedShipmentOfTheMerchantsVoidsNothing(t *testing.T) {
	on(t, onLaunchMyStore, func(b *bench) {
		id, booking := b.booked()
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"X1"}}})
		b.change(id, fake.OrderChange{FailShipment: b.shipment(id, 0).ID})
		b.sync()
		b.mustShip(booking, "AP1")
		b.wantCalls()
	})
}

func TestAClosedShopIsCalledAgain(t *testing.T) {
	for _, status := range []int{http.StatusPaymentRequired, http.StatusNotFound, http.StatusLocked} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				shop := b.Merchant.(interface {
					Close(status int)
					Reopen()
				})
				id, booking := b.booked()
				shop.Close(status)
				_, shipErr := b.ship(booking, "AP1")
				_, explainErr := b.app.Explain(b.Context(), b.shop, id)
				for i, err := range []error{shipErr, explainErr, b.app.Sync(b.Context(), b.shop)} {
					if err == nil || errors.Is(err, carrierkit.ErrNotFound) || errors.Is(err, carrierkit.ErrConflict) || strings.Contains(err.Error(), "scope") {
						b.Errorf("call %d got %v", i, err)
					}
				}
				for range 2 {
					time.Sleep(day)
					_ = b.app.Sync(b.Context(), b.shop) // as above
				}
				b.wantTroubles(carrierapp.TroubleShopFailing)

				shop.Reopen()
				b.sync()
				b.mustShip(booking, "AP1")
				b.wantCalls()
				b.wantStuck()
			})
		})
	}
}
