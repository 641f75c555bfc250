package carrierapp

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// failedExchanges is how many exchanges may fail in a minute. Anyone can send a made-up
// code, and the stores' refreshes share the token endpoint's ten requests a minute.
const failedExchanges = 3

func onLaunchMyStore(s *site) {
	s.need([]string{"read_shop"}, []string{"read_orders", "write_orders"})
	s.hear(webhook.TopicRefundCreated, webhook.TopicFulfillmentCreated, webhook.TopicFulfillmentUpdated)

	app := &launchmystore.App{
		ClientID: s.creds.ClientID, Secret: s.creds.Secret,
		Scopes: s.scopes, RedirectURL: s.url("/callback"), State: s.cfg.State, HTTP: s.creds.HTTP,
	}
	slots := make(chan struct{}, failedExchanges)
	exchange := func(ctx context.Context, code, state string) (carrierkit.Token, error) {
		select {
		case slots <- struct{}{}:
		case <-ctx.Done():
			return carrierkit.Token{}, ctx.Err()
		}
		token, err := app.Exchange(ctx, code, state)
		if err != nil && code != "" {
			time.AfterFunc(time.Minute, func() { <-slots })
		} else {
			<-slots
		}
		return token, err
	}
	s.keeper = app
	s.authorize = func(_, state string) (string, error) { return app.AuthorizeURL(state) }
	s.redeem = func(ctx context.Context, r carrierkit.Redirect) (carrierkit.Token, error) {
		return exchange(ctx, r.Code, r.State)
	}

	callback := s.cfg.LaunchMyStore.Callback
	callback.Secrets = s.secrets()
	s.callback, s.decodeOrder, s.routesByWebhook = callback, launchmystore.DecodeOrder, true
	s.connect, s.manifest = s.connectLaunchMyStore, s.manifestForLaunchMyStore
	s.mount = func(a *App) error {
		manifest, err := s.manifest()
		a.mux.HandleFunc("GET "+s.path("/app.json"), func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write(manifest)
		})
		// A marketplace install has no cookie to check, and needs none: the store is
		// learnt from the exchange.
		a.mux.HandleFunc("GET "+s.path("/auth"), func(w http.ResponseWriter, r *http.Request) {
			a.install(w, r, s, func(ctx context.Context) (carrierkit.Token, error) {
				return exchange(ctx, r.URL.Query().Get("code"), r.URL.Query().Get("state"))
			})
		})
		return err
	}
}

func (s *site) manifestForLaunchMyStore() ([]byte, error) {
	manifest := launchmystore.Manifest{
		Handle: s.cfg.Handle, Name: s.cfg.Name, AppURL: s.url(""), Scopes: s.scopes,
		RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: s.url("/rates"), Timeout: s.cfg.LaunchMyStore.Callback.Timeout}},
	}
	for _, topic := range s.topics {
		manifest.Webhooks = append(manifest.Webhooks, launchmystore.ManifestWebhook{Topic: topic, Endpoint: s.url("/webhooks")})
	}
	if err := manifest.Validate(); err != nil {
		return nil, err
	}
	return json.MarshalIndent(manifest, "", "  ")
}

// connectLaunchMyStore has nothing to set up: the manifest holds for every store.
func (s *site) connectLaunchMyStore(shop string, _ []string) (*shopAPI, error) {
	c, err := launchmystore.New(launchmystore.Config{Shop: shop, Token: s.keeper.TokenSource(shop), HTTP: s.creds.HTTP})
	if err != nil {
		return nil, err
	}
	me := launchmystore.Identity{AppHandle: s.cfg.Handle}
	return &shopAPI{
		client: c, orders: c.Orders, parcels: c.Parcels, route: me.Route,
		ship: func(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
			return parcels.ShipGuarded(ctx, c.Parcels, me, key, d, guard)
		},
		listParcels: func(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) { return c.Parcels.List(ctx, me, id) },
		probe: func(ctx context.Context) error {
			// A refusal for want of a scope shows a live token too.
			if _, err := c.FulfillmentServices.List(ctx); !errors.Is(err, carrierkit.ErrForbidden) {
				return err
			}
			return nil
		},
	}, nil
}
