package carrierapp_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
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
			if bytes.Contains(body, []byte("ORDERS_DELETE")) {
				body = bytes.Replace(body, []byte(`"query":"`), []byte(`"query":"# invalid on purpose\n`), 1)
			}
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

func TestTheUsersOwnSubscriptionToDeletionsStays(t *testing.T) {
	const topic, own = "orders/delete", "https://erp.example/deleted"
	on(t, only(carrierkit.Shopify), func(b *bench) {
		client, err := carrierservice.New(b.Merchant.(*fakeshopify.Shop).Config())
		b.must(err)
		// The shop is now as one of the second release, whose user has subscribed.
		_, _, err = client.Subscriptions.Ensure(b.Context(), carrierservice.SubscriptionCreate{Topic: topic, URL: own})
		b.must(err)
		time.Sleep(day)

		for _, base := range []string{b.cfg.URL, "https://moved.example"} {
			b.redeploy(func(cfg *carrierapp.Config) { cfg.URL = base })
			b.sync()
			var got []string
			for _, sub := range b.Subscriptions() {
				if sub.Topic == topic {
					got = append(got, sub.URL)
				}
			}
			if want := []string{own, base + "/shopify/webhooks"}; !slices.Equal(got, want) {
				b.Errorf("deletions go to %q, want %q", got, want)
			}
		}
	})
}
