package carrierapp_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

func TestADeletedShopifyOrderIsVoided(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		id, _ := b.booked()
		b.change(id, fake.OrderChange{Delete: true})
		b.wantCalls("void cancelled")
		b.change(b.place(fake.OrderOptions{Code: fake.MerchantRate}), fake.OrderChange{Delete: true})
		b.wantCalls()
		b.wantTroubles()
	})
}

func TestADeletionWhoseWebhookIsLostIsTroubleWithinTwoDays(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		b.run(b.app)
		id, _ := b.booked()
		b.deaf.Store(true)
		b.change(id, fake.OrderChange{Delete: true})
		time.Sleep(2 * day)
		b.wantTroubles(carrierapp.TroubleOrderFailing)
	})
}

func TestAShopThatRefusesTheDeletionTopicIsHealthy(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		before := len(b.Subscriptions())
		refused := func(body []byte) []byte {
			return bytes.ReplaceAll(body, []byte("ORDERS_DELETE"), []byte("NO_SUCH_TOPIC"))
		}
		b.must(b.Uninstall(b.Context()))
		b.app = b.rewriting(refused, bytes.Clone)
		b.open()
		for range 2 {
			b.sync()
			time.Sleep(day)
		}
		b.sync()
		if got := len(b.Subscriptions()); got != before-1 {
			b.Errorf("the shop has %d subscriptions, want %d", got, before-1)
		}
		b.booked()
		b.wantTroubles()
	})
}
