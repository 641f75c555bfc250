package carrierapp_test

import (
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
)

func TestAScopeThatIsNotGrantedCostsNoExchangeOnAFetch(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		creds := b.cfg.Platforms[b.Platform]
		creds.Scopes = []string{"read_products"} // which shopify.app.toml does not have yet
		b.cfg.Platforms[b.Platform] = creds
		b.app = b.replica()
		before := len(b.Requests())
		for range 3 {
			if w := b.get("/shopify/install", "Authorization", "Bearer "+b.Merchant.(*fakeshopify.Shop).SessionToken()); w.Code != http.StatusOK {
				b.Errorf("a fetch got %d", w.Code)
			}
		}
		if requests := b.Requests()[before:]; len(requests) != 0 {
			b.Errorf("%d requests, the first to %s", len(requests), requests[0].Path)
		}
	}, embedded)
}

func TestAShippedOrderThatShopifyHidesIsNoTrouble(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		id, booking := b.booked()
		b.mustShip(booking, "AP1")
		b.idle(70)
		b.change(id, fake.OrderChange{Refund: true})
		b.idle(20)
		b.wantTroubles()
	}, func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.HideOldOrders = true })
}
