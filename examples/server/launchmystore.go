package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

type onLaunchMyStore struct {
	site
	*launchmystore.App
}

func newLaunchMyStore(s site) platform {
	return onLaunchMyStore{s, &launchmystore.App{
		ClientID: s.clientID, Secret: s.secret, RedirectURL: s.url("/callback"), State: s.state, HTTP: s.http,
		Scopes: []string{"read_orders", "write_orders"},
	}}
}

func (p onLaunchMyStore) client(shop string) (*launchmystore.Client, error) {
	return launchmystore.New(launchmystore.Config{Shop: shop, Token: p.TokenSource(shop), HTTP: p.http})
}

func (p onLaunchMyStore) mount(mux *http.ServeMux) error {
	manifest, err := json.MarshalIndent(launchmystore.Manifest{
		Handle: appHandle, Name: carrierName, AppURL: p.url(""), Scopes: p.Scopes,
		RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: p.url("/rates")}},
		Webhooks: []launchmystore.ManifestWebhook{
			{Topic: webhook.TopicOrderCreated, Endpoint: p.url("/webhooks")},
			{Topic: webhook.TopicAppUninstalled, Endpoint: p.url("/webhooks")},
		},
	}, "", "  ")
	if err != nil {
		return err
	}
	mux.HandleFunc("GET "+p.path("/app.json"), func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(manifest)
	})
	// A marketplace install has no cookie to check, and needs none: the store is
	// learnt from the exchange, and nothing is tied to the browser.
	mux.HandleFunc("GET "+p.path("/auth"), func(w http.ResponseWriter, r *http.Request) {
		p.install(w, r, p, func(ctx context.Context) (carrierkit.Token, error) {
			return p.Exchange(ctx, r.URL.Query().Get("code"), r.URL.Query().Get("state"))
		})
	})
	return errors.Join(
		p.mountRates(mux, "/rates", launchmystore.Callback{Secrets: []string{p.secret}}),
		p.mountWebhooks(mux, p, ""),
	)
}

func (p onLaunchMyStore) authorize(_ url.Values, state string) (string, error) {
	return p.AuthorizeURL(state)
}

func (p onLaunchMyStore) exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := p.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return p.Exchange(ctx, redirect.Code, state)
}

// ensure has nothing to do: the manifest holds for every store.
func (onLaunchMyStore) ensure(context.Context, string) error { return nil }

func (onLaunchMyStore) readOrder(e *webhook.Event) (*ship.Order, error) {
	return launchmystore.DecodeOrder(e.Body)
}

func (p onLaunchMyStore) shipOrder(ctx context.Context, shop string, order *ship.Order) error {
	route := launchmystore.Identity{AppHandle: appHandle}.Route(order)
	// LaunchMyStore itself ignores a tracking number that the order already has.
	return p.shipParcel(ctx, parcel{shop, order.ID, "", route, order.Destination}, nil, func(t ship.Tracking) error {
		c, err := p.client(shop)
		if err != nil {
			return err
		}
		_, err = c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: order.ID, Tracking: []ship.Tracking{t}, NotifyCustomer: true})
		return err
	})
}

func (p onLaunchMyStore) ping(ctx context.Context, shop string) error {
	c, err := p.client(shop)
	if err != nil {
		return err
	}
	_, err = c.FulfillmentServices.List(ctx)
	return err
}
