package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

type onShopify struct {
	site
	*carrierservice.App
}

func newShopify(s site) platform {
	return onShopify{s, &carrierservice.App{
		ClientID: s.clientID, Secret: s.secret, RedirectURL: s.url("/callback"), State: s.state, HTTP: s.http,
		Scopes: []string{
			"write_shipping", "write_markets", // to register and attach the carrier
			"read_orders", "read_locations", "write_merchant_managed_fulfillment_orders", "write_fulfillments",
		},
	}}
}

func (p onShopify) client(shop string) (*carrierservice.Client, error) {
	return carrierservice.New(carrierservice.Config{Shop: shop, Token: p.TokenSource(shop), HTTP: p.http})
}

func (p onShopify) mount(mux *http.ServeMux) error {
	return errors.Join(
		p.mountRates(mux, "/rates", carrierservice.Callback{Secrets: []string{p.secret}}),
		p.mountWebhooks(mux, p, ""),
	)
}

func (p onShopify) authorize(query url.Values, state string) (string, error) {
	shop, err := p.VerifyInstall(query)
	if err != nil {
		return "", err
	}
	return p.AuthorizeURL(shop, state)
}

func (p onShopify) exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := p.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return p.Exchange(ctx, redirect.Shop, redirect.Code)
}

func (p onShopify) ensure(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	// Webhooks come first, so that no buyer can choose a rate unheard.
	for _, topic := range []string{webhook.TopicOrderPaid, webhook.TopicAppUninstalled} {
		if _, _, err := c.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: topic, URL: p.url("/webhooks")}); err != nil {
			return err
		}
	}
	carrier, _, err := c.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: carrierName, CallbackURL: p.url("/rates")})
	if err != nil {
		return err
	}
	profiles, err := deliveryprofile.New(deliveryprofile.Config{Shop: shop, Token: p.TokenSource(shop), HTTP: p.http})
	if err != nil {
		return err
	}
	_, err = profiles.AttachCarrier(ctx, carrier.ID, deliveryprofile.AttachOptions{})
	return err
}

func (onShopify) readOrder(e *webhook.Event) (*ship.Order, error) {
	return carrierservice.DecodeOrder(e.Body)
}

func (p onShopify) shipOrder(ctx context.Context, shop string, order *ship.Order) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	parts, err := c.FulfillmentOrders.List(ctx, order.ID)
	if err != nil {
		return err
	}
	me := carrierservice.Identity{CarrierName: carrierName}
	if len(parts) == 0 {
		return awaitParts(me.Route(order))
	}
	fulfillments, err := c.Fulfillments.List(ctx, order.ID)
	if err != nil {
		return err
	}
	var known []ship.Tracking
	for _, f := range fulfillments {
		known = append(known, f.Tracking...)
	}
	for _, part := range parts {
		route := me.RouteFulfillmentOrder(order, &part)
		if !part.Fulfillable {
			if route.IsMine() && part.Status != carrierservice.FulfillmentOrderClosed {
				p.log.WarnContext(ctx, "an order needs a look: it cannot be shipped now", "platform", p.name, "shop", shop, "order", order.ID, "status", part.Status)
			}
			continue
		}
		err := p.shipParcel(ctx, parcel{shop, order.ID, part.ID, route, order.Destination}, known, func(t ship.Tracking) error {
			_, err := c.Fulfillments.Create(ctx, carrierservice.FulfillmentCreate{FulfillmentOrderID: part.ID, Tracking: []ship.Tracking{t}, NotifyCustomer: true})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (p onShopify) ping(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	_, err = c.Carriers.List(ctx)
	return err
}
