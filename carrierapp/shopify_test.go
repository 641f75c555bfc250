package carrierapp_test

import (
	"net/http"
	"strings"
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

func TestABuyersSessionTokenOpensNoPage(t *testing.T) {
	for name, isEmbedded := range map[string]bool{"embedded": true, "not embedded": false} {
		t.Run(name, func(t *testing.T) {
			on(t, only(carrierkit.Shopify), func(b *bench) {
				visits := 0
				b.cfg.Page = func(http.ResponseWriter, *http.Request, carrierapp.Visit) { visits++ }
				b.app = b.replica()
				shop, before := b.Merchant.(*fakeshopify.Shop), len(b.Requests())
				if w := b.get("/shopify/install", "Authorization", "Bearer "+shop.BuyerSessionToken()); w.Code != http.StatusUnauthorized {
					b.Errorf("a fetch got %d", w.Code)
				}
				page := "/shopify/install?embedded=1&shop=" + b.shop.Name + "&id_token="
				if w := b.get(page + shop.BuyerSessionToken()); !strings.Contains(w.Header().Get("Location"), "/shopify/bounce?") {
					b.Errorf("a page load got %d, and was not sent for another token", w.Code)
				}
				if requests := len(b.Requests()) - before; visits != 0 || requests != 0 {
					b.Errorf("a buyer caused %d visits and %d requests", visits, requests)
				}
				if b.get(page + shop.SessionToken()); visits != 1 {
					b.Errorf("there were %d visits after the merchant's", visits)
				}
			}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Shopify.Embedded = isEmbedded })
		})
	}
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
