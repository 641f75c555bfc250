package carrierapp_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
)

// firstReleaseShop returns a shop that grants what the first release's server asked for.
func firstReleaseShop(b *bench) fake.Merchant {
	creds := b.cfg.Platforms[b.Platform]
	switch b.Platform {
	case carrierkit.Shopline:
		return fakeshopline.NewShop(fakeshopline.Options{
			Shop: b.shop.Name, ClientID: creds.ClientID, Secret: creds.Secret,
			App: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { b.ServeHTTP(withoutLocations{w}, r) }),
		})
	case carrierkit.Nuvemshop:
		return fakenuvemshop.NewShop(fakenuvemshop.Options{
			Shop: b.shop.Name, ClientID: creds.ClientID, Secret: creds.Secret, App: b,
			Scopes: []string{"write_shipping", "write_orders"}, RedirectURL: b.cfg.URL + "/nuvemshop/callback",
		})
	}
	manifest, err := b.cfg.Manifest(b.Platform)
	b.must(err)
	return fakelaunchmystore.NewShop(fakelaunchmystore.Options{
		Shop: b.shop.Name, ClientID: creds.ClientID, Secret: creds.Secret, App: b,
		Scopes: []string{"read_orders", "write_orders"}, Manifest: manifest, StrictScopes: true,
	})
}

// withoutLocations takes a scope out of the redirect to SHOPLINE's approval.
type withoutLocations struct{ http.ResponseWriter }

func (w withoutLocations) WriteHeader(status int) {
	if to := w.Header().Get("Location"); to != "" {
		w.Header().Set("Location", strings.NewReplacer(",read_location", "", "%2Cread_location", "").Replace(to))
	}
	w.ResponseWriter.WriteHeader(status)
}

func TestAShopWithTheFirstReleasesScopesIsHealthy(t *testing.T) {
	on(t, only(carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore), func(b *bench) {
		b.Shop = fakeapp.Shop{Merchant: firstReleaseShop(b), Platform: b.Platform, Name: b.shop.Name}
		creds := b.cfg.Platforms[b.Platform]
		creds.HTTP = b.HTTP()
		b.cfg.State, b.cfg.Platforms = kv.NewMemory(), map[carrierkit.Platform]carrierapp.Credentials{b.Platform: creds}
		b.app = b.replica()
		b.open()
		b.forgetAllButTheToken()
		for _, token := range b.stored("token") {
			if strings.Contains(token, "read_location") {
				b.Fatal("the token has this release's scopes")
			}
		}

		b.sync()
		_, booking := b.booked()
		b.mustShip(booking, "AP1")
		_, err := b.app.Track(b.Context(), booking.ID, ship.Event{TrackingNumber: "AP1", Status: ship.Delivered})
		b.must(err)
		time.Sleep(2 * day)
		b.sync()
		b.wantTroubles()
	})
}
