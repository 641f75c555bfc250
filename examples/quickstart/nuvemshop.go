package main

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/webhook"
)

func onNuvemshop(ctx context.Context, app *http.ServeMux) (fake.Shop, error) {
	shop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: app, Secret: secret})
	c, err := nuvemshop.New(shop.Config())
	if err != nil {
		return nil, err
	}
	// Nuvemshop does not sign its callbacks, so each store's URL carries a token.
	callback := nuvemshop.Callback{Secrets: []string{secret}}
	url, err := callback.URL(appURL+"/nuvemshop/rates", shop.Config().Shop)
	if err != nil {
		return nil, err
	}
	carrier, _, err := c.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: carrierName, CallbackURL: url})
	if err != nil {
		return nil, err
	}
	// A rate shows only if the carrier has an active option with its code.
	for _, option := range []nuvemshop.CarrierOptionCreate{{Code: "acme-standard", Name: "Standard"}, {Code: "acme-express", Name: "Express"}} {
		if _, _, err := c.CarrierOptions.Ensure(ctx, carrier.ID, option); err != nil {
			return nil, err
		}
	}
	// This merchant switches one of them off.
	if err := shop.SetOption(carrier.ID, "acme-express", fakenuvemshop.OptionSettings{Inactive: true}); err != nil {
		return nil, err
	}
	orders := nuvemshop.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: appURL + "/nuvemshop/webhooks"}
	if _, _, err := c.Subscriptions.Ensure(ctx, orders); err != nil {
		return nil, err
	}

	onOrder := func(ctx context.Context, e *webhook.Event) error {
		ids, err := e.NuvemshopOrder()
		if err != nil {
			return err
		}
		parts, err := c.FulfillmentOrders.List(ctx, ids.OrderID)
		if err != nil {
			return err
		}
		me := nuvemshop.Identity{CarrierID: carrier.ID}
		for _, part := range parts {
			if !me.RouteFulfillmentOrder(&part).IsMine() {
				continue
			}
			dispatch := nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderDispatched, Tracking: new(newLabel())}
			if _, err := c.FulfillmentOrders.Update(ctx, part.Ref(), dispatch); err != nil {
				return err
			}
			// Days later, when it arrives:
			delivered := nuvemshop.TrackingEventCreate{Status: nuvemshop.EventDelivered, Message: "Left at the door"}
			if _, err := c.TrackingEvents.Create(ctx, part.Ref(), delivered); err != nil {
				return err
			}
		}
		return nil
	}
	return shop, serve(app, carrierkit.Nuvemshop, callback, onOrder)
}
