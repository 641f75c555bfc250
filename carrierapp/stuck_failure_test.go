package carrierapp_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

// No pass reads somebody else's order, so nothing would take it off the list.
func TestAnOrderThatIsNotDueIsNotListedAsFailing(t *testing.T) {
	var store *flakykv.Store
	on(t, only(carrierkit.Shopline), func(b *bench) {
		id := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.Inject(fake.Fault{Status: http.StatusBadRequest})
		store.SetFor(":due:", flakykv.ReadOnly)
		if _, err := b.app.Retry(b.Context(), b.shop, id); err == nil {
			b.Fatal("Retry read an order that the shop refused")
		}
		store.Set(flakykv.Up)
		time.Sleep(time.Hour)
		b.sync()
		for stuck, err := range b.app.Stuck(b.Context()) {
			b.Errorf("Stuck yields %v, %v", stuck, err)
		}
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		store = flakykv.Wrap(cfg.State)
		cfg.State = store
	})
}

// The late webhook shows the order to be somebody else's, so no pass would read it again.
func TestACrashBeforeATroubleIsUnlistedLeavesNothingStuck(t *testing.T) {
	var store *flakykv.Store
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.down.Store(true)
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		time.Sleep(3 * time.Hour)
		b.sync()
		b.wantTroubles(carrierapp.TroubleMaybeYours)

		b.down.Store(false)
		store.SetFor(":stuck:", flakykv.Hung)
		go func() { _ = b.RedeliverWebhooks(b.Context()) }()
		time.Sleep(time.Second)
		store.Set(flakykv.Up)
		crash := b.backUp()
		time.Sleep(time.Hour)
		crash()
		b.loseLeases()

		b.sync()
		b.wantStuck()
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		store = flakykv.Wrap(cfg.State)
		cfg.State = store
	})
}
