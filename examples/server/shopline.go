package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

type onShopline struct {
	site
	*shopline.App
}

func newShopline(s site) platform {
	return onShopline{s, &shopline.App{
		ClientID: s.clientID, Secret: s.secret, RedirectURL: s.url("/callback"), State: s.state, HTTP: s.http,
		Scopes: []string{"write_shipping", "write_orders", "write_assigned_fulfillment_orders"},
	}}
}

func (p onShopline) client(shop string) (*shopline.Client, error) {
	return shopline.New(shopline.Config{Shop: shop, Token: p.TokenSource(shop), HTTP: p.http})
}

func (p onShopline) mount(mux *http.ServeMux) error {
	return errors.Join(
		p.mountRates(mux, "/rates", shopline.Callback{Secrets: []string{p.secret}}),
		p.mountWebhooks(mux, p, ""),
	)
}

func (p onShopline) authorize(query url.Values, state string) (string, error) {
	shop, err := p.VerifyInstall(query)
	if err != nil {
		return "", err
	}
	return p.AuthorizeURL(shop, state)
}

func (p onShopline) exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := p.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return p.Exchange(ctx, redirect.Shop, redirect.Code)
}

// ensure leaves it to the merchant to add the carrier to a shipping zone.
func (p onShopline) ensure(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	for _, topic := range []string{webhook.TopicOrderPaid, webhook.TopicAppUninstalled} {
		if _, _, err := c.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: topic, URL: p.url("/webhooks")}); err != nil {
			return err
		}
	}
	_, _, err = c.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: carrierName, CallbackURL: p.url("/rates")})
	return err
}

func (onShopline) readOrder(e *webhook.Event) (*ship.Order, error) {
	return shopline.DecodeOrder(e.Body)
}

func (p onShopline) shipOrder(ctx context.Context, shop string, order *ship.Order) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	parts, err := c.FulfillmentOrders.List(ctx, order.ID)
	if err != nil {
		return err
	}
	me := shopline.Identity{CodePrefix: codePrefix}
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
	shipped := shippedLines(order, fulfillments)
	for _, part := range parts {
		waits := func(line shopline.FulfillmentOrderLine) bool { return !shipped[line.OrderLineID] }
		if len(part.Lines) > 0 && !slices.ContainsFunc(part.Lines, waits) {
			continue
		}
		route := me.RouteFulfillmentOrder(order, &part)
		err := p.shipParcel(ctx, parcel{shop, order.ID, part.ID, route, order.Destination}, known, func(t ship.Tracking) error {
			_, err := c.Fulfillments.Create(ctx, shopline.FulfillmentCreate{OrderID: order.ID, FulfillmentOrderID: part.ID, Tracking: []ship.Tracking{t}, NotifyCustomer: true})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// shippedLines returns the order's lines of which nothing is left to ship. A part's
// status cannot tell, since SHOPLINE does not list its values.
func shippedLines(order *ship.Order, fulfillments []shopline.Fulfillment) map[carrierkit.ID]bool {
	sent := map[carrierkit.ID]int{}
	for _, f := range fulfillments {
		if f.Status == shopline.FulfillmentCancelled {
			continue
		}
		for _, line := range f.Lines {
			sent[line.LineID] += line.Quantity
		}
	}
	shipped := map[carrierkit.ID]bool{}
	for _, line := range order.Lines {
		shipped[line.ID] = sent[line.ID] >= max(line.Quantity, 1)
	}
	return shipped
}

func (p onShopline) ping(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	_, err = c.Carriers.List(ctx)
	return err
}
