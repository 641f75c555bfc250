package carrierapp_test

import (
	"testing"

	"github.com/carrierkit/carrierkit/fake"
)

func TestADeclinedBookingThatShipsIsNoLongerStuck(t *testing.T) {
	for name, decline := range map[string]error{"postponed": errNoAccount, "rejected": errTooHeavy} {
		t.Run(name, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				b.bookReturns(decline)
				b.place(fake.OrderOptions{})
				b.mustShip(b.last(), "AP1")
				b.sync()
				b.wantStuck()
			})
		})
	}
}
