package main

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

func onLaunchMyStore(_ context.Context, app *http.ServeMux) (fake.Shop, error) {
	// There is no carrier to register: the app's app.json declares its endpoints.
	manifest, err := json.Marshal(launchmystore.Manifest{
		Handle:        "acme",
		Name:          carrierName,
		RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: appURL + "/launchmystore/rates/"}},
		Webhooks:      []launchmystore.ManifestWebhook{{Topic: webhook.TopicOrderCreated, Endpoint: appURL + "/launchmystore/webhooks"}},
	})
	if err != nil {
		return nil, err
	}
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: app, Secret: secret, Manifest: manifest})
	c, err := launchmystore.New(shop.Config())
	if err != nil {
		return nil, err
	}

	onOrder := func(ctx context.Context, e *webhook.Event) error {
		order, err := launchmystore.DecodeOrder(e.Body)
		if err != nil {
			return err
		}
		me := launchmystore.Identity{AppHandle: "acme"}
		if !me.Route(order).IsMine() {
			return nil
		}
		// LaunchMyStore has no tracking events, so it ends here.
		_, err = c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: order.ID, Tracking: []ship.Tracking{newLabel()}})
		return err
	}
	return shop, serve(app, carrierkit.LaunchMyStore, launchmystore.Callback{Secrets: []string{secret}}, onOrder)
}
