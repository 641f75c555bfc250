package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

type onNuvemshop struct {
	site
	*nuvemshop.App
	callback nuvemshop.Callback
}

// newNuvemshop needs the scopes write_shipping and write_orders, which are set in
// the partner portal with the redirect URL.
func newNuvemshop(s site) platform {
	app := &nuvemshop.App{ClientID: s.clientID, Secret: s.secret, State: s.state, HTTP: s.http}
	return onNuvemshop{s, app, nuvemshop.Callback{Secrets: []string{s.secret}}}
}

func (p onNuvemshop) client(shop string) (*nuvemshop.Client, error) {
	return nuvemshop.New(nuvemshop.Config{Shop: shop, Token: p.TokenSource(shop), HTTP: p.http})
}

func (p onNuvemshop) mount(mux *http.ServeMux) error {
	return errors.Join(
		p.mountRates(mux, "/rates/", p.callback),
		p.mountWebhooks(mux, p, ""),
		p.mountWebhooks(mux, p, webhook.TopicNuvemshopShopRedact),
		p.mountWebhooks(mux, p, webhook.TopicCustomerRedact),
		p.mountWebhooks(mux, p, webhook.TopicCustomerDataRequest),
	)
}

func (p onNuvemshop) authorize(_ url.Values, state string) (string, error) {
	return p.AuthorizeURL(state)
}

func (p onNuvemshop) exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := p.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return p.Exchange(ctx, redirect.Code)
}

func (p onNuvemshop) ensure(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	for _, topic := range []string{webhook.TopicOrderPaid, webhook.TopicAppUninstalled} {
		if _, _, err := c.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: topic, URL: p.url("/webhooks")}); err != nil {
			return err
		}
	}
	ratesURL, err := p.callback.URL(p.url("/rates"), shop)
	if err != nil {
		return err
	}
	carrier, _, err := c.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: carrierName, CallbackURL: ratesURL})
	if err != nil {
		return err
	}
	for _, service := range services {
		if _, _, err := c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: service.code, Name: service.name}); err != nil {
			return err
		}
	}
	return nil
}

// readOrder has only the order's id to give.
func (onNuvemshop) readOrder(e *webhook.Event) (*ship.Order, error) {
	ids, err := e.NuvemshopOrder()
	if err != nil {
		return nil, err
	}
	return &ship.Order{ID: ids.OrderID}, nil
}

// shipOrder can run twice at once, since Nuvemshop's deliveries have no ids. Both
// runs then set the same state.
func (p onNuvemshop) shipOrder(ctx context.Context, shop string, order *ship.Order) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	parts, err := c.FulfillmentOrders.List(ctx, order.ID)
	if err != nil {
		return err
	}
	if len(parts) == 0 {
		return errNotYet
	}
	me := nuvemshop.Identity{ClientID: p.clientID}
	for _, part := range parts {
		switch part.Status {
		case nuvemshop.FulfillmentOrderDispatched, nuvemshop.FulfillmentOrderReadyForPickup, nuvemshop.FulfillmentOrderDelivered:
			continue
		}
		route := me.RouteFulfillmentOrder(&part)
		err := p.shipParcel(ctx, parcel{shop, order.ID, part.ID, route, part.Destination}, nil, func(t ship.Tracking) error {
			_, err := c.FulfillmentOrders.Update(ctx, part.Ref(), nuvemshop.FulfillmentOrderUpdate{Status: nuvemshop.FulfillmentOrderDispatched, Tracking: &t, NotifyCustomer: true})
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (p onNuvemshop) ping(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	_, err = c.Carriers.List(ctx)
	return err
}
