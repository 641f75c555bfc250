package systemtest

import (
	"context"
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/webhook"
)

// The fakes share no code with package webhook, so they are a second reading of
// each platform's headers and payloads.
func TestPrivacyFromTheFakes(t *testing.T) {
	const secret = "privacy-secret"
	app := http.NewServeMux()
	shopify := fakeshopify.NewShop(fakeshopify.Options{App: app, Secret: secret})
	shopline := fakeshopline.NewShop(fakeshopline.Options{App: app, Secret: secret})
	nuvemshop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: app, Secret: secret})
	launchMyStore := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: app, Secret: secret})
	for _, c := range []struct {
		platform         carrierkit.Platform
		shop, shopRedact string
		send             func(ctx context.Context, topic, url string) error
	}{
		{carrierkit.Shopify, shopify.Config().Shop, webhook.TopicShopRedact, shopify.RequestPrivacy},
		{carrierkit.Shopline, shopline.Config().Shop, webhook.TopicShoplineShopRedact, shopline.RequestPrivacy},
		{carrierkit.Nuvemshop, nuvemshop.Config().Shop, webhook.TopicNuvemshopShopRedact, nuvemshop.RequestPrivacy},
		{carrierkit.LaunchMyStore, launchMyStore.Config().Shop, webhook.TopicShopRedact, launchMyStore.RequestPrivacy},
	} {
		for common, own := range map[string]string{webhook.TopicShopRedact: c.shopRedact, webhook.TopicCustomerRedact: webhook.TopicCustomerRedact} {
			cfg, path, runs := webhook.Config{Platform: c.platform, Secrets: []string{secret}, Logger: silent}, "/"+string(c.platform)+"/"+own, 0
			if c.platform == carrierkit.Nuvemshop {
				cfg.Topic = own
			}
			h, err := webhook.NewHandler(cfg, webhook.Router{common: func(_ context.Context, e *webhook.Event) error {
				runs++
				p, err := e.Privacy()
				if err != nil || e.Shop != c.shop || p.Topic != common || (p.Customer.ID == "") != (common == webhook.TopicShopRedact) {
					t.Errorf("%s: shop %q, payload %+v, error %v", path, e.Shop, p, err)
				}
				return err
			}}.Handle)
			check(t, err)
			app.Handle(path, h)
			if err := c.send(t.Context(), own, "https://app.example"+path); err != nil || runs != 1 {
				t.Errorf("%s: %d runs, error %v", path, runs, err)
			}
		}
	}
}

func TestShopifyTopicsCanBeSubscribedTo(t *testing.T) {
	c, err := carrierservice.New(fakeshopify.NewShop(fakeshopify.Options{}).Config())
	if err != nil {
		t.Fatal(err)
	}
	for _, topic := range []string{
		webhook.TopicOrderUpdated, webhook.TopicOrderCancelled, webhook.TopicOrderEdited, webhook.TopicRefundCreated, webhook.TopicShopifyOrderRouted,
		webhook.TopicShopifyFulfillmentOrderReady, webhook.TopicShopifyFulfillmentOrderRescheduled, webhook.TopicShopifyFulfillmentOrderHeld,
		webhook.TopicShopifyFulfillmentOrderReleased, webhook.TopicShopifyFulfillmentOrderMoved, webhook.TopicShopifyFulfillmentOrderSplit,
		webhook.TopicShopifyFulfillmentOrderMerged, webhook.TopicShopifyFulfillmentOrderCancelled,
	} {
		got, err := c.Subscriptions.Create(t.Context(), carrierservice.SubscriptionCreate{Topic: topic, URL: "https://app.example/hooks"})
		if err != nil || got.Topic != topic {
			t.Errorf("%s: got %+v, %v", topic, got, err)
		}
	}
}
