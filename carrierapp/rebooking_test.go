package carrierapp_test

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

func (b *bench) idle(days int) {
	for range days / 10 {
		time.Sleep(10 * day)
		b.sync()
	}
}

func (b *bench) cancelFirstShipment(id carrierkit.ID) {
	order, _ := b.Order(id)
	b.change(id, fake.OrderChange{CancelShipment: order.Shipments[0].ID})
}

// rebookedAfterOneBox ships one mug as AP1, and returns the booking of the rest.
func (b *bench) rebookedAfterOneBox() (carrierkit.ID, *carrierapp.Booking) {
	id, first := b.booked()
	b.mustShip(first, "AP1", mugs(first, 1))
	b.change(id, fake.OrderChange{Destination: &office})
	b.wantCalls("void changed", "book 2×MUG 1×TEA to Salem")
	return id, b.last()
}

func TestWhatLeftIsRememberedWhileTheShopWantsItShipped(t *testing.T) {
	for name, leave := range map[string]func(*bench, carrierkit.ID){
		"too late": func(b *bench, id carrierkit.ID) {
			b.whenVoiding(func(*carrierapp.Withdrawal) error { return carrierapp.ErrTooLate })
			b.change(id, fake.OrderChange{Destination: &office})
			b.wantCalls("void changed")
		},
		"reopened": func(b *bench, id carrierkit.ID) {
			b.mustShip(b.last(), "AP1")
			b.cancelFirstShipment(id)
		},
	} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopline), func(b *bench) {
				id, _ := b.booked()
				leave(b, id)
				b.idle(100)
				next := home
				next.Address1 = "14 Lake St"
				b.change(id, fake.OrderChange{Destination: &next})
				b.wantCalls()

				b.change(id, fake.OrderChange{Cancel: true})
				b.idle(100)
				if left := b.stored("order"); len(left) != 0 {
					b.Errorf("State has %v", left)
				}
			})
		})
	}
}

func TestTheRestShipsAfterAnEarlierBookingsBoxIsCancelled(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		id, rest := b.rebookedAfterOneBox()
		b.cancelFirstShipment(id)
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleReopened)
		b.mustShip(rest, "AP2")
		b.wantCalls()
	})
}

func TestAnEarlierBookingsNumberDoesNotShipTheRest(t *testing.T) {
	on(t, withHolds, func(b *bench) {
		_, rest := b.rebookedAfterOneBox()
		_, err := b.ship(rest, "AP1")
		b.wantErr(err, carrierkit.ErrConflict)
		b.sync()
		b.wantCalls()
		b.mustShip(rest, "AP2")
	})
}

func TestSinceDoesNotDropAnOrderThatTheAppBooked(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		id, _ := b.booked()
		b.cfg.Since = time.Now()
		b.app = b.replica()
		b.change(id, fake.OrderChange{Destination: &office})
		b.wantCalls("void changed", "book 3×MUG 1×TEA to Salem")
	})
}

func TestOrdersPlacedWhileUninstalledAreNoTrouble(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.must(b.Uninstall(b.Context()))
		time.Sleep(day)
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		time.Sleep(day)
		b.open()
		b.sync()
		b.wantTroubles()
	})
}
