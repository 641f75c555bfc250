package main

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func onShopline(ctx context.Context, app *http.ServeMux) (fake.Shop, error) {
	shop := fakeshopline.NewShop(fakeshopline.Options{App: app, Secret: secret})
	c, err := shopline.New(shop.Config())
	if err != nil {
		return nil, err
	}
	if _, _, err := c.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: carrierName, CallbackURL: appURL + "/shopline/rates/"}); err != nil {
		return nil, err
	}
	orders := shopline.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: appURL + "/shopline/webhooks"}
	if _, _, err := c.Subscriptions.Ensure(ctx, orders); err != nil {
		return nil, err
	}

	onOrder := func(ctx context.Context, e *webhook.Event) error {
		order, err := shopline.DecodeOrder(e.Body)
		if err != nil {
			return err
		}
		parts, err := c.FulfillmentOrders.List(ctx, order.ID)
		if err != nil {
			return err
		}
		// An order does not name its carrier, so the rate's code has to tell.
		me := shopline.Identity{CodePrefix: "acme-"}
		for _, part := range parts {
			if !me.RouteFulfillmentOrder(order, &part).IsMine() {
				continue
			}
			parcel, err := c.Fulfillments.Create(ctx, shopline.FulfillmentCreate{OrderID: order.ID, FulfillmentOrderID: part.ID, Tracking: []ship.Tracking{newLabel()}})
			if err != nil {
				return err
			}
			// Days later, when it arrives:
			delivered := shopline.TrackingEventCreate{Status: shopline.EventDelivered}
			if _, err := c.TrackingEvents.Create(ctx, parcel.Ref(), delivered); err != nil {
				return err
			}
		}
		return nil
	}
	return shop, serve(app, carrierkit.Shopline, shopline.Callback{Secrets: []string{secret}}, onOrder)
}
