package main

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

func onShopify(ctx context.Context, app *http.ServeMux) (fake.Shop, error) {
	shop := fakeshopify.NewShop(fakeshopify.Options{App: app, Secret: secret})
	c, err := carrierservice.New(shop.Config())
	if err != nil {
		return nil, err
	}
	carrier, _, err := c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: carrierName, CallbackURL: appURL + "/shopify/rates/"})
	if err != nil {
		return nil, err
	}
	// A new carrier shows no rates until it is in the shop's shipping zones.
	profiles, err := deliveryprofile.New(shop.ProfileConfig())
	if err != nil {
		return nil, err
	}
	if _, err := profiles.AttachCarrier(ctx, carrier.ID, deliveryprofile.AttachOptions{}); err != nil {
		return nil, err
	}
	orders := carrierservice.SubscriptionCreate{Topic: webhook.TopicOrderCreated, URL: appURL + "/shopify/webhooks"}
	if _, _, err := c.Subscriptions.Ensure(ctx, orders); err != nil {
		return nil, err
	}

	onOrder := func(ctx context.Context, e *webhook.Event) error {
		order, err := carrierservice.DecodeOrder(e.Body)
		if err != nil {
			return err
		}
		parts, err := c.FulfillmentOrders.List(ctx, order.ID)
		if err != nil {
			return err
		}
		me := carrierservice.Identity{CarrierName: carrierName}
		for _, part := range parts {
			if !me.RouteFulfillmentOrder(order, &part).IsMine() {
				continue
			}
			parcel, err := c.Fulfillments.Create(ctx, carrierservice.FulfillmentCreate{FulfillmentOrderID: part.ID, Tracking: []ship.Tracking{newLabel()}})
			if err != nil {
				return err
			}
			// Days later, when it arrives:
			delivered := carrierservice.TrackingEventCreate{Status: carrierservice.EventDelivered}
			if _, err := c.TrackingEvents.Create(ctx, parcel.Ref(), delivered); err != nil {
				return err
			}
		}
		return nil
	}
	return shop, serve(app, carrierkit.Shopify, carrierservice.Callback{Secrets: []string{secret}}, onOrder)
}
